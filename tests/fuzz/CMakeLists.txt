if(NOT IPUEMU_FUZZ)
  return()
endif()

# One program holds every target; the environment variable FUZZ_TARGET chooses.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(fuzz ${sources})
target_link_libraries(fuzz PRIVATE test-support)
target_link_options(fuzz PRIVATE -fsanitize=fuzzer)

foreach(target vfio mmio messages psys ipu6 page-tables scenario board recording container)
  add_test(NAME fuzz.${target} COMMAND fuzz -runs=200 -seed=1)
  set_tests_properties(fuzz.${target} PROPERTIES LABELS unit ENVIRONMENT FUZZ_TARGET=${target})
endforeach()
