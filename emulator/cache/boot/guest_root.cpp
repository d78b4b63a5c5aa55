#include "cache/boot/guest_root.h"

#include <set>

#include "base/error.h"
#include "base/log.h"
#include "base/paths.h"
#include "base/sha256.h"
#include "base/text.h"
#include "cache/boot/tools.h"
#include "cache/store/cache.h"

namespace ipuemu {
namespace {

/// Raise this whenever the image's contents change in a way that the package sets do not show.
constexpr int root_layout = 1;

}  // namespace

Path guest_root_image() {
  // The guest has no display, so qcam's toolkit and Mesa's drivers stay out.
  const PackageSet programs{
      "guest-programs",
      {"busybox", "v4l-utils", "libcamera-tools", "libcamera-ipa", "strace"},
      true,
      {"libqt6core6t64", "libqt6gui6", "libqt6opengl6", "libqt6openglwidgets6", "libqt6widgets6",
       "libegl-mesa0", "mesa-libgallium", "libasound2-data", "xkb-data", "libx11-data"}};
  const PackageSet firmware{"firmware", {"firmware-intel-graphics"}};
  const std::string recipe =
      fmt::format("{}\n{}{}", root_layout, recipe_of(programs), recipe_of(firmware));

  const Path entry = cache_entry("guest-root", recipe, [&](const Path& draft) {
    const Path tree = draft / "tree";
    unpack_packages_into(programs, tree);
    unpack_packages_into(firmware, draft / "firmware");
    log_info("making the guest's root image");
    fs::create_directories(tree / "usr/lib/firmware/intel");
    fs::rename(draft / "firmware/usr/lib/firmware/intel/ipu", tree / "usr/lib/firmware/intel/ipu");
    for (const char* unused : {"share/doc", "share/man", "share/locale", "bin/qcam"}) {
      fs::remove_all(tree / "usr" / unused);
    }
    link_busybox_applets(tree_program(tree, "usr/bin/busybox"), "busybox", tree / "usr/bin");
    fs::create_directory_symlink("/modules", tree / "usr/lib/modules");
    make_erofs(tree / "usr", draft / "usr.erofs");

    write_file(draft / "packages.txt",
               read_file(tree / "packages.txt") + read_file(draft / "firmware/packages.txt"));
    fs::remove_all(tree);
    fs::remove_all(draft / "firmware");
  });
  return entry / "usr.erofs";
}

Path guest_programs_image() {
  const Path folder = data_dir() / "guest/opt";
  if (!fs::is_directory(folder))
    throw failure("the guest's programs {} are missing", folder.string());
  std::set<std::string> files;
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(folder)) {
    if (!entry.is_regular_file()) continue;
    files.insert(entry.path().lexically_relative(folder).string() + " " + sha256(read_file(entry)));
  }
  const Path entry =
      cache_entry("guest-opt", join({files.begin(), files.end()}, "\n"),
                  [&](const Path& draft) { make_erofs(folder, draft / "opt.erofs"); });
  return entry / "opt.erofs";
}

}  // namespace ipuemu
