#pragma once

#include "vm/session/kernel_log.h"

namespace ipuemu {

/// Follows a guest's kernel through two streams: the whole log, which the agent forwards while it
/// can, and the serial console, which has only warnings and worse but works in a panic.
class KernelWatch {
 public:
  void hear_log(std::string_view text);
  void hear_console(std::string_view text);
  /// The kernel's clock is about to start again.
  void expect_reboot();

  bool crashed() const { return crash_start_.has_value(); }
  /// Whether a panic has said its last word.
  bool halted() const { return halted_; }

  /// Adds to the log what the agent did not live to forward.
  void complete_from_console();
  const std::vector<KernelLine>& log() const { return log_; }

  /// The report of the first crash, after the few lines that led to it.
  std::string crash_report();
  /// The last warnings and errors of this boot, from the agent's start on.
  std::string recent_trouble(size_t most_lines = 12) const;
  /// The log from the line at `index` on.
  std::string since(size_t index) const;
  /// What the console got from others than the kernel: the firmware, or a failing init.
  const std::string& stray_console_text() const { return stray_; }

 private:
  std::vector<KernelLine> log_;
  size_t boot_start_ = 0;
  std::vector<KernelLine> console_;
  std::string partial_log_line_;
  std::string partial_console_line_;
  std::string stray_;
  std::optional<std::chrono::microseconds> crash_start_;
  /// The agent's copies of lines up to this time would be repeats.
  std::optional<std::chrono::microseconds> completed_until_;
  bool halted_ = false;
};

}  // namespace ipuemu
