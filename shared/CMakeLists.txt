# Headers alone, so that the host and the guest each compile them with their own options.
add_library(shared INTERFACE)
target_include_directories(shared INTERFACE ${PROJECT_SOURCE_DIR})
