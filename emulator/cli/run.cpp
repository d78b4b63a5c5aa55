#include <unistd.h>

#include "base/error.h"
#include "base/log.h"
#include "cli/guest_files.h"
#include "cli/machine_arguments.h"
#include "machine/server/device_server.h"
#include "vm/session/check_reporter.h"
#include "vm/session/session.h"

namespace ipuemu {
namespace {

class RunCommand : public Subcommand {
 public:
  void declare(Options& options) override {
    files_.declare(options);
    options.add("--timeout", "SECONDS",
                "End the command after this long; 0 never does (default 600)",
                [this](const std::string& text) { timeout_ = parse_number(text, 0, 1e7); });
    options.flag("--bare", "Boot without the camera hardware", machine_.guest.bare);
    options.list("command", "WORD", "The command and its arguments, after --", command_.arguments)
        .required = true;
    machine_.declare(options);
  }

  int run() override {
    files_.check();
    const MachineOptions machine = machine_.machine_options();
    Session session(machine, machine_.guest_options(machine.board));
    if (machine_.guest.bare) return run_in(session);

    CheckReporter checks(session.devices(), machine_.waived_checks);
    session.while_waiting([&] { checks.show_new(); });
    const int status = run_in(session);
    checks.audit(session);
    return checks.conclude(status);
  }

 private:
  int run_in(Session& session) {
    session.boot();
    files_.copy_in(session);
    command_.collect = false;
    command_.forward_input = isatty(STDIN_FILENO) == 0;

    session.set_time_limit(timeout_ > 0 ? std::optional(std::chrono::ceil<Duration>(
                                              std::chrono::duration<double>(timeout_)))
                                        : std::nullopt);
    JobResult result;
    try {
      result = session.run(command_);
    } catch (const Error& error) {
      if (error.status() == ExitStatus::timed_out) rescue_files(session);
      throw;
    }
    if (result.failure) throw failure("cannot start the command: {}", describe(*result.failure));
    session.set_time_limit(10min);
    files_.copy_out(session);
    session.set_time_limit(2min);
    return result.status;
  }

  void rescue_files(Session& session) const {
    try {
      session.set_time_limit(1min);
      files_.copy_out(session);
    } catch (const Error&) {
      log_warning("the guest's /out is lost");
    }
  }

  MachineArguments machine_;
  GuestFiles files_;
  GuestCommand command_;
  double timeout_ = 600;
};

const Registration<RunCommand> run_command("run", "Boot a guest and run one command in it");

}  // namespace
}  // namespace ipuemu
