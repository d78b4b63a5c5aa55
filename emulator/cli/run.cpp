#include <unistd.h>

#include "base/error.h"
#include "cli/guest_files.h"
#include "cli/machine_arguments.h"
#include "machine/server/device_server.h"
#include "vm/session/change_watch.h"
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
    machine_.choose_board();
    const MachineOptions machine = machine_.machine_options();
    const GuestOptions guest = machine_.guest_options(machine.board);
    require_use_of_changes(machine.board, guest);
    Session session(machine, guest);
    ChangeWatch changes(guest);
    if (guest.bare) return changes.conclude(session, run_in(session, changes));

    CheckReporter checks(session.devices(), machine_.waived_checks);
    session.while_waiting([&] { checks.show_new(); });
    const int status = run_in(session, changes);
    checks.audit(session);
    return changes.conclude(session, checks.conclude(status));
  }

 private:
  int run_in(Session& session, ChangeWatch& changes) {
    session.boot();
    changes.look(session);
    files_.copy_in(session);
    command_.collect = false;
    command_.forward_input = isatty(STDIN_FILENO) == 0;

    session.set_time_limit(timeout_ > 0 ? std::optional(std::chrono::ceil<Duration>(
                                              std::chrono::duration<double>(timeout_)))
                                        : std::nullopt);
    JobResult result;
    files_.copy_out_after(session, [&] { result = session.run(command_); });
    if (result.failure) throw failure("cannot start the command: {}", describe(*result.failure));
    session.set_time_limit(2min);
    return result.status;
  }

  MachineArguments machine_;
  GuestFiles files_;
  GuestCommand command_;
  double timeout_ = 600;
};

const Registration<RunCommand> run_command("run", "Boot a guest and run one command in it");

}  // namespace
}  // namespace ipuemu
