file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(firmware-sim STATIC ${sources})
target_include_directories(firmware-sim PUBLIC .)
target_link_libraries(firmware-sim PUBLIC firmware-api fmt::fmt)
