# Programs for the guest. What is in ${guest_dir} appears there under /opt/ipuemu, and its bin/ is
# on the PATH.
set(guest_dir ${CMAKE_BINARY_DIR}/share/ipuemu/guest/opt)
add_custom_target(guest-programs)

# Guest programs are static, which rules out the sanitizers. Call this before adding their targets.
macro(build_directory_for_guest)
  set_directory_properties(PROPERTIES COMPILE_OPTIONS "" LINK_OPTIONS "")
  add_compile_options(${common_options} -O1 -ffunction-sections)
  add_link_options(-static -s -Wl,--gc-sections)
endmacro()

function(add_guest_program name)
  add_executable(${name} ${ARGN})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${guest_dir}/bin)
  add_dependencies(guest-programs ${name})
endfunction()

add_library(psys-uapi INTERFACE)
target_include_directories(psys-uapi INTERFACE ${PROJECT_SOURCE_DIR}/driver/psys/uapi)
