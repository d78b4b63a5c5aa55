#pragma once

#include <poll.h>

#include <chrono>
#include <optional>

#include "ipuhal/buffer.h"
#include "ipuhal/metadata.h"

namespace ipuemu::hal {

using Deadline = std::chrono::steady_clock::time_point;
inline constexpr Deadline no_deadline = Deadline::max();

inline Deadline now() { return std::chrono::steady_clock::now(); }

inline Error illegal(const std::string& message) {
  return {Error::Code::illegal_argument, message};
}
inline Error internal(const std::string& message) { return {Error::Code::internal, message}; }
/// "`what` failed", with the text of errno.
Error system_failure(const std::string& what);

/// For trouble that the HAL recovers from, and that no callback reports.
void warn(const std::string& text);
std::string to_string(Size size);

UniqueFd open_device(const std::string& path);
UniqueFd duplicate(int fd);
/// An ioctl that may fail, as at the end of an enumeration.
bool try_ioctl(const UniqueFd& file, unsigned long request, void* argument);
void must_ioctl(const UniqueFd& file, const char* name, unsigned long request, void* argument);

/// False if the deadline came first.
bool wait_for_any(std::span<pollfd> watched, Deadline deadline);
bool is_readable(int fd);

/// Wakes a thread that waits for watch().
class Doorbell {
 public:
  Doorbell();
  void ring() const;
  void clear() const;
  pollfd watch() const { return {file_.get(), POLLIN, 0}; }

 private:
  UniqueFd file_;
};

}  // namespace ipuemu::hal
