#include "cache/boot/tools.h"

#include "base/text.h"
#include "cache/store/cache.h"

namespace ipuemu {
namespace {

// The commands of git that read mails and apply patches need neither Perl nor a network.
const PackageSet tool_packages{
    "tools",
    {"acpica-tools", "busybox-static", "erofs-utils", "git", "make"},
    true,
    {"git-man", "libcurl3t64-gnutls", "liberror-perl", "libexpat1", "perl"}};

Command with_arguments(Arguments program, const Arguments& arguments) {
  program.insert(program.end(), arguments.begin(), arguments.end());
  return {program};
}

}  // namespace

Path tools_tree() {
  return cache_entry(tool_packages.name, recipe_of(tool_packages), [](const Path& draft) {
    unpack_packages_into(tool_packages, draft);
    for (const char* unused : {"usr/lib/git-core", "usr/bin/git-shell", "usr/bin/scalar",
                               "usr/share/locale", "usr/share/man"}) {
      fs::remove_all(draft / unused);
    }
    link_busybox_applets({draft / "usr/bin/busybox"}, "../usr/bin/busybox", draft / "busybox");
  });
}

Command tool(const std::string& name, const Arguments& arguments) {
  const bool is_cached = find_cache_entry(tool_packages.name, recipe_of(tool_packages)).has_value();
  if (!is_cached && find_program(name)) return with_arguments({name}, arguments);
  return with_arguments(tree_program(tools_tree(), Path("usr/bin") / name), arguments);
}

void link_busybox_applets(const Arguments& busybox, const Path& target, const Path& folder) {
  fs::create_directories(folder);
  for (const std::string& applet : split(run_checked(with_arguments(busybox, {"--list"})), '\n')) {
    if (!fs::exists(fs::symlink_status(folder / applet)))
      fs::create_symlink(target, folder / applet);
  }
}

void make_erofs(const Path& folder, const Path& image) {
  // Older ones than the cache's lack some of these options.
  run_checked(with_arguments(tree_program(tools_tree(), "usr/bin/mkfs.erofs"),
                             {"--quiet", "--all-root", "-x-1", "-b4096", image, folder}));
}

}  // namespace ipuemu
