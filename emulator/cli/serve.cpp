#include <cstdio>

#include "base/log.h"
#include "base/private_dir.h"
#include "base/text.h"
#include "cli/machine_arguments.h"
#include "machine/device_server.h"
#include "vm/check_reporter.h"
#include "vm/live_control.h"
#include "vm/qemu_arguments.h"

namespace ipuemu {
namespace {

class ServeCommand : public Subcommand {
 public:
  void declare(Options& options) override {
    machine_.declare(options, false);
    options.integer("--memory", "The RAM in MiB that the arguments ask for (default 2048)",
                    memory_mib_, 256, 1 << 20);
  }

  int run() override {
    const MachineOptions machine = machine_.machine_options();
    const Path table = acpi_table(machine.board);
    const PrivateDir directory;
    DeviceServer devices(machine, directory.path());
    CheckReporter checks(devices, machine_.waived_checks);
    LiveControl control(devices, machine.stage, directory.path());

    log_info("serving board {} until Ctrl-C; `ipuemu control --socket {}` changes it",
             machine.board.name, shell_quote(control.socket().string()));
    log_info("start QEMU 10.1 or later with these arguments:");
    fmt::print(
        "-machine q35,memory-backend=ram -m {0} "
        "-object memory-backend-memfd,id=ram,size={0}M,share=on {1}\n",
        memory_mib_, shell_join(device_arguments(devices.endpoints(), table)));
    std::fflush(stdout);
    try {
      serve(devices, checks, control);
    } catch (const Interrupted&) {
      log_info("stopped");
    }
    return checks.conclude(0);
  }

 private:
  [[noreturn]] static void serve(DeviceServer& devices, CheckReporter& checks,
                                 LiveControl& control) {
    std::optional<std::string> reported;
    for (pollfd client{control.fd(), POLLIN, 0};;) {
      wait_for_events({&client, 1}, Clock::now() + 200ms);
      control.serve_waiting();
      checks.show_new();
      // A client that breaks the protocol is dropped, and the next may connect.
      const std::optional<std::string> cause = devices.failure();
      if (cause && std::exchange(reported, cause) != cause) log_error("{}", *cause);
    }
  }

  MachineArguments machine_;
  unsigned memory_mib_ = GuestOptions{}.memory_mib;
};

const Registration<ServeCommand> serve_command(
    "serve", "Run only the devices, and print the arguments for your own QEMU");

}  // namespace
}  // namespace ipuemu
