#pragma once

#include <functional>
#include <string>

#include "base/interrupt.h"

namespace ipuemu {

/// Joins the user's terminal to the serial port of a guest that has no agent, and watches what
/// passes for a crash of the guest's kernel.
class SerialConsole {
 public:
  enum class End { closed, quit_key, panic };
  /// Ctrl-]
  static constexpr char quit_key = '\x1d';

  SerialConsole(int port, int input, int output) : port_(port), input_(input), output_(output) {}

  /// Calls `periodic` at least every 200 ms. The end of the input does not end the conversation.
  End converse(const std::function<void()>& periodic);
  /// The first line of the first oops or panic; empty if there was none.
  const std::string& crash() const { return crash_; }

 private:
  /// Each returns false when the conversation is over.
  bool pass_output();
  bool take_input();
  void watch_line(std::string_view line);

  int port_;
  int input_;
  int output_;
  std::string unsent_;
  std::string line_;
  std::string crash_;
  bool halted_ = false;
};

}  // namespace ipuemu
