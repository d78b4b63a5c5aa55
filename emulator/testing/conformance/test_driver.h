#pragma once

#include "messages/isys_ipu7.h"
#include "testing/conformance/syscom_driver.h"

namespace ipuemu {

/// A small IPU7 driver for the conformance suite, benches and fuzzers.
class TestDriver : public TestHost, public SyscomDriver {
 public:
  using Response = firmware::isys::ipu7::ResponseToken;
  using FrameFormat = firmware::isys::FrameFormat;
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

  struct Format {
    uint32_t width = 64;
    uint32_t height = 8;
    uint8_t data_type = 0x2b;
    FrameFormat frame_format = FrameFormat::raw16;
    bool packed = false;
    uint32_t stride = 128;
    uint8_t port = 0;
    uint8_t channel = 0;
  };

  TestDriver(Simulation& simulation, PciDevice& ipu, bool lunar_lake = false);

  // Bring-up, in order.
  void set_up_buttress();
  bool power_up(const reg::Subsystem& subsystem);
  bool power_down(const reg::Subsystem& subsystem);
  void set_up_mmus(std::span<const reg::Mmu> mmus);
  void invalidate_tlbs();
  void sync_timestamps();
  bool authenticate(const Bytes& container);
  /// Everything up to the firmware's boot.
  void prepare(bool secure);
  Bytes boot_config();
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

 private:
  void tune_phy(unsigned port, unsigned lanes, unsigned megabits, bool aggregated);

  bool lunar_lake_;
};

/// A whole firmware container, with made-up modules.
TestDriver::Bytes make_container();

}  // namespace ipuemu
