build_directory_for_guest()

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
add_library(agent STATIC ${sources})
target_include_directories(agent PUBLIC ..)

# The guest's init.
add_executable(ipuemu-agent main.cpp)
target_link_libraries(ipuemu-agent PRIVATE agent)
set_target_properties(ipuemu-agent PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${data_dir}/guest)

file(GLOB psys_sources CONFIGURE_DEPENDS psys/*.cpp)
add_guest_program(ipuemu-psys ${psys_sources})
target_link_libraries(ipuemu-psys PRIVATE agent isp-abi psys-uapi)

add_guest_program(ipuemu-metadata metadata/main.cpp)
target_link_libraries(ipuemu-metadata PRIVATE agent)
