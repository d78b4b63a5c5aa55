# Runs at install time, with the variables that rules.cmake sets.
cmake_policy(PUSH)
cmake_policy(VERSION 3.25)

# The build's data folder links to the sources, and file(INSTALL) would copy the links themselves.
file(GLOB_RECURSE names FOLLOW_SYMLINKS RELATIVE ${build_data} ${build_data}/*)
foreach(name IN LISTS names)
  cmake_path(GET name PARENT_PATH folder)
  cmake_path(GET name FILENAME file_name)
  get_filename_component(source ${build_data}/${name} REALPATH)
  execute_process(COMMAND test -x ${source} RESULT_VARIABLE is_plain)
  set(type PROGRAM)
  if(is_plain)
    set(type FILE)
  endif()
  file(INSTALL ${source} DESTINATION ${CMAKE_INSTALL_PREFIX}/share/ipuemu/${folder} TYPE ${type}
    RENAME ${file_name})
endforeach()

# Two installs of one build may run at once.
string(SHA1 draft "$ENV{DESTDIR}${CMAKE_INSTALL_PREFIX}")
set(draft ${generated}/${draft}.1)
execute_process(COMMAND ${program} manual OUTPUT_FILE ${draft} COMMAND_ERROR_IS_FATAL ANY)
file(INSTALL ${draft} DESTINATION ${CMAKE_INSTALL_PREFIX}/share/man/man1 RENAME ipuemu.1)
file(REMOVE ${draft})

cmake_policy(POP)
