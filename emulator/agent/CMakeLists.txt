# The guest's init. It is static, which rules out the sanitizers.
set_directory_properties(PROPERTIES COMPILE_OPTIONS "" LINK_OPTIONS "")

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(ipuemu-agent ${sources})
target_include_directories(ipuemu-agent PRIVATE ..)
target_compile_options(ipuemu-agent PRIVATE -Wall -Wextra -Wconversion -Werror -O1)
target_link_options(ipuemu-agent PRIVATE -static -s -Wl,--gc-sections)
set_target_properties(ipuemu-agent PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${data_dir}/guest)
