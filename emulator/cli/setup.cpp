// The commands that fill, move and empty the cache.

#include <array>
#include <future>

#include "base/log.h"
#include "base/text.h"
#include "cache/boot/boot_files.h"
#include "cache/boot/guest_root.h"
#include "cache/boot/qemu.h"
#include "cache/contents.h"
#include "cache/modules/guest_kernel.h"
#include "cache/modules/kernel_choice.h"
#include "cache/store/cache.h"
#include "cache/store/transfer.h"
#include "cli/subcommand.h"

namespace ipuemu {
namespace {

uint64_t megabytes(uint64_t bytes) { return (bytes + 500'000) / 1'000'000; }

class SetupCommand : public Subcommand {
  void declare(Options& options) override {
    options.text("--kernel", "VERSION", "Add another of Debian's kernels", kernel_);
    options.text("--export", "FILE", "Then write all that a run needs into one file", export_)
        .writes = true;
    options.text("--import", "FILE", "Fill it from such a file, with no apt and no network",
                 import_);
  }

  int run() override {
    if (!import_.empty() && !export_.empty())
      throw bad_input("give --import or --export, not both");
    if (!import_.empty()) {
      import_cache();
    } else if (!export_.empty()) {
      export_cache();
    } else {
      set_up();
    }
    return 0;
  }

  void set_up() const {
    fill_cache(kernel_, !host_qemu());
    const Qemu qemu = find_qemu();
    const Kernel kernel = choose_kernel(kernel_).bootable();
    // A KVM that does not work may take long to show it.
    auto obstacle = std::async(std::launch::async, kvm_obstacle, qemu, boot_files(kernel).image);
    guest_programs_image();
    for (const Board& board : built_in_boards()) {
      GuestOptions guest;
      prepare_kernel({kernel_}, board, guest);
    }
    log_info("ready in {}: Linux {} under {}", cache_dir().string(), kernel.release,
             obstacle.get() ? "TCG" : "KVM");
  }

  void export_cache() const {
    GrowingFile file(export_);
    fill_cache(kernel_, true);
    const Essentials essentials = find_essentials(kernel_);
    if (!essentials.complete) throw failure("the cache lost an entry meanwhile; export it again");
    log_info("writing {}", export_);
    export_entries(essentials.entries, file);
    log_info("on another host, run: ipuemu setup --import {}", shell_quote(export_));
  }

  void import_cache() const {
    log_info("reading {}", import_);
    const size_t added = import_entries(import_);
    log_info("added {} entries to {}", added, cache_dir().string());
    if (find_essentials(kernel_).complete) return;
    log_warning(
        "the cache still lacks something that this ipuemu needs: the file was made by another "
        "version, or with another --kernel");
  }

  std::string kernel_;
  std::string export_;
  std::string import_;
};

class CacheList : public Subcommand {
  void declare(Options&) override {}

  int run() override {
    constexpr std::array prunes{"keeps it", "removes it when it is old", "removes it"};
    uint64_t total = 0;
    fmt::print("{:>6}  {:>11}  {:44}  {}\n", "MB", "Days unused", "Name", "`cache prune`");
    for (const CacheItem& item : list_cache()) {
      fmt::print("{:6}  {:11}  {:44}  {}\n", megabytes(item.bytes), item.unused.count(),
                 item.path.filename().string(), prunes.at(static_cast<size_t>(item.kind)));
      total += item.bytes;
    }
    fmt::print("{:6}  in {}\n", megabytes(total), cache_dir().string());
    return 0;
  }
};

class CachePrune : public Subcommand {
  void declare(Options& options) override {
    options.integer("--days", "Remove what has been unused for this long (default 30)", days_, 0,
                    100'000);
    options.flag("--all", "Remove also what a run with the default kernel needs", all_);
    options.flag("--dry-run", "Only say what would be removed", dry_run_);
  }

  int run() override {
    if (!dry_run_) claim_whole_cache();
    uint64_t freed = 0;
    for (const CacheItem& item : list_cache()) {
      const bool is_old = item.kind == CacheItem::Kind::other && item.unused.count() >= days_;
      if (!all_ && !is_old && item.kind != CacheItem::Kind::leftover) continue;
      if (!dry_run_) remove_from_cache(item.path);
      fmt::print("{:6}  {}\n", megabytes(item.bytes), item.path.filename().string());
      freed += item.bytes;
    }
    fmt::print("{:6}  MB {}\n", megabytes(freed), dry_run_ ? "would be freed" : "freed");
    return 0;
  }

  int days_ = 30;
  bool all_ = false;
  bool dry_run_ = false;
};

const Registration<SetupCommand> setup_command(
    "setup", "Fill the cache with QEMU, a kernel and a guest root (automatic on first use)");
const Registration<CacheList> cache_list_command("cache list", "Show what the cache holds");
const Registration<CachePrune> cache_prune_command(
    "cache prune", "Remove the cache's downloads, and its entries that are long unused");

}  // namespace
}  // namespace ipuemu
