add_library(firmware-sim INTERFACE)
target_link_libraries(firmware-sim INTERFACE firmware-api)
