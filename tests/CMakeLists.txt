find_package(GTest REQUIRED)
find_package(ZLIB REQUIRED)
include(GoogleTest)
pkg_check_modules(LibRaw REQUIRED IMPORTED_TARGET libraw)
# The shared library brings its own OpenMP; with -fopenmp, Clang would want another.
set_property(TARGET PkgConfig::LibRaw PROPERTY INTERFACE_LINK_OPTIONS "")

# Tests spend their time in the code under test, so theirs is built for a quick build.
add_compile_options(-Og)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(test-support STATIC ${support_sources})
target_include_directories(test-support PUBLIC .)
target_link_libraries(test-support PUBLIC testing ZLIB::ZLIB GTest::gmock GTest::gtest)

file(GLOB_RECURSE unit_sources CONFIGURE_DEPENDS
  device-models/*.cpp firmware-sim/*.cpp emulator/*.cpp tools/*.cpp)
add_executable(unit-tests ${unit_sources})
target_link_libraries(unit-tests PRIVATE test-support GTest::gtest_main PkgConfig::LibRaw)
gtest_discover_tests(unit-tests DISCOVERY_MODE PRE_TEST PROPERTIES LABELS unit TIMEOUT 300)

add_subdirectory(hal)
add_subdirectory(guest)
if(IPUEMU_BENCHMARKS)
  add_subdirectory(bench)
endif()
add_subdirectory(fuzz)
