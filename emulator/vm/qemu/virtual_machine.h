#pragma once

#include "base/process.h"
#include "cache/boot/boot_files.h"
#include "cache/boot/guest_options.h"
#include "cache/boot/qemu.h"
#include "vm/qemu/guest_ram.h"

namespace ipuemu {

/// What a boot needs from the cache.
struct BootKit {
  explicit BootKit(const GuestOptions& guest);

  Qemu qemu;
  Path root_image;
  Path programs_image;
  Kernel kernel;
  BootFiles files;
  bool with_kvm;
};

/// A running QEMU, and the host's ends of its lines.
class VirtualMachine {
 public:
  VirtualMachine(const BootKit& kit, const GuestOptions& guest, const Arguments& devices,
                 const Path& directory);

  const GuestRam& ram() const { return ram_; }
  int agent_fd() const { return agent_.get(); }
  int console_fd() const { return console_.get(); }
  Process& process() { return *process_; }
  /// The last lines that QEMU itself printed.
  std::string last_words() const;

  /// The guest's kernel answers this with a panic, which shows where it is stuck.
  void inject_nmi();

 private:
  GuestRam ram_;
  Path log_file_;
  Fd agent_;
  Fd console_;
  Fd monitor_;
  std::optional<Process> process_;
};

}  // namespace ipuemu
