#pragma once

#include "testing/conformance/test_host.h"

namespace ipuemu {

/// A small IPU7 driver for the conformance suite, benches and fuzzers.
/// Its offsets and message layouts are taken from the Linux driver's headers, never from the model.
class TestDriver : public TestHost {
 public:
  enum class Domain { isys, psys };
  enum Send : uint8_t { open, start, capture, abort, flush, close };
  enum Reply : uint8_t {
    open_done,
    start_ack,
    capture_ack,
    abort_ack,
    flush_ack,
    close_ack,
    data_ready,
    sof,
    eof,
    start_done,
    capture_done
  };

  struct Response {
    uint8_t type;
    uint8_t stream;
    uint8_t pin;
    uint32_t error_group;
    uint32_t error_code;
    uint32_t address;
    uint64_t handle;
    uint64_t timestamp;
  };

  struct Format {
    uint32_t width = 64;
    uint32_t height = 8;
    uint8_t data_type = 0x2b;
    uint16_t frame_format = 24;
    bool packed = false;
    uint32_t stride = 128;
    uint8_t port = 0;
    uint8_t channel = 0;
  };

  static constexpr uint32_t ready = 0x57a7e100;
  static constexpr uint32_t boot_state = 0x4004;
  static constexpr uint32_t response_capacity = 40;
  static constexpr uint32_t command_capacity = 40;

  TestDriver(Simulation& simulation, PciDevice& ipu, bool lunar_lake = false);

  // Bring-up, in order.
  void set_up_buttress();
  bool power_up(Domain domain);
  bool power_down(Domain domain);
  void set_up_mmus(Domain domain);
  void invalidate_tlbs();
  void sync_timestamps();
  void reset_cse();
  std::optional<uint32_t> ask_cse(uint32_t command);
  bool authenticate(const Bytes& container);
  /// Everything up to the firmware's boot.
  void prepare(bool secure);
  Bytes boot_config();
  /// Returns the boot state that the firmware ends in.
  uint32_t boot(const Bytes& config);
  void shut_down();
  void start_phy(unsigned port, unsigned lanes, unsigned megabits);
  void stop_phy(unsigned port);

  // Streams.
  static Bytes stream_config(const Format& format);
  static Bytes buffer_set(uint32_t address);
  /// The command's handle is its payload's IOVA.
  void send(unsigned stream, uint8_t type, uint32_t payload = 0);
  void open_stream(unsigned stream, const Format& format);
  /// Returns the new buffer's IOVA.
  uint32_t queue_buffer(unsigned stream, uint8_t type, const Format& format);
  /// Runs for a moment, as an interrupt handler would, and returns what came.
  std::vector<Response> take_responses();
  uint32_t indices(unsigned queue) { return read(0x4008) + 8 * queue; }

 private:
  void tune_phy(unsigned port, unsigned lanes, unsigned megabits, bool aggregated);

  bool lunar_lake_;
  std::vector<uint32_t> queues_;
};

/// A whole firmware container, with made-up modules.
TestDriver::Bytes make_container();

}  // namespace ipuemu
