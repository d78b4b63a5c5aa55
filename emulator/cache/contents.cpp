#include "cache/contents.h"

#include <sys/stat.h>

#include <cstdlib>
#include <future>

#include "cache/boot/boot_files.h"
#include "cache/boot/guest_root.h"
#include "cache/boot/qemu.h"
#include "cache/boot/tools.h"
#include "cache/modules/stock_source.h"
#include "cache/modules/toolchain.h"
#include "cache/store/cache.h"

namespace ipuemu {
namespace {

std::vector<std::function<void()>> filling_steps(const std::string& kernel, bool with_qemu) {
  std::vector<std::function<void()>> steps;
  // The default kernel always comes too, since the lens driver is from its source.
  for (const std::string& name : std::set<std::string>{"", kernel}) {
    steps.emplace_back([=] { source_tree(choose_kernel(name)); });
    steps.emplace_back([=] { boot_files(choose_kernel(name).bootable()); });
    steps.emplace_back([=] { const ToolchainPackages packages(choose_kernel(name).release); });
  }
  steps.insert(steps.end(), {guest_root_image, tools_tree});
  if (with_qemu) steps.emplace_back(debian_qemu);
  return steps;
}

uint64_t bytes_on_disk(const Path& folder) {
  constexpr uint64_t block_size = 512;
  uint64_t total = 0;
  std::error_code error;
  for (fs::recursive_directory_iterator file(folder, error); file != end(file);
       file.increment(error)) {
    struct stat status{};
    if (lstat(file->path().c_str(), &status) == 0) total += status.st_blocks * block_size;
  }
  return total;
}

}  // namespace

void fill_cache(const std::string& kernel, bool with_qemu) {
  if (const KernelChoice choice = choose_kernel(kernel); !choice.image.empty()) {
    throw bad_input("the cache holds only Debian's kernels; give --kernel a version such as 6.12");
  }
  tools_tree();  // Several steps need it, and would each say that they wait.
  std::vector<std::future<void>> running;
  for (const auto& step : filling_steps(kernel, with_qemu)) {
    running.push_back(std::async(std::launch::async, step));
  }
  for (std::future<void>& step : running) step.get();
}

Essentials find_essentials(const std::string& kernel) {
  setenv("IPUEMU_OFFLINE", "1", 1);
  Essentials found;
  for (const auto& step : filling_steps(kernel, true)) {
    found.entries.merge(entries_used_by(step, found.complete));
  }
  return found;
}

std::vector<CacheItem> list_cache() {
  using Kind = CacheItem::Kind;
  if (!fs::is_directory(cache_dir())) return {};
  const Essentials essentials = find_essentials({});
  std::set<Path> folders(fs::directory_iterator(cache_dir()), {});
  if (const Path cache = plain_cache_dir(); fs::is_symlink(cache)) {
    folders.insert(cache.parent_path() / "workshop");
  }
  std::vector<CacheItem> items;
  for (const Path& folder : folders) {
    const std::string name = folder.filename();
    const bool is_leftover = name == "apt" || name == "debs" || name == "drafts";
    const bool is_essential = name == "workshop" || essentials.entries.contains(name);
    if (!fs::is_directory(folder) || !(is_leftover || is_essential || is_entry_name(name)))
      continue;
    const auto unused = fs::file_time_type::clock::now() - fs::last_write_time(folder);
    items.push_back({folder,
                     is_leftover    ? Kind::leftover
                     : is_essential ? Kind::essential
                                    : Kind::other,
                     bytes_on_disk(folder),
                     std::chrono::floor<std::chrono::days>(std::max(unused, {}))});
  }
  return items;
}

}  // namespace ipuemu
