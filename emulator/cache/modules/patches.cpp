#include "cache/modules/patches.h"

#include <algorithm>

#include "base/error.h"
#include "base/paths.h"
#include "base/private_dir.h"
#include "base/text.h"
#include "cache/boot/tools.h"
#include "cache/modules/guest_kernel.h"

namespace ipuemu {
namespace {

Path patches_dir() { return data_dir() / "driver/patches"; }

}  // namespace

std::vector<std::string> built_in_patches() {
  std::vector<std::string> names;
  for (const Path& file : fs::directory_iterator(patches_dir())) {
    if (file.extension() == ".patch") names.push_back(file.stem());
  }
  std::ranges::sort(names);
  return names;
}

Path find_patch(const std::string& name_or_file) {
  const std::vector<std::string> names = built_in_patches();
  if (std::ranges::count(names, name_or_file) != 0)
    return patches_dir() / (name_or_file + ".patch");
  std::error_code ignored;
  if (fs::is_regular_file(name_or_file, ignored)) return fs::absolute(name_or_file);
  throw bad_input("there is no such file, and {}", unknown_name("patch", name_or_file, names));
}

PatchResult apply_patch(SourceFiles& files, const Path& patch, const Path& place_in_kernel) {
  constexpr size_t size_limit = size_t{16} << 20;
  std::string text = read_file(patch, size_limit);
  if (text.find("\n@@ ") == text.npos) {
    throw bad_input("{} holds no unified diff in UTF-8; make it with git format-patch or diff -u",
                    patch.string());
  }
  if (!text.ends_with('\n')) text += '\n';

  const PrivateDir scratch;
  const Path tree = scratch / "tree";
  write_file(scratch / "patch", text);
  const Path folder = tree / place_in_kernel;
  write_sources(files, folder);

  const bool from_kernel_root =
      text.find('/' + place_in_kernel.string() + '/') != std::string::npos;
  const auto run_patch = [&](const Arguments& options) {
    Command command = tool("patch", {"--strip=1", "--force", "--no-backup-if-mismatch", "--fuzz=0",
                                     "--input=" + (scratch / "patch").string()});
    command.arguments.insert(command.arguments.end(), options.begin(), options.end());
    command.directory = from_kernel_root ? tree : folder;
    return run_process(command);
  };

  if (run_patch({"--reverse", "--dry-run"}).status == 0) return {PatchOutcome::already_there, {}};
  const ProcessResult result = run_patch({"--reject-file=-"});
  if (result.status != 0) {
    return {PatchOutcome::conflict, std::string(trim(result.output + result.errors))};
  }
  files = read_sources(folder);
  return {PatchOutcome::applied, {}};
}

}  // namespace ipuemu
