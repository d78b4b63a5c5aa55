build_directory_for_guest()

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_guest_program(ipuemu-hal ${sources})
target_link_libraries(ipuemu-hal PRIVATE agent ipuhal)
