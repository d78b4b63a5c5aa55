# Headers alone, so that the host and the guest each compile them with their own options.
add_library(util INTERFACE)
target_include_directories(util INTERFACE ${PROJECT_SOURCE_DIR})
