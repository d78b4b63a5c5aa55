build_directory_for_guest()

# What the host says to the HAL's client.
add_library(hal-messages INTERFACE)
target_include_directories(hal-messages INTERFACE include)
target_link_libraries(hal-messages INTERFACE hal-api)

file(GLOB sources CONFIGURE_DEPENDS common/*.cpp)
add_library(guest-common STATIC ${sources})
target_include_directories(guest-common PUBLIC .)
target_link_libraries(guest-common PUBLIC abi util)

file(GLOB sources CONFIGURE_DEPENDS init/*.cpp)
add_executable(ipuemu-agent ${sources})
target_link_libraries(ipuemu-agent PRIVATE guest-common)
set_target_properties(ipuemu-agent PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${guest_dir}/..)

foreach(client hal metadata psys)
  file(GLOB sources CONFIGURE_DEPENDS ${client}-client/*.cpp)
  add_guest_program(ipuemu-${client} ${sources})
  target_link_libraries(ipuemu-${client} PRIVATE guest-common)
endforeach()
target_link_libraries(ipuemu-hal PRIVATE hal-messages ipuhal)
target_link_libraries(ipuemu-psys PRIVATE psys-uapi)
