#include "cache/boot/tools.h"

namespace ipuemu {

Command tool(const std::string& name, const Arguments& arguments) {
  const Path tree =
      unpack_packages({"tools", {"acpica-tools", "erofs-utils", "xz-utils", "zstd"}, true});
  Command command{tree_program(tree, Path("usr/bin") / name)};
  command.arguments.insert(command.arguments.end(), arguments.begin(), arguments.end());
  return command;
}

void make_erofs(const Path& folder, const Path& image) {
  run_checked(tool("mkfs.erofs", {"--quiet", "--all-root", "-x-1", "-b4096", image, folder}));
}

}  // namespace ipuemu
