# The .deb. It fits the Debian release that built it, whose libraries it depends on.

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The ipuemu project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Intel IPU camera hardware in software")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
"Stock QEMU boots an unmodified Linux kernel, whose own drivers stream pictures
from an emulated IPU and its sensors. ipuemu tests camera drivers, HALs and
firmware, injects faults, and includes the firmware SDK.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "apt, debian-archive-keyring, perl")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS
  "bash-completion, binutils, cmake, g++, gdb, libexif-dev, libjpeg-dev, make")
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
  OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/debian_layout.cmake)
include(CPack)
