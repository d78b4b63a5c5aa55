pkg_check_modules(SystemC REQUIRED IMPORTED_TARGET systemc)
pkg_check_modules(Highway REQUIRED IMPORTED_TARGET libhwy)
find_package(OpenSSL REQUIRED COMPONENTS Crypto)
find_package(ZLIB REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(device-models STATIC ${sources})
target_include_directories(device-models PUBLIC .)
target_link_libraries(device-models
  PUBLIC abi fmt::fmt PkgConfig::SystemC PkgConfig::Highway Threads::Threads
  PRIVATE OpenSSL::Crypto ZLIB::ZLIB)
# Debian's SystemC libraries carry the ABI tag of C++17.
target_compile_definitions(device-models PUBLIC SC_CPLUSPLUS=201703L)
