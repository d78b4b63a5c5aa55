#include "cli/own_guest.h"

#include <unistd.h>

#include <algorithm>

#include "base/error.h"
#include "base/log.h"
#include "base/text.h"
#include "machine/board/board.h"
#include "vm/qemu/qemu_arguments.h"

namespace ipuemu {

void LensArgument::declare(Options& options) {
  options.choice("--lens", {"no", "yes"},
                 fmt::format("Show the guest the board's lens; it then needs the dw9714 driver "
                             "(default {})",
                             described_ ? "yes" : "no"),
                 described_);
}

Path LensArgument::acpi_table_for(Board board) const {
  const auto has_lens = [](const Camera& camera) { return camera.lens.has_value(); };
  if (std::ranges::any_of(board.cameras, has_lens)) {
    log_info("{}", described_ ? "a guest without the dw9714 lens driver, such as Debian, finds no "
                                "camera on this board; give it `--lens no`"
                              : "the lens is left out; `--lens yes` adds it for a guest that has "
                                "the dw9714 driver");
  }
  if (!described_) {
    for (Camera& camera : board.cameras) camera.lens.reset();
  }
  return acpi_table(board);
}

void DiskArguments::declare(Options& options) {
  options.list("--disk", "IMAGE",
               "Boot this disk or ISO through its own boot loader; repeat it for more disks",
               files_);
  const size_t first = options.all().size();
  options.choice("--boot", {"uefi", "bios"},
                 "The firmware that boots the disk (default: by its partition table)",
                 options_.firmware);
  options.choice("--disk-bus", {"virtio", "sata", "nvme"},
                 "How the disks are attached (default virtio)", options_.bus);
  options.flag("--write-disk", "Keep what the guest writes to the disks", options_.writable);
  options.text("--display", "sdl|gtk|vnc=ADDRESS",
               "Show the disk guest's screen, as QEMU's -display", options_.display);
  options.flag("--network", "Give the disk guest QEMU's user-mode network", options_.network);
  options.add("--share", "DIR", "A folder for the disk guest's `mount -t 9p share /mnt`",
              [this](const std::string& folder) {
                std::error_code ignored;
                if (!fs::is_directory(folder, ignored)) throw bad_input("{} is no folder", folder);
                options_.shared_folder = fs::absolute(folder);
              });
  options.list("--qemu-arg", "WORD", "One more argument for the disk guest's QEMU",
               options_.more_arguments);
  lens_.declare(options);
  for (Options::Option& option : std::span(options.all()).subspan(first)) {
    option.parse = [this, original = option](const std::string& value) {
      original.parse(value);
      given_.push_back(original.name);
    };
  }
}

bool DiskArguments::wanted() const {
  if (files_.empty() && !given_.empty()) throw bad_input("{} needs --disk", given_.back());
  return !files_.empty();
}

DiskOptions DiskArguments::options() const {
  constexpr size_t sata_ports = 6;
  if (files_.size() > sata_ports) throw bad_input("a guest takes {} disks at most", sata_ports);
  DiskOptions options = options_;
  for (const std::string& file : files_) {
    const DiskImage& disk = options.disks.emplace_back(examine_disk(file));
    if (options.writable && !disk.is_optical && access(file.c_str(), W_OK) != 0) {
      throw bad_input("--write-disk: cannot write to {}: {}", file, last_error());
    }
  }
  if (!options.disks.at(0).may_boot) {
    throw bad_input(
        "{} has no partition table or boot sector; --disk takes a whole disk with a boot loader, "
        "not a file system",
        files_[0]);
  }
  if (std::ranges::count(given_, "--boot") == 0)
    options.firmware = options.disks[0].likely_firmware;
  return options;
}

}  // namespace ipuemu
