# find_package(ipuemu) gives:
#
#   ipuemu::ipuemu                         the program, for add_test() and custom commands
#   ipuemu::firmware-api                   the firmware SDK's headers
#   ipuemu_add_firmware(NAME SOURCE...)    builds NAME.so, for `ipuemu --firmware`
#   ipuemu::hal                            the camera HAL, for a static program in the guest
#   ipuemu_DATA_DIR                        boards, scenarios, schemas and drivers

# The real path, because this file may have been found through the link from /lib to /usr/lib.
get_filename_component(_ipuemu_prefix "${CMAKE_CURRENT_LIST_DIR}" REALPATH)
get_filename_component(_ipuemu_prefix "${_ipuemu_prefix}/../../.." ABSOLUTE)
set(ipuemu_DATA_DIR "${_ipuemu_prefix}/share/ipuemu")

if(NOT TARGET ipuemu::ipuemu)
  add_executable(ipuemu::ipuemu IMPORTED)
  set_target_properties(ipuemu::ipuemu PROPERTIES IMPORTED_LOCATION "${_ipuemu_prefix}/bin/ipuemu")
  add_library(ipuemu::firmware-api INTERFACE IMPORTED)
  set_target_properties(ipuemu::firmware-api PROPERTIES
    INTERFACE_INCLUDE_DIRECTORIES "${_ipuemu_prefix}/include/ipuemu")
  add_library(ipuemu::hal STATIC IMPORTED)
  set_target_properties(ipuemu::hal PROPERTIES
    IMPORTED_LOCATION "${_ipuemu_prefix}/lib/ipuemu/libipuhal.a"
    INTERFACE_INCLUDE_DIRECTORIES "${_ipuemu_prefix}/include/ipuemu"
    INTERFACE_COMPILE_FEATURES cxx_std_20
    INTERFACE_LINK_LIBRARIES "-lexif;-ljpeg"
    INTERFACE_LINK_OPTIONS "-static;-pthread")
endif()
unset(_ipuemu_prefix)

function(ipuemu_add_firmware name)
  add_library(${name} MODULE ${ARGN})
  target_link_libraries(${name} PRIVATE ipuemu::firmware-api)
  # Line numbers make the report of a crash readable.
  target_compile_options(${name} PRIVATE -g)
  set_target_properties(${name} PROPERTIES PREFIX "")
endfunction()
