# `./dev test disk` makes debian.img and runs these. They are too slow for CI, so CTest omits them.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(disk-tests EXCLUDE_FROM_ALL ${sources} ../program.cpp)
target_link_libraries(disk-tests PRIVATE test-support GTest::gtest_main)
add_dependencies(disk-tests ipuemu)
