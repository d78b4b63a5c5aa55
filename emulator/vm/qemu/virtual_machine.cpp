#include "vm/qemu/virtual_machine.h"

#include <sys/socket.h>

#include "base/error.h"
#include "base/text.h"
#include "cache/boot/guest_root.h"
#include "vm/qemu/initramfs.h"
#include "vm/qemu/launch.h"
#include "vm/qemu/qemu_arguments.h"

namespace ipuemu {
namespace {

Arguments read_only_disk(const std::string& id, const Path& image, unsigned slot) {
  return {"-drive",
          fmt::format("if=none,id={},format=raw,readonly=on,file.locking=off,file.filename={}", id,
                      qemu_escape(image)),
          "-device",
          fmt::format("virtio-blk-pci,drive={},addr={:02x}.0,disable-legacy=on", id, slot)};
}

}  // namespace

BootKit::BootKit(const GuestOptions& guest)
    : qemu(find_qemu()),
      root_image(guest_root_image()),
      programs_image(guest_programs_image()),
      kernel(guest.kernel ? *guest.kernel : debian_kernel(default_kernel_release())),
      files(boot_files(kernel)),
      with_kvm(!kvm_obstacle(qemu, files.image)) {}

VirtualMachine::VirtualMachine(const BootKit& kit, const GuestOptions& guest,
                               const Arguments& devices, const Path& directory)
    : ram_(guest.memory_mib), log_file_(directory / "qemu.log") {
  fs::create_directory(directory / "modules");
  write_initramfs(directory / "initramfs", kit.kernel, kit.files, guest, directory / "modules");

  Launch launch(kit.qemu.command);
  launch.add_machine(guest, ram_.fd(), kit.with_kvm,
                     ",sata=off,smbus=off,smm=off,vmport=off,i8042=off", "qemu64");
  launch.add({"-display", "none"});
  launch.add({"-kernel", kit.files.image, "-initrd", directory / "initramfs", "-append",
              kernel_command_line(guest, kit.with_kvm)});
  console_ = launch.add_socket("console");
  monitor_ = launch.add_socket("monitor");
  agent_ = launch.add_socket("agent");
  launch.add({"-serial", "chardev:console", "-mon", "chardev=monitor,mode=control", "-device",
              "virtio-serial-pci,addr=01.0,max_ports=2,disable-legacy=on", "-device",
              "virtserialport,chardev=agent"});
  launch.add(read_only_disk("root", kit.root_image, 2));
  launch.add(read_only_disk("modules", kit.files.module_image, 3));
  launch.add(read_only_disk("programs", kit.programs_image, 4));
  launch.add(devices);
  launch.start(process_, log_file_);
}

std::string VirtualMachine::last_words() const { return last_lines(read_file(log_file_), 10); }

void VirtualMachine::inject_nmi() {
  constexpr std::string_view commands = R"({"execute":"qmp_capabilities"}{"execute":"inject-nmi"})";
  send(monitor_.get(), commands.data(), commands.size(), MSG_NOSIGNAL);
}

}  // namespace ipuemu
