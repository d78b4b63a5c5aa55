#include "cache/modules/kernel_choice.h"

#include <algorithm>
#include <cstring>

#include "base/error.h"
#include "base/text.h"
#include "cache/debian/packages.h"
#include "cache/store/cache.h"

namespace ipuemu {
namespace {

constexpr std::string_view release_characters =
    "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.+-_~";

bool is_elf(std::string_view image) { return image.starts_with("\177ELF"); }

std::optional<std::string> release_at(std::string_view image, size_t offset) {
  if (offset >= image.size() || image[offset] < '0' || image[offset] > '9') return {};
  const std::string_view text = image.substr(offset, 64);
  return std::string(text.substr(0, text.find_first_not_of(release_characters)));
}

void find_source_tree(KernelChoice& choice) {
  for (const Path& tree : {choice.build / "source", choice.build}) {
    if (fs::exists(tree / "drivers/media/Kconfig")) choice.source = fs::canonical(tree);
  }
}

KernelChoice from_build_folder(const Path& folder) {
  const Path image = folder / "arch/x86/boot/bzImage";
  const Path release = folder / "include/config/kernel.release";
  for (const Path& needed : {image, release}) {
    if (!fs::exists(needed)) {
      throw bad_input("{} is missing; --kernel takes a folder in which an x86-64 kernel was built",
                      needed.string());
    }
  }
  KernelChoice choice{std::string(trim(read_file(release))), image, folder, folder};
  if (fs::exists(folder / "vmlinux")) choice.vmlinux = folder / "vmlinux";
  find_source_tree(choice);
  return choice;
}

KernelChoice from_image(const Path& image) {
  const std::string bytes = read_file(image);
  const std::optional<std::string> release = image_release(bytes);
  if (!release) {
    throw bad_input("{} is no x86 kernel image; --kernel takes a bzImage or a vmlinux",
                    image.string());
  }
  const Path folder = image.parent_path();
  if (image.filename() == "bzImage" && fs::exists(folder / "../../../include/config")) {
    return from_build_folder(fs::canonical(folder / "../../.."));
  }

  KernelChoice choice{*release, image};
  if (is_elf(bytes)) choice.vmlinux = image;
  for (const Path& parent : {folder / "lib/modules", folder / "../lib/modules",
                             folder / "../usr/lib/modules", folder / "..", Path("/lib/modules")}) {
    if (fs::is_directory(parent / *release)) {
      choice.modules = fs::canonical(parent / *release);
      break;
    }
  }
  if (fs::exists(folder / "Module.symvers")) {
    choice.build = choice.modules = folder;
  } else if (!choice.is_debian() && !choice.modules.empty() &&
             fs::exists(choice.modules / "build/Makefile")) {
    choice.build = fs::canonical(choice.modules / "build");
  }
  if (!choice.build.empty()) find_source_tree(choice);
  return choice;
}

std::string search_archive(const std::string& version) {
  const std::string prefix = "linux-image-";
  std::vector<std::string> releases;
  for (const std::string& name : search_packages("^" + prefix + "[0-9.]+[+]deb[0-9]+-amd64$")) {
    releases.push_back(name.substr(prefix.size()));
  }
  if (const auto release = newest_release(version, releases)) return *release;
  for (std::string& release : releases) release.resize(release.find('+'));
  std::ranges::sort(releases, [](auto& a, auto& b) { return strverscmp(a.data(), b.data()) < 0; });
  throw bad_input("Debian's archive has no kernel {}; it has {}", version, join(releases, ", "));
}

/// The answer is kept, so that later runs need no network and get the same kernel.
std::string debian_release(const std::string& version) {
  if (const auto release = newest_release(version, {default_kernel_release()})) return *release;
  const Path entry = cache_entry("kernel-version", version, [&](const Path& draft) {
    write_file(draft / "release", search_archive(version));
  });
  return read_file(entry / "release");
}

}  // namespace

bool KernelChoice::is_debian() const {
  return release.find("+deb") != std::string::npos && release.ends_with("-amd64");
}

Kernel KernelChoice::bootable() const {
  if (image.empty()) return debian_kernel(release);
  if (modules.empty() && is_debian()) return {release, image, debian_kernel(release).modules};
  return {release, image, modules};
}

KernelChoice choose_kernel(const std::string& name) {
  if (name.empty()) return {default_kernel_release()};
  std::error_code ignored;
  if (fs::is_directory(name, ignored)) return from_build_folder(fs::canonical(name));
  if (fs::exists(name, ignored)) return from_image(fs::canonical(name));
  if (release_at(name, 0) != name) {
    throw bad_input("there is no file or folder {}; --kernel also takes a version such as 7.2",
                    name);
  }
  return {debian_release(name)};
}

std::optional<std::string> image_release(std::string_view image) {
  if (is_elf(image)) {
    constexpr std::string_view banner = "Linux version ";
    for (size_t at = image.find(banner); at != image.npos; at = image.find(banner, at + 1)) {
      if (auto release = release_at(image, at + banner.size())) return release;
    }
    return {};
  }
  // The x86 boot protocol's header, which points at the version from the end of the boot sector.
  constexpr size_t boot_sector = 0x200;
  constexpr size_t magic_at = 0x202;
  constexpr size_t version_pointer_at = 0x20e;
  uint16_t pointer = 0;
  if (image.size() < version_pointer_at + sizeof pointer || image.substr(magic_at, 4) != "HdrS") {
    return {};
  }
  std::memcpy(&pointer, &image[version_pointer_at], sizeof pointer);
  return release_at(image, boot_sector + pointer);
}

std::optional<std::string> newest_release(const std::string& version,
                                          const std::vector<std::string>& releases) {
  std::optional<std::string> newest;
  for (const std::string& release : releases) {
    const bool matches = release == version || release.starts_with(version + '.') ||
                         release.starts_with(version + '+') || release.starts_with(version + '-');
    if (matches && (!newest || strverscmp(release.c_str(), newest->c_str()) > 0)) newest = release;
  }
  return newest;
}

}  // namespace ipuemu
