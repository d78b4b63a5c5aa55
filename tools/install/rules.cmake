# What `cmake --install` and `./dev package` install. Nothing in it names the prefix, so an
# installation can be moved.

set(here ${CMAKE_CURRENT_LIST_DIR})
set(generated ${CMAKE_BINARY_DIR}/install)

install(TARGETS ipuemu DESTINATION bin)
install(CODE "
  set(build_data [[${CMAKE_BINARY_DIR}/share/ipuemu]])
  set(program [[$<TARGET_FILE:ipuemu>]])
  set(generated [[${generated}]])")
install(SCRIPT ${here}/data.cmake)

install(FILES ${here}/completion.bash DESTINATION share/bash-completion/completions RENAME ipuemu)
install(FILES ${here}/completion.fish DESTINATION share/fish/vendor_completions.d RENAME ipuemu.fish)
install(FILES ${here}/completion.zsh DESTINATION share/zsh/site-functions RENAME _ipuemu)
install(FILES README.md LICENSE DESTINATION share/doc/ipuemu)
install(DIRECTORY docs DESTINATION share/doc/ipuemu)

# The firmware SDK is headers only: a firmware gets its functions from the program that loads it.
install(DIRECTORY abi/firmware/ abi/isp/ driver/psys/uapi/
  DESTINATION include/ipuemu FILES_MATCHING PATTERN *.h)
install(DIRECTORY firmware-sim/examples DESTINATION share/ipuemu OPTIONAL)

install(TARGETS ipuhal DESTINATION lib/ipuemu)
install(DIRECTORY hal/include/ DESTINATION include/ipuemu)
install(DIRECTORY hal/example/ DESTINATION share/ipuemu/examples/hal)

include(CMakePackageConfigHelpers)
write_basic_package_version_file(${generated}/ipuemuConfigVersion.cmake
  COMPATIBILITY SameMajorVersion ARCH_INDEPENDENT)
install(FILES ${here}/ipuemuConfig.cmake ${generated}/ipuemuConfigVersion.cmake
  DESTINATION lib/cmake/ipuemu)
configure_file(${here}/ipufw.pc.in ${generated}/ipufw.pc @ONLY)
install(FILES ${generated}/ipufw.pc DESTINATION share/pkgconfig)

# For tools/portable.
add_executable(launcher ${here}/launcher.c)
target_compile_definitions(launcher PRIVATE _GNU_SOURCE)
target_link_options(launcher PRIVATE -static -s)
set_target_properties(launcher PROPERTIES EXCLUDE_FROM_ALL ON)

include(${here}/debian.cmake)
