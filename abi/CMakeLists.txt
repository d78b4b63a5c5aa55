# firmware/ and isp/ are installed, and so are included as a user's program does: <ipufw.h>.
add_library(abi INTERFACE)
target_include_directories(abi INTERFACE . firmware isp)
add_dependencies(abi layers)
