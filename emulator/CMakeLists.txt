pkg_check_modules(Lcms REQUIRED IMPORTED_TARGET lcms2)
find_library(LibRawLibrary raw REQUIRED)
pkg_check_modules(Recordings REQUIRED IMPORTED_TARGET libxxhash libzstd)
find_package(JPEG REQUIRED)
find_package(OpenSSL REQUIRED COMPONENTS Crypto)
find_package(PNG REQUIRED)
find_package(TIFF REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(spdlog REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/emulator/cli/")
add_library(emulator STATIC ${sources})
target_include_directories(emulator PUBLIC .)
target_link_libraries(emulator
  PUBLIC device-models firmware-sim hal-messages nlohmann_json::nlohmann_json spdlog::spdlog
         JPEG::JPEG OpenSSL::Crypto PNG::PNG TIFF::TIFF PkgConfig::Lcms PkgConfig::Recordings
         ${LibRawLibrary})
add_dependencies(emulator firmware-files)

find_package(CLI11 REQUIRED)
file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.cpp)
add_executable(ipuemu ${cli_sources})
target_link_libraries(ipuemu PRIVATE emulator CLI11::CLI11)
# Optimising CLI11 would triple this file's build time and gain nothing.
set_source_files_properties(cli/main.cpp PROPERTIES
  COMPILE_OPTIONS -O0 COMPILE_DEFINITIONS IPUEMU_VERSION="${PROJECT_VERSION}")

# The build folder is laid out like an installation, so that data_dir() needs no built-in path.
set(data_dir ${CMAKE_BINARY_DIR}/share/ipuemu)
file(MAKE_DIRECTORY ${data_dir})
foreach(data driver scenarios emulator/setup/packages.lock)
  get_filename_component(name ${data} NAME)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${data} ${data_dir}/${name} SYMBOLIC)
endforeach()

add_dependencies(ipuemu ipuemu-agent guest-programs)
