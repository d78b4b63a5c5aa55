# These tests drive the real program, and most boot a guest. Each runs in a process of its own.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(guest-tests ${sources})
target_link_libraries(guest-tests PRIVATE test-support GTest::gtest_main PkgConfig::LibRaw)
add_dependencies(guest-tests ipuemu)
gtest_discover_tests(guest-tests DISCOVERY_MODE PRE_TEST PROPERTIES LABELS guest TIMEOUT 900)

add_subdirectory(disk)
