# Runs at install time, with the variables that rules.cmake sets.

# The build's data folder links to the sources, and file(INSTALL) would copy the links themselves.
cmake_policy(SET CMP0009 NEW)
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

execute_process(COMMAND ${program} manual OUTPUT_VARIABLE manual COMMAND_ERROR_IS_FATAL ANY)
# Removing it first lets a user follow an install by root.
file(REMOVE ${generated}/ipuemu.1)
file(WRITE ${generated}/ipuemu.1 "${manual}")
file(INSTALL ${generated}/ipuemu.1 DESTINATION ${CMAKE_INSTALL_PREFIX}/share/man/man1)
