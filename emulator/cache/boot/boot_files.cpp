#include "cache/boot/boot_files.h"

#include <fnmatch.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "base/error.h"
#include "base/log.h"
#include "base/text.h"
#include "cache/boot/tools.h"
#include "cache/store/cache.h"
#include "cache/store/pack.h"

namespace ipuemu {
namespace {

/// Raise this whenever an entry's contents change in a way that the list below does not show.
constexpr int boot_layout = 1;

/// Where the guest's modules lie in a kernel's tree. Whatever they depend on joins them.
const std::vector<std::string> wanted_modules{"*/media/i2c/*",
                                              "*/media/pci/intel/*",
                                              "*/media/v4l2-core/*",
                                              "*/media/common/videobuf2/*",
                                              "*/media/test-drivers/vi[vm][ic]*",
                                              "*/staging/media/ipu*",
                                              "*/i2c/i2c-dev.*",
                                              "*/i2c-designware-*",
                                              "*/mfd/intel-lpss*",
                                              "*/pinctrl-intel*",
                                              "*/int3472/*",
                                              "*/at24.*",
                                              "*/dma-buf/*",
                                              "*/virtio_pci.*",
                                              "*/virtio_blk.*",
                                              "*/virtio_console.*",
                                              "*/erofs.*",
                                              "*/crc32c_generic.*",
                                              "*/overlay.*",
                                              "*/block/loop.*",
                                              "*/configs.*"};

std::map<std::string, Path> module_files(const Kernel& kernel) {
  std::map<std::string, Path> files;
  if (kernel.modules.empty()) return files;
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(kernel.modules)) {
    if (std::string name = module_name(entry); !name.empty()) files.emplace(name, entry);
  }
  return files;
}

/// The compressed kernel inside a bzImage, as Documentation/arch/x86/boot.rst places it.
std::string_view bzimage_payload(std::string_view image) {
  if (image.size() < 0x250 || image.substr(0x202, 4) != "HdrS") return {};
  std::array<uint32_t, 2> offset_and_length{};
  std::memcpy(offset_and_length.data(), &image[0x248], sizeof offset_and_length);
  const size_t start =
      (static_cast<uint8_t>(image[0x1f1]) + size_t{1}) * 512 + offset_and_length[0];
  if (start > image.size()) return {};
  // The uncompressed size follows the stream. Only gzip counts it as its own.
  const bool is_gzip = image.substr(start).starts_with("\x1f\x8b");
  return image.substr(start, offset_and_length[1] - (is_gzip ? 0 : 4));
}

void extract_vmlinux(const Path& image, const Path& vmlinux) {
  const std::string kernel = decompressed(bzimage_payload(read_file(image)), image);
  if (has_pvh_entry(kernel)) write_file(vmlinux, kernel);
}

void write_index(const Path& file, const ModuleIndex& index) {
  std::string text;
  for (const auto& [name, module] : index) {
    text += fmt::format("{} {}\t{}\n", name, join(module.dependencies, " "),
                        join(module.aliases, "\t"));
  }
  write_file(file, text);
}

ModuleIndex read_index(const Path& file) {
  ModuleIndex index;
  for (const std::string& line : split(read_file(file), '\n')) {
    const std::vector<std::string> columns = split(line, '\t');
    const std::vector<std::string> names = split(columns.at(0), ' ');
    index[names.at(0)] = {
        names[0], {names.begin() + 1, names.end()}, {columns.begin() + 1, columns.end()}};
  }
  return index;
}

std::vector<std::string> wanted_among(const std::map<std::string, Path>& files) {
  std::vector<std::string> names;
  for (const auto& [name, file] : files) {
    const auto matches = [&path = file](const std::string& pattern) {
      return fnmatch(pattern.c_str(), path.c_str(), 0) == 0;
    };
    if (std::any_of(wanted_modules.begin(), wanted_modules.end(), matches)) names.push_back(name);
  }
  return names;
}

std::string recipe_for(const Kernel& kernel) {
  std::string recipe = fmt::format("{} {}\n", boot_layout, join(wanted_modules, " "));
  // What is in the cache never changes, wherever the cache goes. A module of the user's may change
  // while the image does not.
  const std::string cache = plain_cache_dir() / "";
  const auto is_cached = [&](const Path& path) { return path.native().starts_with(cache); };
  for (const Path& path : {kernel.image, kernel.modules}) {
    recipe += path.native().substr(is_cached(path) ? cache.size() : 0) + "\n";
  }
  if (!is_cached(kernel.image)) recipe += file_stamp(kernel.image);
  if (!is_cached(kernel.modules)) {
    for (const auto& [name, file] : module_files(kernel)) recipe += file_stamp(file);
  }
  return recipe;
}

}  // namespace

void gather_modules(const Kernel& kernel, std::vector<std::string> names, const Path& folder,
                    ModuleIndex& index) {
  std::erase_if(names, [&](const std::string& name) { return index.contains(name); });
  if (names.empty()) return;
  const std::map<std::string, Path> files = module_files(kernel);
  while (!names.empty()) {
    const std::string name = std::move(names.back());
    names.pop_back();
    if (index.contains(name) || !files.contains(name)) continue;
    const Path target = folder / (name + ".ko");
    write_file(target, read_module(files.at(name)));
    const ModuleInfo& module = index[name] = read_module_info(target);
    names.insert(names.end(), module.dependencies.begin(), module.dependencies.end());
  }
}

BootFiles boot_files(const Kernel& kernel) {
  const Path entry = cache_entry("boot", recipe_for(kernel), [&](const Path& draft) {
    log_info("preparing Linux {} for a quick boot", kernel.release);
    extract_vmlinux(kernel.image, draft / "vmlinux");
    fs::create_directory(draft / "modules");
    ModuleIndex index;
    gather_modules(kernel, wanted_among(module_files(kernel)), draft / "modules", index);
    write_index(draft / "modules.index", index);
    make_erofs(draft / "modules", draft / "modules.erofs");
  });
  return {fs::exists(entry / "vmlinux") ? entry / "vmlinux" : kernel.image, entry / "modules",
          entry / "modules.erofs", read_index(entry / "modules.index")};
}

}  // namespace ipuemu
