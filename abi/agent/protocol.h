#pragma once

// The messages between the host and the agent, over a virtio serial port. Both ends come from one
// build, so the protocol has no version.

#include <algorithm>
#include <cstring>
#include <optional>
#include <span>
#include <stdexcept>
#include <string_view>
#include <tuple>
#include <type_traits>

#include "agent/capture_types.h"

namespace ipuemu::protocol {

/// Each kind's comment names its payload.
enum class Kind : uint32_t {
  // From the host, to start a job.
  execute,        ///< Execute
  capture,        ///< Capture
  receive_files,  ///< Nothing; `entry` and `data` follow, then `end_of_data`.
  send_files,     ///< A folder's path
  operate,        ///< Operation
  // From the host, about a running job.
  kill,
  stop,
  frame_taken,
  resize,  ///< WindowSize
  // Either way.
  entry,  ///< FileEntry
  data,   ///< Bytes of a file, or of standard input or output
  end_of_data,
  // From the agent.
  ready,
  kernel_log,  ///< Text
  errors,      ///< Bytes of standard error
  data_taken,
  format,    ///< CaptureFormat
  controls,  ///< A vector of ControlState
  pages,     ///< BufferPages
  frame,     ///< Frame
  failure,   ///< GuestFailure
  finished,  ///< The exit status, an int32_t
};

struct Header {
  uint32_t job = 0;
  Kind kind{};
  uint32_t size = 0;
};

constexpr size_t largest_payload = 128 << 10;
constexpr size_t data_chunk = 32'000;

struct Message {
  uint32_t job = 0;
  Kind kind{};
  std::string payload{};
};

struct WindowSize {
  uint16_t rows = 0;
  uint16_t columns = 0;
};

struct Execute {
  std::vector<std::string> arguments;
  std::string terminal_type;  ///< Empty for pipes.
  WindowSize window;
};

struct Capture {
  CaptureRequest request;
  bool lockstep = false;
  bool with_pixels = false;  ///< Each buffer waits for `frame_taken` before it is queued again.
};

enum class Action : uint32_t {
  flush_log,
  load_drivers,
  unload_drivers,
  unbind,
  bind,
  firmware_path,
  survey,  ///< Answers with a Survey.
  release_hardware,
  settle,
  suspend,
  show_blocked_tasks,
  reboot,
  power_off,
};

inline constexpr const char* ipu_in_sysfs = "/sys/bus/pci/devices/0000:00:05.0";

struct Operation {
  Action action{};
  std::string device{};  ///< "ipu", "isys", "psys", "port/N" or "BUS/NAME".
};

struct Survey {
  std::vector<std::string> bound_modules;
  std::vector<std::string> idle_modules;  ///< Their drivers have no device.
  std::string ipu_module;
  std::vector<std::string> entities;
};

struct FileEntry {
  std::string path;
  uint32_t mode = 0;  ///< As in stat: a folder or a regular file.
};

/// A stretch of guest-physical memory.
struct PageRun {
  uint64_t address = 0;
  uint64_t size = 0;
};

/// The next part of a buffer. The host reads frames straight from guest RAM, because copying them
/// on an emulated CPU is slow.
struct BufferPages {
  uint32_t buffer = 0;
  std::vector<PageRun> runs;
};

struct Frame {
  uint32_t buffer = 0;
  FrameInfo info;
};

// The fields of each payload that holds text or lists. The others travel as their bytes.
inline auto fields(ControlSetting& v) { return std::tie(v.name, v.value, v.at_frame); }
inline auto fields(ControlState& v) { return std::tie(v.name, v.value, v.minimum, v.maximum); }
inline auto fields(GuestFailure& v) { return std::tie(v.call, v.error, v.detail, v.bad_request); }
inline auto fields(Execute& v) { return std::tie(v.arguments, v.terminal_type, v.window); }
inline auto fields(Capture& v) { return std::tie(v.request, v.lockstep, v.with_pixels); }
inline auto fields(Operation& v) { return std::tie(v.action, v.device); }
inline auto fields(FileEntry& v) { return std::tie(v.path, v.mode); }
inline auto fields(BufferPages& v) { return std::tie(v.buffer, v.runs); }
inline auto fields(CaptureFormat& v) {
  return std::tie(v.width, v.height, v.stride, v.fourcc, v.buffer_size, v.sensor, v.node);
}
inline auto fields(CaptureRequest& v) {
  return std::tie(v.port, v.width, v.height, v.smallest_size, v.fourcc, v.frames, v.buffers,
                  v.cycles, v.frame_timeout_ms, v.controls, v.stream);
}
inline auto fields(Survey& v) {
  return std::tie(v.bound_modules, v.idle_modules, v.ipu_module, v.entities);
}

struct Malformed : std::runtime_error {
  Malformed() : std::runtime_error("the guest's agent sent a malformed message") {}
};

template <class T>
void put(std::string& out, T& value) {
  if constexpr (std::is_trivially_copyable_v<T>) {
    out.append(reinterpret_cast<const char*>(&value), sizeof value);
  } else if constexpr (requires { value.size(); }) {
    auto count = static_cast<uint32_t>(value.size());
    put(out, count);
    for (auto& element : value) put(out, element);
  } else {
    std::apply([&](auto&... field) { (put(out, field), ...); }, fields(value));
  }
}

template <class T>
void take(std::string_view& in, T& value) {
  if constexpr (std::is_same_v<T, bool>) {
    uint8_t byte = 0;
    take(in, byte);
    value = byte != 0;
  } else if constexpr (std::is_trivially_copyable_v<T>) {
    if (in.size() < sizeof value) throw Malformed();
    in.copy(reinterpret_cast<char*>(&value), sizeof value);
    in.remove_prefix(sizeof value);
  } else if constexpr (requires { value.size(); }) {
    uint32_t count = 0;
    take(in, count);
    if (count > in.size()) throw Malformed();
    value.resize(count);
    for (auto& element : value) take(in, element);
  } else {
    std::apply([&](auto&... field) { (take(in, field), ...); }, fields(value));
  }
}

template <class T>
std::string encode(T value) {
  std::string out;
  put(out, value);
  return out;
}

template <class T>
T decode(std::string_view in) {
  T value{};
  take(in, value);
  if (!in.empty()) throw Malformed();
  return value;
}

inline std::string to_wire(const Message& message) {
  const auto size = static_cast<uint32_t>(message.payload.size());
  return encode(Header{message.job, message.kind, size}) + message.payload;
}

/// Removes the first message from the bytes received so far, if it is complete.
inline std::optional<Message> from_wire(std::string& received) {
  if (received.size() < sizeof(Header)) return std::nullopt;
  const auto header = decode<Header>(std::string_view(received).substr(0, sizeof(Header)));
  if (header.size > largest_payload) throw Malformed();
  if (received.size() < sizeof header + header.size) return std::nullopt;
  Message message{header.job, header.kind, received.substr(sizeof header, header.size)};
  received.erase(0, sizeof header + header.size);
  return message;
}

}  // namespace ipuemu::protocol
