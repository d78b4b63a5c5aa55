find_package(nlohmann_json REQUIRED)
find_library(static_exif libexif.a REQUIRED)
find_library(static_jpeg libjpeg.a REQUIRED)
find_library(static_seccomp libseccomp.a REQUIRED)

# The types alone, for a host that talks to a client in the guest.
add_library(hal-api INTERFACE)
target_include_directories(hal-api INTERFACE include)

file(GLOB sources CONFIGURE_DEPENDS algorithms/*.cpp pipeline/*.cpp platform/*.cpp tuning/*.cpp)
function(add_hal_library name)
  add_library(${name} STATIC ${sources})
  target_include_directories(${name} PRIVATE .)
  target_compile_definitions(${name} PRIVATE IPUHAL_PREFIX="/opt/ipuemu")
  target_link_libraries(${name}
    PUBLIC hal-api Threads::Threads
    PRIVATE abi util psys-uapi nlohmann_json::nlohmann_json ${static_exif} ${static_jpeg})
endfunction()

# The unit tests run it on the host, where it can have the sanitizers.
if(IPUEMU_SANITIZE)
  add_hal_library(hal-under-test)
endif()

build_directory_for_guest()
add_hal_library(ipuhal)
if(NOT IPUEMU_SANITIZE)
  add_library(hal-under-test ALIAS ipuhal)
endif()

add_guest_program(ipuhal-3a sandbox/main.cpp)
target_include_directories(ipuhal-3a PRIVATE .)
target_link_libraries(ipuhal-3a PRIVATE ipuhal abi ${static_seccomp})

add_guest_program(ipuhal-example example/main.cpp)
target_link_libraries(ipuhal-example PRIVATE ipuhal)

file(GLOB tunings CONFIGURE_DEPENDS tuning/*.json)
foreach(tuning ${tunings})
  get_filename_component(name ${tuning} NAME)
  configure_file(${tuning} ${guest_dir}/share/ipuhal/${name} COPYONLY)
endforeach()
