# Most of a small file's build time goes to the library headers, so files are compiled in bundles,
# and a file-local name must be unique in its bundle. A target is one bundle, but for these folders.
set(own_bundle
  device-models/camera device-models/ipu device-models/ipu/ipu6 device-models/ipu/ipu7
  device-models/ipu/isp firmware-sim/isys-ipu6 firmware-sim/psys hal/tuning
  emulator/machine/board emulator/testing/conformance emulator/testing/picture
  tests/device-models tests/device-models/ipu tests/emulator/machine tests/emulator/testing)
# These touch no pixel and no register, and build in half the time with less optimisation.
set(never_hot
  emulator/cache emulator/cli emulator/machine/board emulator/testing/conformance
  emulator/testing/report emulator/testing/scenario emulator/vm)

# The last of the folders that holds the file, or nothing.
function(folder_of file folders result)
  set(${result} "" PARENT_SCOPE)
  foreach(folder ${folders})
    if(file MATCHES "^${folder}/")
      set(${result} ${folder} PARENT_SCOPE)
    endif()
  endforeach()
endfunction()

function(bundle_sources target)
  get_target_property(type ${target} TYPE)
  if(NOT type MATCHES "EXECUTABLE|STATIC_LIBRARY")
    return()
  endif()
  get_target_property(sources ${target} SOURCES)
  set(units)
  foreach(source ${sources})
    set(alone TRUE)
    if(IS_ABSOLUTE ${source} AND source MATCHES "\\.cpp$" AND NOT source MATCHES "/cli/main\\.cpp$")
      # Highway includes a kernel's file again for each instruction set.
      file(STRINGS ${source} alone REGEX "foreach_target")
    endif()
    if(alone)
      list(APPEND units ${source})
      continue()
    endif()
    file(RELATIVE_PATH file ${PROJECT_SOURCE_DIR} ${source})
    folder_of(${file} "${own_bundle}" folder)
    string(MAKE_C_IDENTIFIER "${target}_${folder}" bundle)
    set(unit ${CMAKE_BINARY_DIR}/bundles/${bundle}.cpp)
    # A relative path keeps the bundle the same in every checkout, for ccache.
    file(RELATIVE_PATH path ${CMAKE_BINARY_DIR}/bundles ${source})
    string(APPEND text_${bundle} "#include \"${path}\"  // NOLINT(bugprone-suspicious-include)\n")
    list(APPEND units ${unit})
    list(APPEND bundles ${bundle})
    folder_of(${file} "${never_hot}" cold)
    if(cold AND NOT CMAKE_BUILD_TYPE)
      set_source_files_properties(${unit} TARGET_DIRECTORY ${target} PROPERTIES COMPILE_OPTIONS -Og)
    endif()
  endforeach()
  list(REMOVE_DUPLICATES bundles)
  foreach(bundle ${bundles})
    file(CONFIGURE OUTPUT ${CMAKE_BINARY_DIR}/bundles/${bundle}.cpp CONTENT "${text_${bundle}}")
  endforeach()
  list(REMOVE_DUPLICATES units)
  set_target_properties(${target} PROPERTIES SOURCES "${units}")
  # GCC takes every included file for a header.
  target_compile_options(${target} PRIVATE $<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-subobject-linkage>)
endfunction()

function(bundle_directory directory)
  get_directory_property(targets DIRECTORY ${directory} BUILDSYSTEM_TARGETS)
  foreach(target ${targets})
    bundle_sources(${target})
  endforeach()
  get_directory_property(children DIRECTORY ${directory} SUBDIRECTORIES)
  foreach(child ${children})
    bundle_directory(${child})
  endforeach()
endfunction()
