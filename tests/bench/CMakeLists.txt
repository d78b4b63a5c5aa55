# A new file of Google Benchmark functions joins `./dev bench`. One that has a target calls
# judge_target().
find_package(benchmark REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(benchmarks ${sources})
target_compile_options(benchmarks PRIVATE -O2)
target_link_libraries(benchmarks PRIVATE test-support benchmark::benchmark)
add_dependencies(benchmarks ipuemu)

# Only the whole of OpenCV comes with a CMake package, and two of its modules are enough.
find_path(OpenCvHeaders opencv2/imgproc.hpp PATH_SUFFIXES opencv4 REQUIRED)
find_library(OpenCvCore opencv_core REQUIRED)
find_library(OpenCvImgproc opencv_imgproc REQUIRED)
target_include_directories(benchmarks SYSTEM PRIVATE ${OpenCvHeaders})
target_link_libraries(benchmarks PRIVATE ${OpenCvImgproc} ${OpenCvCore})
