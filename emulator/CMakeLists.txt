find_package(JPEG REQUIRED)
find_package(OpenSSL REQUIRED COMPONENTS Crypto)
find_package(PNG REQUIRED)
find_package(TIFF REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(spdlog REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/emulator/(agent|cli)/")
add_library(emulator STATIC ${sources})
target_include_directories(emulator PUBLIC .)
target_link_libraries(emulator
  PUBLIC device-models firmware-sim nlohmann_json::nlohmann_json spdlog::spdlog
         JPEG::JPEG OpenSSL::Crypto PNG::PNG TIFF::TIFF)
