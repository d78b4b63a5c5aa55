#pragma once

#include "ipu/chip/ipu.h"
#include "support/bench.h"
#include "testing/conformance/test_driver.h"

namespace ipuemu {

class Csi2Transmitter;

/// An IPU7 with the reference firmware, a test driver, and a source of ramps on port 0.
class IpuBench : public Bench {
 protected:
  using Format = TestDriver::Format;
  using Names = std::vector<std::string>;
  using Responses = std::vector<TestDriver::Response>;

  static constexpr SimTime frame_period = 10ms;

  explicit IpuBench(const char* chip = "ipu7.5", bool secure = true,
                    const Simulation::Options& options = {});
  ~IpuBench() override;

  /// The source's sample `x` of line `y`, before it is cut to the data type's bits.
  static uint16_t ramp(uint32_t x, uint32_t y) {
    return static_cast<uint16_t>(37 * x + 301 * y + 5);
  }
  static std::vector<int> types(const Responses& responses);
  /// The first response of that type; fails the test if there is none.
  static TestDriver::Response find(const Responses& responses, uint8_t type);

  void boot();
  /// Opens and starts stream 0 and its PHY, and returns the first buffer.
  uint32_t start_stream(const Format& format = {});
  void start_source();
  void stop_source();
  /// Lets the source send one frame, and returns all responses so far.
  Responses run_one_frame();

  bool secure_mode;
  std::unique_ptr<Ipu> ipu;
  TestDriver driver;
  Format sent;  ///< What the source sends.
  Csi2Signal signal{4, 1'120'000'000};
  std::vector<uint32_t> frames_made;

 private:
  std::unique_ptr<Csi2Transmitter> source_;
};

struct BootedIpuBench : IpuBench {
  void SetUp() override {
    IpuBench::SetUp();
    boot();
  }
};

}  // namespace ipuemu
