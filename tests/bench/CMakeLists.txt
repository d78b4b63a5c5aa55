# A new file of Google Benchmark functions joins `./dev bench`. One that has a target calls
# judge_target().
find_package(benchmark REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(benchmarks ${sources})
target_compile_options(benchmarks PRIVATE -O2)
target_link_libraries(benchmarks PRIVATE test-support benchmark::benchmark)
add_dependencies(benchmarks ipuemu)
