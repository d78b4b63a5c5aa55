#pragma once

#include "base/process.h"
#include "cache/boot/guest_options.h"
#include "cache/boot/qemu.h"
#include "vm/qemu/disk_image.h"
#include "vm/qemu/guest_ram.h"

namespace ipuemu {

enum class DiskBus { virtio, sata, nvme };

struct DiskOptions {
  std::vector<DiskImage> disks{};  ///< The first one boots.
  BootFirmware firmware = BootFirmware::uefi;
  DiskBus bus = DiskBus::virtio;
  bool writable = false;  ///< Otherwise the guest's writes are forgotten when QEMU ends.
  std::string display{};  ///< A value of QEMU's -display; empty for no screen.
  bool network = false;
  Path shared_folder{};
  Arguments more_arguments{};
};

/// What the boot of a disk needs from the cache.
struct DiskBootKit {
  explicit DiskBootKit(const DiskOptions& options);

  Qemu qemu;
  bool with_kvm = false;
  Arguments firmware_arguments;
};

/// A QEMU that boots the user's disk through the boot loader on it. That guest has no agent.
class DiskMachine {
 public:
  DiskMachine(const DiskBootKit& kit, const DiskOptions& options, const GuestOptions& guest,
              const Arguments& devices, const Path& directory);
  /// Gives QEMU time to write out what it holds of the disks.
  ~DiskMachine();

  /// The first serial port. It reads end-of-file once QEMU has ended.
  int console_fd() const { return console_.get(); }
  /// Waits for QEMU's end, and throws a failure with its last words unless that was orderly.
  void wait();

 private:
  GuestRam ram_;
  Path log_file_;
  Fd console_;
  std::optional<Process> process_;
};

}  // namespace ipuemu
