#include "base/log.h"
#include "cache/boot/boot_files.h"
#include "cache/boot/guest_root.h"
#include "cache/boot/qemu.h"
#include "cache/modules/guest_kernel.h"
#include "cache/store/cache.h"
#include "cli/subcommand.h"
#include "machine/board/board.h"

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
