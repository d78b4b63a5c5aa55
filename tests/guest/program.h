#pragma once

// Runs the built `ipuemu` as a user would.

#include "base/process.h"

namespace ipuemu {

Command ipuemu_command(const Arguments& arguments);
/// A run that takes over ten minutes has status 124.
ProcessResult run_ipuemu(const Arguments& arguments);
/// `ipuemu run OPTIONS -- sh -c SCRIPT`.
ProcessResult run_in_guest(const std::string& script, Arguments options = {});

/// An `ipuemu` that runs while the test goes on, with both its streams in one text.
class BackgroundRun {
 public:
  explicit BackgroundRun(Command command);

  Process& process() { return *process_; }
  /// Reads until the text has appeared, and says whether it did before the end or a time limit.
  bool wait_for(std::string_view expected);
  /// Drops the text up to the end of `seen`, which has appeared.
  void forget_through(std::string_view seen) { text_.erase(0, text_.find(seen) + seen.size()); }
  /// Reads to the end, and returns the exit status.
  int finish();
  const std::string& text() const { return text_; }

 private:
  bool read_more(Clock::time_point deadline);

  Pipe pipe_;
  std::optional<Process> process_;
  std::string text_;
};

}  // namespace ipuemu
