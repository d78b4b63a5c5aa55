# Runs before the .deb is packed, and moves files to where Debian keeps them.

set(share ${CPACK_TEMPORARY_DIRECTORY}/usr/share)
file(RENAME ${share}/zsh/site-functions ${share}/zsh/vendor-completions)
file(RENAME ${share}/doc/ipuemu/LICENSE ${share}/doc/ipuemu/copyright)
file(CREATE_LINK copyright ${share}/doc/ipuemu/LICENSE SYMBOLIC)
execute_process(COMMAND gzip -9n ${share}/man/man1/ipuemu.1 COMMAND_ERROR_IS_FATAL ANY)
