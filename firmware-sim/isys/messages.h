#pragma once

// What the ISYS firmware of any generation is told and answers, apart from its encoding.

#include <bitset>
#include <vector>

#include "messages/isys.h"
#include "runtime/syscom.h"

namespace ipuemu::firmware::isys {

enum class CommandType : uint8_t {
  open,
  start,
  capture,
  abort,
  flush,
  close,
  start_empty,
  unknown
};

struct Command {
  uint64_t handle;  ///< The driver's own; every response to the command echoes it.
  Iova payload;
  uint16_t stream;
  CommandType type;
  uint16_t number;  ///< The type, as the driver wrote it.
  bool force;       ///< A flush that does not wait for frames.
};

/// Up to capture_done, with the IPU7's numbers.
enum class ResponseType : uint8_t {
  open_done,
  start_ack,
  capture_ack,
  abort_ack,
  flush_ack,
  close_ack,
  pin_data_ready,
  frame_start,
  frame_end,
  start_done,
  capture_done,
  dropped_start,
  dropped_end,
  start_empty_ack,
};
constexpr size_t response_type_count = 14;

/// The responses that the driver has asked for, and those that come with an interrupt.
struct Subscriptions {
  void add(ResponseType type, bool with_response, bool with_interrupt) {
    respond[static_cast<size_t>(type)] = with_response;
    interrupt[static_cast<size_t>(type)] = with_interrupt;
  }
  Subscriptions operator|(const Subscriptions& other) const {
    return {respond | other.respond, interrupt | other.interrupt};
  }

  std::bitset<response_type_count> respond;
  std::bitset<response_type_count> interrupt;
};

/// What goes wrong alike in every generation. Each ABI has its own codes.
enum class Problem {
  unknown_command,
  wrong_queue,
  stream_state,
  capture_state,
  unreadable_payload,
  no_resources,
  no_command_slot,
  bad_buffer,
  cannot_prepare,
  frame_dropped,
  packet_header,
  payload_crc,
  lost_sync,
  overflow,
  bad_frame_size,
};
constexpr size_t problem_count = 15;

/// Why a command is refused: for the driver, and for its author.
struct Refusal {
  ErrorReport error;
  std::string reason;
};

/// How the DMA stores one output pin.
struct Pin {
  uint8_t data_type = 0;
  uint32_t layout = 0;  ///< IPUFW_LAYOUT_*
  bool snoop = false;
  bool interrupts = false;
  uint32_t width = 0;
  uint32_t height = 0;  ///< Before cropping.
  uint32_t crop_top = 0;
  uint32_t crop_bottom = 0;
  uint32_t stride = 0;
};

/// What STREAM_OPEN asks for. With a refusal, nothing else is set.
struct StreamPlan {
  std::optional<Refusal> refusal{};
  uint8_t port = 0;
  uint8_t channel = 0;
  std::vector<Pin> pins{};
  Subscriptions subscriptions{};
};

/// What a capture asks for.
struct BufferSet {
  std::optional<Refusal> refusal{};
  Extent message{};
  std::vector<PinBuffer> buffers{};  ///< No fewer than a stream has pins.
  Subscriptions subscriptions{};
  uint8_t frame_id = 0;
  uint8_t skip = 0;
};

struct Response {
  uint64_t handle = 0;
  PinBuffer buffer{};
  ErrorReport error{};
  uint64_t timestamp = 0;
  ResponseType type{};
  uint8_t stream = 0;
  uint8_t pin = 0;
  uint8_t frame_id = 0;
  uint8_t skipped = 0;
};

/// One generation's encoding of these.
class Abi {
 public:
  /// A response type's number and name in the ABI.
  struct Spelling {
    uint8_t number;
    const char* name;
  };

  virtual ~Abi() = default;

  virtual unsigned first_stream_queue() const = 0;
  /// A waiting command in the queue of `stream`; 0 is the oldest.
  virtual std::optional<Command> peek(InputQueue& queue, uint16_t stream,
                                      uint32_t position) const = 0;
  // These give none if the message cannot be read.
  virtual std::optional<StreamPlan> read_plan(Host host, Iova message) const = 0;
  virtual std::optional<BufferSet> read_buffers(Host host, Iova message) const = 0;

  virtual ErrorReport error(Problem problem) const = 0;
  virtual Spelling spelling(ResponseType type) const = 0;
  virtual void push(OutputQueue& queue, const Response& response, uint8_t type_number,
                    bool interrupt) const = 0;
};

/// The ABIs' name for it, for traces and findings.
constexpr const char* name(CommandType type) {
  constexpr std::array names{"STREAM_OPEN",    "STREAM_START_AND_CAPTURE",
                             "STREAM_CAPTURE", "STREAM_ABORT",
                             "STREAM_FLUSH",   "STREAM_CLOSE",
                             "STREAM_START",   "an unknown command"};
  return names.at(static_cast<size_t>(type));
}

}  // namespace ipuemu::firmware::isys
