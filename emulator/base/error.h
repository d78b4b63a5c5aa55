#pragma once

#include <fmt/core.h>

#include <stdexcept>
#include <string>

namespace ipuemu {

/// The program's exit statuses. They are a public interface.
enum class ExitStatus : int {
  success = 0,
  scenario_failed = 1,
  bad_input = 2,
  guest_crashed = 120,
  check_violated = 121,
  timed_out = 124,
  infrastructure = 125,  ///< `git bisect run` skips a revision on this one.
};

/// A failure with a message for the user and the status that the program ends with.
class Error : public std::runtime_error {
 public:
  Error(ExitStatus status, const std::string& message);
  ExitStatus status() const { return status_; }

 private:
  ExitStatus status_;
};

/// The user's arguments or files are wrong.
template <class... Args>
Error bad_input(fmt::format_string<Args...> format, Args&&... args) {
  return {ExitStatus::bad_input, fmt::format(format, std::forward<Args>(args)...)};
}

/// Set-up, a build or the emulator itself failed.
template <class... Args>
Error failure(fmt::format_string<Args...> format, Args&&... args) {
  return {ExitStatus::infrastructure, fmt::format(format, std::forward<Args>(args)...)};
}

}  // namespace ipuemu
