#pragma once

// What runs in a guest: commands and captures.

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "agent/capture_types.h"

namespace ipuemu {

enum class JobId : uint32_t {};

struct GuestCommand {
  std::vector<std::string> arguments;  ///< No shell is used; see shell_command().
  /// Collect its output in the result, or else pass it through to this program's own streams.
  bool collect = true;
  bool forward_input = false;  ///< Gives it this program's standard input.
  bool terminal = false;       ///< Runs it on a pseudo-terminal of the size of this program's.
};

inline GuestCommand shell_command(const std::string& script) { return {{"sh", "-c", script}}; }

/// Gets each frame as dequeued. The bytes are valid during the call, which must not use the
/// Session.
using FrameHandler =
    std::function<void(const CaptureFormat&, const FrameInfo&, std::span<const std::byte>)>;

/// What a job has done so far. The first group is a command's, the second a capture's.
struct JobResult {
  bool finished = false;
  int status = 0;  ///< The exit status, or 128 + the signal.
  std::optional<GuestFailure> failure;

  std::string output;
  std::string errors;

  CaptureFormat format;
  std::vector<ControlState> controls;
  std::vector<FrameInfo> frames;
};

/// "VIDIOC_STREAMON failed: Remote I/O error (EREMOTEIO)".
std::string describe(const GuestFailure& failure);

}  // namespace ipuemu
