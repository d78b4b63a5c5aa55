file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(firmware-sim STATIC ${sources})
target_include_directories(firmware-sim PUBLIC include PRIVATE .)
target_link_libraries(firmware-sim PUBLIC abi fmt::fmt)
set_target_properties(firmware-sim PROPERTIES POSITION_INDEPENDENT_CODE ON)

set(firmware_dir ${CMAKE_BINARY_DIR}/share/ipuemu/firmware)
add_executable(ipufw-run runner/runner.c)
target_compile_definitions(ipufw-run PRIVATE _GNU_SOURCE)
target_link_libraries(ipufw-run PRIVATE abi ${CMAKE_DL_LIBS})
# AddressSanitizer looks for a hook in the program, and for the C++ library before any firmware has
# brought it in.
target_link_options(ipufw-run PRIVATE LINKER:--no-as-needed)
set_target_properties(ipufw-run PROPERTIES
  ENABLE_EXPORTS ON LINKER_LANGUAGE CXX RUNTIME_OUTPUT_DIRECTORY ${firmware_dir})
add_custom_target(firmware-files DEPENDS ipufw-run)

# Each reference firmware is also a library like a user's: ipu7_isys() gives ipu7-isys.so.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS include/reference_firmware.h)
file(STRINGS include/reference_firmware.h references REGEX "^const IpufwFirmware& ")
foreach(declaration ${references})
  string(REGEX MATCH "ipu[a-z0-9_]+\\(" function "${declaration}")
  string(REPLACE "(" "" function ${function})
  string(REPLACE "_" "-" name ${function})
  file(CONFIGURE OUTPUT ${name}.cpp CONTENT "#include \"reference_firmware.h\"
const IpufwFirmware* ipufw_firmware() { return &ipuemu::firmware::${function}(); }\n")
  add_library(${name} MODULE ${CMAKE_CURRENT_BINARY_DIR}/${name}.cpp)
  target_link_libraries(${name} PRIVATE firmware-sim)
  set_target_properties(${name} PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${firmware_dir})
  add_dependencies(firmware-files ${name})
endforeach()
