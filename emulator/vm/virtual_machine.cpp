#include "vm/virtual_machine.h"

#include <fcntl.h>
#include <sys/socket.h>

#include <array>

#include "base/error.h"
#include "base/text.h"
#include "setup/guest_root.h"
#include "vm/initramfs.h"
#include "vm/qemu_arguments.h"

namespace ipuemu {
namespace {

/// Collects QEMU's command, and keeps its ends of the sockets open until it has started.
class Launch {
 public:
  explicit Launch(Command base) : command(std::move(base)) {}

  void add(const Arguments& arguments) {
    command.arguments.insert(command.arguments.end(), arguments.begin(), arguments.end());
  }

  /// Adds a character device, and returns the host's end of it.
  Fd add_socket(const std::string& id) {
    std::array<int, 2> ends{};
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0, ends.data()) != 0) {
      throw failure("cannot create a socket: {}", last_error());
    }
    far_ends_.emplace_back(ends[1]);
    command.inherited.push_back(ends[1]);
    add({"-chardev", fmt::format("socket,id={},fd={}", id, ends[1])});
    return Fd(ends[0]);
  }

  void add_disk(const std::string& id, const Path& image, unsigned slot) {
    add({"-drive",
         fmt::format("if=none,id={},format=raw,readonly=on,file.locking=off,file.filename={}", id,
                     qemu_escape(image)),
         "-device",
         fmt::format("virtio-blk-pci,drive={},addr={:02x}.0,disable-legacy=on", id, slot)});
  }

  Command command;

 private:
  std::vector<Fd> far_ends_;
};

Arguments machine_arguments(const GuestOptions& guest, bool with_kvm, int ram) {
  Arguments arguments{
      "-nodefaults",
      "-no-user-config",
      "-display",
      "none",
      "-machine",
      fmt::format("q35,memory-backend=ram,sata=off,smbus=off,smm=off,vmport=off,i8042=off{}",
                  guest.iommu && with_kvm ? ",kernel-irqchip=split" : ""),
      "-accel",
      with_kvm ? "kvm" : "tcg",
      "-cpu",
      with_kvm ? "host" : "qemu64",
      "-smp",
      std::to_string(guest.vcpus),
      "-m",
      std::to_string(guest.memory_mib),
      "-object",
      fmt::format("memory-backend-file,id=ram,size={}M,share=on,mem-path=/proc/self/fd/{}",
                  guest.memory_mib, ram)};
  if (guest.iommu) arguments.insert(arguments.end(), {"-device", "intel-iommu,caching-mode=on"});
  if (guest.gdb_socket) {
    arguments.insert(
        arguments.end(),
        {"-chardev", "socket,id=gdb,server=on,wait=off,path=" + qemu_escape(*guest.gdb_socket),
         "-gdb", "chardev:gdb"});
  }
  return arguments;
}

}  // namespace

BootKit::BootKit(const GuestOptions& guest)
    : qemu(find_qemu()),
      root_image(guest_root_image()),
      kernel(guest.kernel ? *guest.kernel : debian_kernel(default_kernel_release())),
      files(boot_files(kernel)),
      with_kvm(!kvm_obstacle(qemu, files.image)) {}

VirtualMachine::VirtualMachine(const BootKit& kit, const GuestOptions& guest,
                               const Arguments& devices, const Path& directory)
    : ram_(guest.memory_mib), log_file_(directory / "qemu.log") {
  fs::create_directory(directory / "modules");
  write_file(directory / "initramfs",
             make_initramfs(kit.kernel, kit.files, guest, directory / "modules"));

  Launch launch(kit.qemu.command);
  launch.command.inherited.push_back(ram_.fd());
  launch.add(machine_arguments(guest, kit.with_kvm, ram_.fd()));
  launch.add({"-kernel", kit.files.image, "-initrd", directory / "initramfs", "-append",
              kernel_command_line(guest, kit.with_kvm)});
  console_ = launch.add_socket("console");
  monitor_ = launch.add_socket("monitor");
  agent_ = launch.add_socket("agent");
  launch.add({"-serial", "chardev:console", "-mon", "chardev=monitor,mode=control", "-device",
              "virtio-serial-pci,addr=01.0,max_ports=2,disable-legacy=on", "-device",
              "virtserialport,chardev=agent"});
  launch.add_disk("root", kit.root_image, 2);
  launch.add_disk("modules", kit.files.module_image, 3);
  launch.add(devices);

  const Fd log(open(log_file_.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
  launch.command.output = launch.command.errors = log.get();
  process_.emplace(launch.command);
}

std::string VirtualMachine::last_words() const { return last_lines(read_file(log_file_), 10); }

void VirtualMachine::inject_nmi() {
  constexpr std::string_view commands = R"({"execute":"qmp_capabilities"}{"execute":"inject-nmi"})";
  send(monitor_.get(), commands.data(), commands.size(), MSG_NOSIGNAL);
}

}  // namespace ipuemu
