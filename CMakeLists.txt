cmake_minimum_required(VERSION 3.25)
project(ipuemu VERSION 0.1.0 LANGUAGES C CXX)

option(IPUEMU_TESTS "Build the tests" ON)
option(IPUEMU_BENCHMARKS "Build the benchmarks with them (needs OpenCV)" OFF)
option(IPUEMU_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(IPUEMU_FUZZ "Build the libFuzzer targets (needs clang and IPUEMU_SANITIZE)" OFF)

set(CMAKE_C_STANDARD 11)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR})

# A compiler that CI does not use has warnings of its own, which must not stop a user's build.
if("${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}" MATCHES "^(GNU 12|Clang 22)\\.")
  set(is_ci_compiler ON)
endif()
option(IPUEMU_WERROR "Make warnings errors; the default with the compilers of CI" ${is_ci_compiler})
set(warnings -Wall -Wextra -Wconversion)
if(IPUEMU_WERROR)
  list(APPEND warnings -Werror)
endif()

# GCC spends a tenth of its time collecting garbage in a heap of the default size.
set(common_options ${warnings} $<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=786432>)
# Clang's -Wconversion takes in what GCC's leaves out for C++.
list(APPEND common_options $<$<COMPILE_LANG_AND_ID:CXX,Clang>:-Wno-sign-conversion>)
add_compile_options(${common_options} -g1)
if(IPUEMU_SANITIZE)
  add_compile_options(-O1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
elseif(NOT CMAKE_BUILD_TYPE)
  add_compile_options(-O2)
endif()
if(IPUEMU_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(fmt REQUIRED)

include(tools/guest.cmake)

# Everything links abi or base, so this comes first in every build.
add_custom_target(layers COMMAND ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/tools/check_layers.cmake
  COMMENT "Checking the includes against tools/layers.txt" VERBATIM)

add_subdirectory(abi)
add_subdirectory(util)
add_subdirectory(device-models)
add_subdirectory(firmware-sim)
add_subdirectory(hal)
add_subdirectory(guest)
add_subdirectory(emulator)

if(IPUEMU_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

include(tools/install/rules.cmake)

include(tools/bundle.cmake)
bundle_directory(${PROJECT_SOURCE_DIR})
