build_directory_for_guest()

# The guest's init.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(ipuemu-agent ${sources})
target_include_directories(ipuemu-agent PRIVATE ..)
set_target_properties(ipuemu-agent PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${data_dir}/guest)
