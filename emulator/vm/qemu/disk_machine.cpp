#include "vm/qemu/disk_machine.h"

#include <unistd.h>

#include <csignal>

#include "base/error.h"
#include "base/text.h"
#include "cache/debian/packages.h"
#include "vm/qemu/launch.h"
#include "vm/qemu/qemu_arguments.h"

namespace ipuemu {
namespace {

class Peripherals {
 public:
  void add(const Arguments& more) { arguments.insert(arguments.end(), more.begin(), more.end()); }

  /// Left to itself, QEMU would hand out the IPU's slot before it comes to the IPU.
  void add_pci(const std::string& device) {
    add({"-device", fmt::format("{},addr={:02x}.0", device, next_slot_++)});
  }

  void add_disk(const DiskOptions& options, size_t index) {
    const DiskImage& disk = options.disks[index];
    const char* access = options.writable ? "" : ",snapshot=on";
    // With no format named, QEMU finds it, and keeps a guest from making a raw image look like
    // another format, which could name the host's files.
    add({"-drive", fmt::format("if=none,id=disk{},file={}{}", index, qemu_escape(disk.file),
                               disk.is_optical ? ",media=cdrom,readonly=on" : access)});
    const std::string drive = fmt::format("drive=disk{0},bootindex={0}", index);
    if (disk.is_optical || options.bus == DiskBus::sata) {
      add({"-device",
           fmt::format("ide-{},bus=ide.{},{}", disk.is_optical ? "cd" : "hd", index, drive)});
    } else if (options.bus == DiskBus::nvme) {
      add_pci(fmt::format("nvme,serial=disk{},{}", index, drive));
    } else {
      add_pci("virtio-blk-pci," + drive);
    }
  }

  Arguments arguments;

 private:
  unsigned next_slot_ = 6;  // After the IPU, and far enough below the I2C controllers.
};

Arguments uefi_arguments() {
  const Path folder = unpack_packages({"uefi", {"ovmf"}}) / "usr/share/OVMF";
  return {
      "-drive", "if=pflash,format=raw,readonly=on,file=" + qemu_escape(folder / "OVMF_CODE_4M.fd"),
      "-drive", "if=pflash,format=raw,snapshot=on,file=" + qemu_escape(folder / "OVMF_VARS_4M.fd")};
}

bool opens_window(const std::string& display) {
  return display.starts_with("sdl") || display.starts_with("gtk");
}

Arguments peripheral_arguments(const DiskOptions& options) {
  Peripherals peripherals;
  peripherals.add({"-display", options.display.empty() ? "none" : options.display});
  // Boot loaders and desktops expect a graphics card even when nobody looks.
  peripherals.add({"-device", "VGA"});
  peripherals.add_pci("virtio-rng-pci");
  for (size_t index = 0; index < options.disks.size(); ++index)
    peripherals.add_disk(options, index);
  if (!options.display.empty()) {
    peripherals.add_pci("qemu-xhci");
    peripherals.add({"-device", "usb-tablet"});
  }
  if (options.network) {
    peripherals.add({"-netdev", "user,id=network"});
    peripherals.add_pci("virtio-net-pci,netdev=network,romfile=");
  }
  if (!options.shared_folder.empty()) {
    peripherals.add({"-fsdev", "local,id=share,security_model=none,multidevs=remap,path=" +
                                   qemu_escape(options.shared_folder)});
    peripherals.add_pci("virtio-9p-pci,fsdev=share,mount_tag=share");
  }
  peripherals.add(options.more_arguments);
  return peripherals.arguments;
}

}  // namespace

DiskBootKit::DiskBootKit(const DiskOptions& options)
    : qemu(opens_window(options.display) ? find_qemu_with_windows() : find_qemu()) {
  // Only a trial of KVM needs Debian's kernel.
  const bool may_try = access("/dev/kvm", R_OK | W_OK) == 0;
  with_kvm = !kvm_obstacle(qemu, may_try ? debian_kernel(default_kernel_release()).image : Path());
  if (options.firmware == BootFirmware::uefi) firmware_arguments = uefi_arguments();
}

DiskMachine::DiskMachine(const DiskBootKit& kit, const DiskOptions& options,
                         const GuestOptions& guest, const Arguments& devices, const Path& directory)
    : ram_(guest.memory_mib), log_file_(directory / "qemu.log") {
  Launch launch(kit.qemu.command);
  // Android and recent distributions need more than the first x86-64 instruction set.
  launch.add_machine(guest, ram_.fd(), kit.with_kvm, "", "max,la57=off");
  launch.add(kit.firmware_arguments);
  console_ = launch.add_socket("console");
  launch.add({"-serial", "chardev:console"});
  launch.add(devices);
  launch.add(peripheral_arguments(options));
  launch.start(process_, log_file_);
}

DiskMachine::~DiskMachine() {
  constexpr int longest_wait_ms = 4000;
  console_.close();
  process_->signal(SIGTERM);
  // Process::wait_until() would throw after Ctrl-C.
  pollfd ended{process_->exit_fd(), POLLIN, 0};
  poll(&ended, 1, longest_wait_ms);
}

void DiskMachine::wait() {
  const int status = process_->wait();
  if (status == 0) return;
  throw failure("{}\n{}", describe_qemu_end(status), last_lines(read_file(log_file_), 10));
}

}  // namespace ipuemu
