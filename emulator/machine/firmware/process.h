#pragma once

#include <runner/protocol.h>

#include <vector>

#include "base/process.h"

namespace ipuemu {

/// One firmware library in a process of its own. Nothing that it does can block the caller for
/// long, unless a debugger holds it.
class FirmwareProcess {
 public:
  struct Launch {
    Path library;
    Arguments environment;
    bool debugged = false;  ///< No time limits apply.
  };

  struct Message {
    RunnerKind kind = runner_done;
    uint32_t small = 0;
    uint64_t large = 0;
    std::string payload{};

    // The two texts of a payload.
    std::string name() const { return payload.substr(0, payload.find('\0')); }
    std::string text() const;
  };

  /// What receive() throws when the firmware is no more.
  struct Death {
    bool hung = false;
    std::string report;  ///< What happened, then where.
  };

  /// What a library needs in its environment, which is a sanitizer's runtime if it has one.
  static Arguments environment_for(const Path& library, std::string_view contents);

  /// Throws Error.
  explicit FirmwareProcess(const Launch& launch);

  pid_t pid() const { return process_->pid(); }
  bool has_debugger() const;
  /// Starts the count of what one handler may use.
  void begin(RunnerKind handler, uint32_t argument = 0);
  void reply(const Message& message);
  Message receive();
  /// While the firmware waits for a reply: where it made the call. Empty, or lines that start
  /// with a newline.
  std::string backtrace();
  /// Ends a firmware that waits for a reply.
  Death hang(const std::string& how);

 private:
  enum class Wait { message, closed, overdue };

  Wait wait(Duration allowance, Message& message);
  Duration processor_time() const;
  std::string status_field(std::string_view name) const;
  Death post_mortem(Message first);

  bool debugged_;
  Path library_;
  Fd socket_;
  std::optional<Process> process_;
  std::vector<char> packet_;
  bool loading_ = true;
  size_t calls_ = 0;
  Duration slept_{};     ///< In this handler.
  Duration began_at_{};  ///< The processor time at its start.
};

}  // namespace ipuemu
