#include <termios.h>
#include <unistd.h>

#include "base/log.h"
#include "base/private_dir.h"
#include "base/text.h"
#include "cli/guest_files.h"
#include "cli/machine_arguments.h"
#include "kernel/debugger.h"
#include "machine/device_server.h"
#include "vm/check_reporter.h"
#include "vm/live_control.h"
#include "vm/session.h"

namespace ipuemu {
namespace {

/// While it exists, every key goes to the guest, Ctrl-C too.
class RawTerminal {
 public:
  RawTerminal() : active_(tcgetattr(STDIN_FILENO, &saved_) == 0) {
    if (!active_) return;
    termios raw = saved_;
    cfmakeraw(&raw);
    raw.c_oflag = saved_.c_oflag;  // Our own lines still need their carriage returns.
    tcsetattr(STDIN_FILENO, TCSADRAIN, &raw);
  }
  ~RawTerminal() {
    if (active_) tcsetattr(STDIN_FILENO, TCSADRAIN, &saved_);
  }

  bool active() const { return active_; }

 private:
  termios saved_{};
  bool active_;
};

class ShellCommand : public Subcommand {
 public:
  void declare(Options& options) override {
    files_.declare(options);
    options.flag("--gdb", "Let gdb attach to the kernel, with the modules' symbols", gdb_);
    machine_.declare(options);
  }

  int run() override {
    files_.check();
    const MachineOptions machine = machine_.machine_options();
    KernelOptions kernel_options = machine_.kernel_options();
    kernel_options.debug_info = gdb_;
    GuestOptions guest = machine_.guest;
    const GuestKernel kernel = prepare_kernel(kernel_options, machine.board, guest);
    std::optional<PrivateDir> gdb_folder;
    if (gdb_) guest.gdb_socket = gdb_folder.emplace() / "gdb.sock";

    Session session(machine, guest);
    CheckReporter checks(session.devices(), machine_.waived_checks);
    LiveControl control(session.devices(), machine.stage, session.directory());
    session.while_waiting([&] {
      checks.show_new();
      control.serve_waiting();
    });
    log_info("booting Linux {} on board {}", kernel.kernel.release, machine.board.name);
    session.boot();
    files_.copy_in(session);
    log_info("`ipuemu control --socket {}` injects faults and changes the scene",
             shell_quote(control.socket().string()));
    if (gdb_) {
      log_info("to debug, in another terminal: gdb -x {}",
               shell_quote(write_gdb_script(session, kernel, *guest.gdb_socket).string()));
    }

    const int status = converse(session);
    files_.copy_out(session);
    session.set_time_limit(2min);
    checks.audit(session);
    return checks.conclude(status);
  }

 private:
  static int converse(Session& session) {
    const RawTerminal terminal;
    session.set_time_limit(std::nullopt);
    return session
        .run({.arguments = {"sh"},
              .collect = false,
              .forward_input = true,
              .terminal = terminal.active()})
        .status;
  }

  MachineArguments machine_;
  GuestFiles files_;
  bool gdb_ = false;
};

const Registration<ShellCommand> shell_command("shell", "Boot a guest and open a shell in it");

}  // namespace
}  // namespace ipuemu
