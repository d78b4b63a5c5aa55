# The HAL on the host, against fake devices. It is a program of its own, because it links the guest's
# libraries.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(hal-tests ${sources} ${PROJECT_SOURCE_DIR}/guest/hal-client/client.cpp)
target_include_directories(hal-tests PRIVATE ${PROJECT_SOURCE_DIR}/hal ${PROJECT_SOURCE_DIR}/guest)
target_link_libraries(hal-tests PRIVATE test-support hal-under-test GTest::gtest_main)
add_dependencies(hal-tests ipuhal-3a)
add_dependencies(unit-tests hal-tests)
gtest_discover_tests(hal-tests DISCOVERY_MODE PRE_TEST PROPERTIES LABELS unit TIMEOUT 120)
