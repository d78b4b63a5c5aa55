#pragma once

#include <deque>

#include "testing/conformance/rig.h"

namespace ipuemu {

/// Uses an ISYS firmware as the stock driver does, sends it frames, and judges what comes back.
class IsysClient {
 public:
  using Format = TestDriver::Format;
  using Response = TestDriver::Response;

  struct Buffer {
    uint32_t address;
    uint32_t message;  ///< Also the handle of its capture.
  };

  /// Powers ISYS up. Boots the firmware too, unless told not to.
  explicit IsysClient(Rig& rig, bool boots = true);

  void boot();
  void shut_down();
  void open(uint8_t stream, const Format& format);
  Buffer new_buffer(const Format& format);
  /// Sends a start or a capture, and waits for its acknowledgement.
  void queue(uint8_t stream, TestDriver::Send type, const Buffer& buffer);
  /// Opens and starts a stream with one buffer, which it returns.
  Buffer start(uint8_t stream, const Format& format);
  /// Flushes and closes a stream that has no buffers left.
  void stop(uint8_t stream);
  /// Sends a command and waits for its acknowledgement, which must have no error.
  void command(uint8_t stream, TestDriver::Send type, uint32_t payload = 0);
  /// The same, but the acknowledgement must have an error.
  void refused(uint8_t stream, TestDriver::Send type, uint32_t payload, const char* what);

  /// Frame `number` has the samples of sample().
  void start_frame(const Format& format, uint32_t number);
  void end_frame(const Format& format);
  void send_frame(const Format& format, uint32_t number);
  static uint16_t sample(const Format& format, uint32_t number, uint32_t x, uint32_t y);
  /// Waits for the frame's start and for its buffer, and looks at the pixels. Returns its time.
  uint64_t expect_frame(uint8_t stream, const Format& format, const Buffer& buffer,
                        uint32_t number);

  /// The oldest response of that type, which must come with an interrupt.
  Response await(uint8_t stream, TestDriver::Reply type);
  /// Whether one has come, even without an interrupt.
  bool has_come(uint8_t stream, TestDriver::Reply type);

 private:
  void collect();
  std::deque<Response>::iterator find(uint8_t stream, TestDriver::Reply type);
  void expect_no_error(const Response& response);
  void expect_pixels(const Format& format, const Buffer& buffer, uint32_t number);

  Rig& rig_;
  TestDriver& driver_;
  std::deque<Response> inbox_;
};

}  // namespace ipuemu
