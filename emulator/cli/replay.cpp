#include "machine/recording/replay.h"

#include <algorithm>
#include <map>
#include <thread>

#include "base/error.h"
#include "base/log.h"
#include "base/printable.h"
#include "base/text.h"
#include "cli/subcommand.h"
#include "machine/firmware/choice.h"

namespace ipuemu {
namespace {

class ReplayCommand : public Subcommand {
 public:
  void declare(Options& options) override {
    options.text("recording", "FILE", "What --record wrote", recording_).required = true;
    options.list("--firmware", "LIB", "Run this library or packed container, or `reference`",
                 firmware_);
    options
        .add("--ignore", "reads|interrupts|messages|frames|checks", "Do not compare these",
             [this](const std::string& what) { ignore(what); })
        .repeats = true;
    options.flag("--gdb", "Wait for a debugger to attach to the firmware", debug_);
    options
        .text("--trace", "FILE",
              "Write registers, firmware messages and I2C by name (*.json is for Perfetto)", trace_)
        .writes = true;
  }

  int run() override {
    if (debug_ && firmware_.empty()) throw bad_input("--gdb needs --firmware");
    if (!firmware_.empty()) options_.firmware = load_firmware(firmware_, debug_);
    options_.trace_file = trace_;
    options_.worker_threads = std::clamp(std::thread::hardware_concurrency(), 1U, 8U);
    const ReplayResult result = replay(recording_, options_);

    for (const Finding& finding : result.findings) log_info("{}", printable(describe(finding)));
    if (result.difference) {
      fmt::print("the replay differs after register access {}:\n{}", result.accesses,
                 printable(prefix_lines("  ", *result.difference)));
      return static_cast<int>(ExitStatus::scenario_failed);
    }
    fmt::print(
        "{}{}: {} register accesses, {} interrupts, {} messages and {} frames in {:.3f} s "
        "of simulated time\n",
        result.cut_short ? "no difference up to the cut" : "identical",
        options_.ignored.empty() ? "" : " but for what is ignored", result.accesses,
        result.interrupts, result.messages, result.frames, seconds(result.time));
    if (result.cut_short) {
      throw bad_input("the recording was cut short at {:.6f} s, so the rest of its run is unknown",
                      seconds(result.time));
    }
    return 0;
  }

 private:
  void ignore(const std::string& what) {
    using enum Record::Kind;
    const std::map<std::string, std::vector<Record::Kind>> known{
        {"reads", {read_result}},
        {"interrupts", {intx, msi}},
        {"messages", {message, unrecorded}},
        {"frames", {frame}},
        {"checks", {check}}};
    if (!known.contains(what)) {
      throw bad_input("{}", unknown_name("output", what,
                                         {"reads", "interrupts", "messages", "frames", "checks"}));
    }
    options_.ignored.insert(options_.ignored.end(), known.at(what).begin(), known.at(what).end());
  }

  std::string recording_;
  std::vector<std::string> firmware_;
  std::string trace_;
  bool debug_ = false;
  ReplayOptions options_;
};

const Registration<ReplayCommand> replay_command(
    "replay", "Run a recording again without QEMU, and name the first difference");

}  // namespace
}  // namespace ipuemu
