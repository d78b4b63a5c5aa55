#include "base/log.h"
#include "board/board.h"
#include "cli/subcommand.h"
#include "kernel/guest_kernel.h"
#include "setup/boot_files.h"
#include "setup/cache.h"
#include "setup/guest_root.h"
#include "setup/qemu.h"

namespace ipuemu {
namespace {

class SetupCommand : public Subcommand {
 public:
  void declare(Options&) override {}

  int run() override {
    const Qemu qemu = find_qemu();
    guest_root_image();
    guest_programs_image();
    const Kernel kernel = debian_kernel(default_kernel_release());
    for (const Board& board : built_in_boards()) {
      GuestOptions guest;
      prepare_kernel({}, board, guest);
    }
    const bool uses_kvm = !kvm_obstacle(qemu, boot_files(kernel).image);
    log_info("ready in {}: Linux {} under {}", cache_dir().string(), kernel.release,
             uses_kvm ? "KVM" : "TCG");
    return 0;
  }
};

const Registration<SetupCommand> setup_command(
    "setup", "Fill the cache with QEMU, a kernel and a guest root (automatic on first use)");

}  // namespace
}  // namespace ipuemu
