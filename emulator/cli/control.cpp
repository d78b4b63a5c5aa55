#include "base/error.h"
#include "base/text.h"
#include "camera/scene/scene.h"
#include "cli/subcommand.h"
#include "vm/session/live_control.h"

namespace ipuemu {
namespace {

Path only_running_machine() {
  const std::vector<Path> sockets = find_control_sockets();
  if (sockets.empty()) throw bad_input("no `ipuemu shell` or `ipuemu serve` is running");
  if (sockets.size() > 1) {
    throw bad_input("several machines are running; choose one with --socket:\n  {}",
                    join({sockets.begin(), sockets.end()}, "\n  "));
  }
  return sockets.front();
}

class ControlCommand : public Subcommand {
 public:
  void declare(Options& options) override {
    options.text("--socket", "PATH", "Which machine, if several are running", socket_);
    options.list("command", "WORD", live_commands, words_).required = true;
  }

  int run() override {
    // The machine has another working directory.
    if (words_.size() == 2 && words_[0] == "scene" && !built_in_scene(words_[1]) &&
        fs::exists(words_[1])) {
      words_[1] = fs::absolute(words_[1]);
    }
    fmt::print("{}",
               send_live_command(socket_.empty() ? only_running_machine() : Path(socket_), words_));
    return 0;
  }

 private:
  std::string socket_;
  Arguments words_;
};

const Registration<ControlCommand> control_command(
    "control", "Inject faults or change the scene in a running `shell` or `serve`");

}  // namespace
}  // namespace ipuemu
