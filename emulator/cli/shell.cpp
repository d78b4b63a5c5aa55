#include <termios.h>
#include <unistd.h>

#include <algorithm>

#include "base/error.h"
#include "base/log.h"
#include "base/private_dir.h"
#include "base/text.h"
#include "cli/guest_files.h"
#include "cli/machine_arguments.h"
#include "cli/own_guest.h"
#include "machine/server/device_server.h"
#include "vm/qemu/qemu_arguments.h"
#include "vm/session/change_watch.h"
#include "vm/session/check_reporter.h"
#include "vm/session/debugger.h"
#include "vm/session/live_control.h"
#include "vm/session/serial_console.h"
#include "vm/session/session.h"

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
    disk_.declare(options);
    machine_.declare(options);
  }

  int run() override { return disk_.wanted() ? run_disk() : run_built_in_guest(); }

 private:
  int run_built_in_guest() {
    files_.check();
    machine_.choose_board();
    const MachineOptions machine = machine_.machine_options();
    KernelOptions kernel_options = machine_.kernel_options();
    kernel_options.debug_info = gdb_;
    GuestOptions guest = machine_.plain_guest(machine.board);
    const GuestKernel kernel = prepare_kernel(kernel_options, machine.board, guest);
    require_use_of_changes(machine.board, guest);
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
    ChangeWatch changes(guest);
    changes.look(session);
    files_.copy_in(session);
    announce(control);
    if (gdb_) {
      log_info("to debug, in another terminal: gdb -x {}",
               shell_quote(write_gdb_script(session, kernel, *guest.gdb_socket).string()));
    }

    int status = 0;
    files_.copy_out_after(session, [&] { status = converse(session); });
    session.set_time_limit(2min);
    if (const std::string cause = changes.complaint(session); !cause.empty())
      log_warning("{}", cause);
    checks.audit(session);
    return checks.conclude(status);
  }

  int run_disk() {
    refuse_built_in_guest_options();
    const DiskOptions options = disk_.options();
    const MachineOptions machine = machine_.machine_options();
    const DiskBootKit kit(options);
    const Path table = disk_.lens().acpi_table_for(machine.board);
    const PrivateDir directory;
    GuestOptions guest = machine_.guest;
    if (gdb_) guest.gdb_socket = directory / "gdb.sock";

    DeviceServer devices(machine, directory.path());
    CheckReporter checks(devices, machine_.waived_checks);
    LiveControl control(devices, machine.stage, directory.path());
    DiskMachine qemu(kit, options, guest, device_arguments(devices.endpoints(), table),
                     directory.path());
    log_info("booting {} by {} on board {}; {}", options.disks[0].file.string(),
             options.firmware == BootFirmware::uefi ? "UEFI" : "BIOS", machine.board.name,
             options.writable ? "it keeps what the guest writes" : "it stays unchanged");
    announce(control);
    if (gdb_) {
      log_info("to debug, in another terminal: gdb -ex {} VMLINUX",
               shell_quote("target remote " + guest.gdb_socket->string()));
    }
    log_info("this terminal is the guest's serial port; Ctrl-] switches the machine off");

    SerialConsole console(qemu.console_fd(), STDIN_FILENO, STDOUT_FILENO);
    const RawTerminal terminal;
    const SerialConsole::End end = console.converse([&] {
      if (const auto cause = devices.failure()) {
        throw failure("the emulated devices failed: {}", *cause);
      }
      checks.show_new();
      control.serve_waiting();
    });
    if (end == SerialConsole::End::closed) qemu.wait();
    if (!console.crash().empty()) {
      throw Error(ExitStatus::guest_crashed, "the guest's kernel crashed: " + console.crash());
    }
    log_info("{}", no_idle_checks);
    return checks.conclude(0);
  }

  void refuse_built_in_guest_options() const {
    if (files_.given()) {
      throw bad_input("--in and --out do not reach a guest on a disk; use --share DIR");
    }
    for (const char* name : {"--kernel", "--driver", "--make-var", "--patch", "--profile",
                             "--append", "--debug-memory", "--no-firmware", "--container"}) {
      if (std::ranges::count(machine_.given, name) != 0) {
        throw bad_input("{} does not go with --disk, which boots the image's own kernel", name);
      }
    }
  }

  static void announce(const LiveControl& control) {
    log_info("`ipuemu control --socket {}` injects faults and changes the scene",
             shell_quote(control.socket().string()));
  }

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
  DiskArguments disk_;
  bool gdb_ = false;
};

const Registration<ShellCommand> shell_command(
    "shell", "Boot a guest and open a shell in it, or boot a disk image");

}  // namespace
}  // namespace ipuemu
