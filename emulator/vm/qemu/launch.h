#pragma once

#include "base/process.h"
#include "cache/boot/guest_options.h"

namespace ipuemu {

/// Collects QEMU's command, and keeps its ends of the sockets open until it has started.
class Launch {
 public:
  explicit Launch(Command qemu) : command_(std::move(qemu)) {}

  void add(const Arguments& arguments);
  /// A q35 machine with the guest's processors, IOMMU and gdb stub, and no default devices.
  /// `features` is appended to -machine, and `tcg_cpu` is the processor to emulate without KVM.
  void add_machine(const GuestOptions& guest, int ram, bool with_kvm, std::string_view features,
                   const std::string& tcg_cpu);
  /// Adds a character device, and returns the host's end of it.
  Fd add_socket(const std::string& id);

  /// Starts QEMU, with whatever it prints going to `log_file`.
  void start(std::optional<Process>& process, const Path& log_file);

 private:
  Command command_;
  std::vector<Fd> far_ends_;
};

/// "QEMU died of signal 9" or "QEMU ended with status 1".
std::string describe_qemu_end(int status);

}  // namespace ipuemu
