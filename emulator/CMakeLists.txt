pkg_check_modules(ImageLibraries REQUIRED IMPORTED_TARGET lcms2 libjpeg libpng libtiff-4)
pkg_check_modules(Archive REQUIRED IMPORTED_TARGET libarchive)
pkg_check_modules(ElfLibraries REQUIRED IMPORTED_TARGET libdw libelf)
pkg_check_modules(RecordingLibraries REQUIRED IMPORTED_TARGET libxxhash libzstd)
# pkg-config would add -fopenmp, though the shared library brings its own.
find_library(LibRawLibrary raw REQUIRED)
find_package(CLI11 REQUIRED)
find_package(OpenSSL REQUIRED COMPONENTS Crypto)
find_package(nlohmann_json REQUIRED)
find_package(spdlog REQUIRED)

# add_layer(NAME LIBRARY...): the folder NAME, on top of the libraries.
function(add_layer name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${name}/*.cpp)
  add_library(${name} STATIC ${sources})
  target_include_directories(${name} PUBLIC .)
  target_link_libraries(${name} PUBLIC ${ARGN})
  # Clang blames callers of std::stable_sort for a deprecated call inside GCC 12's library.
  target_compile_options(${name} PRIVATE $<$<CXX_COMPILER_ID:Clang>:-Wno-deprecated-declarations>)
endfunction()

add_layer(base util fmt::fmt nlohmann_json::nlohmann_json OpenSSL::Crypto spdlog::spdlog
  PkgConfig::ElfLibraries)
add_layer(image base device-models PkgConfig::ImageLibraries ${LibRawLibrary})
add_layer(machine image firmware-sim PkgConfig::RecordingLibraries)
add_layer(cache machine PkgConfig::Archive)
add_layer(vm cache hal-messages)
add_layer(testing vm)
add_dependencies(base layers)
add_dependencies(machine firmware-files)

file(GLOB sources CONFIGURE_DEPENDS cli/*.cpp)
add_executable(ipuemu ${sources})
target_link_libraries(ipuemu PRIVATE testing CLI11::CLI11)
add_dependencies(ipuemu ipuemu-agent guest-programs)
# Optimising CLI11 would triple this file's build time and gain nothing.
set_source_files_properties(cli/main.cpp PROPERTIES
  COMPILE_OPTIONS -O0 COMPILE_DEFINITIONS IPUEMU_VERSION="${PROJECT_VERSION}")

# The build folder is laid out like an installation, so that data_dir() needs no built-in path.
set(data_dir ${CMAKE_BINARY_DIR}/share/ipuemu)
file(MAKE_DIRECTORY ${data_dir})
foreach(data driver scenarios emulator/cache/packages.lock)
  get_filename_component(name ${data} NAME)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${data} ${data_dir}/${name} SYMBOLIC)
endforeach()
