#include "cache/modules/source_files.h"

#include <algorithm>
#include <array>

#include "base/error.h"
#include "base/sha256.h"
#include "base/text.h"

namespace ipuemu {
namespace {

constexpr size_t most_files = 5000;
constexpr size_t most_bytes = size_t{128} << 20;

bool is_product(std::string_view name) {
  constexpr auto endings =
      std::to_array<std::string_view>({".o", ".ko", ".mod", ".mod.c", ".cmd", ".o.d", ".swp", "~",
                                       ".raw", ".nv12", ".png", ".dng"});
  return name == "modules.order" || name == "Module.symvers" || name == "compile_commands.json" ||
         std::ranges::any_of(endings, [&](auto ending) { return name.ends_with(ending); });
}

}  // namespace

SourceFiles read_sources(const Path& folder) {
  SourceFiles files;
  size_t entries = 0;
  size_t bytes = 0;
  try {
    for (fs::recursive_directory_iterator entry(folder,
                                                fs::directory_options::follow_directory_symlink);
         entry != fs::recursive_directory_iterator(); ++entry) {
      const std::string name = entry->path().filename();
      if (name.starts_with('.')) entry.disable_recursion_pending();
      if (is_product(name)) continue;
      const bool is_file = entry->is_regular_file();
      if (is_file) bytes += entry->file_size();
      if (++entries > most_files || bytes > most_bytes) {
        throw bad_input(
            "{} holds more than {} files or {} MiB, which is too much for a module's folder; "
            "name the driver's own folder, and give a kernel's build folder to --kernel",
            folder.string(), most_files, most_bytes >> 20);
      }
      if (is_file) files[entry->path().lexically_relative(folder)] = read_file(entry->path());
    }
  } catch (const fs::filesystem_error& error) {
    throw bad_input("cannot read all of {}: {}", folder.string(), error.code().message());
  }
  return files;
}

void write_sources(const SourceFiles& files, const Path& folder) {
  for (const auto& [name, contents] : files) {
    const Path file = folder / name;
    if (fs::is_regular_file(file) && read_file(file) == contents) continue;
    fs::create_directories(file.parent_path());
    write_file(file, contents);
    if (contents.starts_with("#!")) {
      fs::permissions(file, fs::perms::owner_exec, fs::perm_options::add);
    }
  }
}

void mirror_sources(const SourceFiles& files, const Path& folder) {
  const Path list = folder / ".mirrored";
  if (fs::exists(list)) {
    for (const std::string& name : split(read_file(list), '\0')) {
      if (!files.contains(name)) fs::remove(folder / name);
    }
  }
  std::string names;
  for (const auto& file : files) names += file.first + '\0';
  fs::create_directories(folder);
  write_file(list, names);
  write_sources(files, folder);
}

std::string digest(const SourceFiles& files) {
  std::string summary;
  for (const auto& [name, contents] : files) summary += name + '\0' + sha256(contents);
  return sha256(summary);
}

bool has_makefile(const Path& folder) {
  return fs::exists(folder / "Kbuild") || fs::exists(folder / "Makefile");
}

}  // namespace ipuemu
