#include "vm/qemu/launch.h"

#include <fcntl.h>
#include <sys/socket.h>

#include <array>

#include "base/error.h"
#include "vm/qemu/qemu_arguments.h"

namespace ipuemu {

void Launch::add(const Arguments& arguments) {
  command_.arguments.insert(command_.arguments.end(), arguments.begin(), arguments.end());
}

void Launch::add_machine(const GuestOptions& guest, int ram, bool with_kvm,
                         std::string_view features, const std::string& tcg_cpu) {
  command_.inherited.push_back(ram);
  add({"-nodefaults", "-no-user-config", "-machine",
       fmt::format("q35,memory-backend=ram{}{}", features,
                   guest.iommu && with_kvm ? ",kernel-irqchip=split" : "")});
  add({"-accel", with_kvm ? "kvm" : "tcg", "-cpu", with_kvm ? "host" : tcg_cpu});
  add({"-smp", std::to_string(guest.vcpus), "-m", std::to_string(guest.memory_mib)});
  add({"-object",
       fmt::format("memory-backend-file,id=ram,size={}M,share=on,mem-path=/proc/self/fd/{}",
                   guest.memory_mib, ram)});
  if (guest.iommu) add({"-device", "intel-iommu,caching-mode=on"});
  if (guest.gdb_socket) {
    add({"-chardev", "socket,id=gdb,server=on,wait=off,path=" + qemu_escape(*guest.gdb_socket),
         "-gdb", "chardev:gdb"});
  }
}

Fd Launch::add_socket(const std::string& id) {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0, ends.data()) != 0) {
    throw failure("cannot create a socket: {}", last_error());
  }
  far_ends_.emplace_back(ends[1]);
  command_.inherited.push_back(ends[1]);
  add({"-chardev", fmt::format("socket,id={},fd={}", id, ends[1])});
  return Fd(ends[0]);
}

void Launch::start(std::optional<Process>& process, const Path& log_file) {
  const Fd log(open(log_file.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
  command_.output = command_.errors = log.get();
  process.emplace(command_);
}

std::string describe_qemu_end(int status) {
  return status > 128 ? fmt::format("QEMU died of signal {}", status - 128)
                      : fmt::format("QEMU ended with status {}", status);
}

}  // namespace ipuemu
