#include "vm/disk_machine.h"

#include <unistd.h>

#include <csignal>

#include "base/error.h"
#include "base/text.h"
#include "setup/packages.h"
#include "vm/launch.h"
#include "vm/qemu_arguments.h"

namespace ipuemu {
namespace {

Arguments drive_arguments(const DiskOptions& options, size_t index) {
  const DiskImage& disk = options.disks[index];
  // With no format named, QEMU finds it, and keeps a guest from making a raw image look like
  // another format, which could name the host's files.
  std::string drive = fmt::format("if=none,id=disk{},file={}", index, qemu_escape(disk.file));
  std::string device = "virtio-blk-pci";
  if (disk.is_optical) {
    drive += ",media=cdrom,readonly=on";
    device = fmt::format("ide-cd,bus=ide.{}", index);
  } else {
    if (!options.writable) drive += ",snapshot=on";
    if (options.bus == DiskBus::sata) device = fmt::format("ide-hd,bus=ide.{}", index);
    if (options.bus == DiskBus::nvme) device = fmt::format("nvme,serial=disk{}", index);
  }
  return {"-drive", drive, "-device",
          fmt::format("{0},drive=disk{1},bootindex={1}", device, index)};
}

Arguments uefi_arguments() {
  const Path folder = unpack_packages({"uefi", {"ovmf"}}) / "usr/share/OVMF";
  return {
      "-drive", "if=pflash,format=raw,readonly=on,file=" + qemu_escape(folder / "OVMF_CODE_4M.fd"),
      "-drive", "if=pflash,format=raw,snapshot=on,file=" + qemu_escape(folder / "OVMF_VARS_4M.fd")};
}

bool opens_window(const std::string& display) {
  return display.starts_with("sdl") || display.starts_with("gtk");
}

}  // namespace

Arguments peripheral_arguments(const DiskOptions& options) {
  Arguments arguments{"-display", options.display.empty() ? "none" : options.display};
  const auto add = [&](const Arguments& more) {
    arguments.insert(arguments.end(), more.begin(), more.end());
  };
  // Boot loaders and desktops expect a graphics card even when nobody looks.
  add({"-device", "VGA", "-device", "virtio-rng-pci"});
  if (!options.display.empty()) add({"-device", "qemu-xhci", "-device", "usb-tablet"});
  for (size_t index = 0; index < options.disks.size(); ++index) {
    add(drive_arguments(options, index));
  }
  if (options.network) {
    add({"-netdev", "user,id=network", "-device", "virtio-net-pci,netdev=network,romfile="});
  }
  if (!options.shared_folder.empty()) {
    add({"-fsdev",
         "local,id=share,security_model=none,multidevs=remap,path=" +
             qemu_escape(options.shared_folder),
         "-device", "virtio-9p-pci,fsdev=share,mount_tag=share"});
  }
  add(options.more_arguments);
  return arguments;
}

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
  // These have fixed slots, so they come before the devices that take any free one.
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
