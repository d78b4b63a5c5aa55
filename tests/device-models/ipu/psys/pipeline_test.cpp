// The timing model against closed-form figures.

#include "ipu/psys/pipeline.h"

#include "support/bench.h"

namespace ipuemu {
namespace {

constexpr uint32_t width_4k = 3840;
constexpr uint32_t height_4k = 2160;
constexpr double pixels_4k = double{width_4k} * height_4k;

/// Memory that is only ever asked for its size and its parameters.
struct SizedTerminal : TerminalMemory {
  SizedTerminal(size_t length, const void* start, size_t known)
      : bytes(length), head(static_cast<const std::byte*>(start), known) {}
  size_t size() const override { return bytes; }
  void read(size_t offset, std::span<std::byte> data) const override {
    for (std::byte& value : data) value = offset < head.size() ? head[offset++] : std::byte{};
  }
  void write(size_t /*offset*/, std::span<const std::byte> /*data*/) override {}

  size_t bytes;
  std::span<const std::byte> head;
};

template <class Parameters>
IspWorkload workload_of(IspNode node, const Parameters& parameters) {
  IspRequest request{.node = node};
  for (auto& terminal : request.terminals) {
    terminal = std::make_shared<SizedTerminal>(size_t{1} << 28, nullptr, 0);
  }
  request.terminals[0] =
      std::make_shared<SizedTerminal>(sizeof parameters, &parameters, sizeof parameters);
  return make_isp_task(request)->workload;
}

class IspTimingTest : public Bench {
 protected:
  /// Three stages with 6 lines of delay between them, and `bytes` for each pixel, half each way.
  static IspWorkload frame(uint64_t bytes, uint32_t lines = height_4k) {
    const uint64_t half = bytes * width_4k * lines / 2;
    return {{{"input", width_4k, lines, 0},
             {"denoise", width_4k, lines, 4},
             {"demosaic", width_4k, lines, 2}},
            half,
            half};
  }

  double milliseconds(IspPipeline& pipeline, const IspWorkload& workload) {
    const SimTime start = simulation.now();
    pipeline.start(workload, 0);
    simulation.run_for(1s);
    return 1e3 * seconds(ended - start);
  }

  IspPipeline::Wiring wiring(IspTaskCost& result) {
    return {memory, [this] { return megahertz; },
            [this, &result](const IspTaskCost& cost) {
              result = cost;
              ended = simulation.now();
            }};
  }

  uint32_t megahertz = 500;
  SimTime ended{};
  IspTaskCost lbff_cost;
  IspTaskCost bbps_cost;
  IspMemory memory{"memory", simulation, {}};
  IspPipeline lbff{"lbff", simulation, IspNode::lbff, {}, wiring(lbff_cost)};
  IspPipeline bbps{"bbps", simulation, IspNode::bbps, {}, wiring(bbps_cost)};
};

TEST_F(IspTimingTest, MatchesTheClosedForm) {
  for (const uint32_t lines : {64U, 480U, 2160U}) {
    for (const uint32_t clock : {100U, 500U, 750U}) {
      for (const uint64_t bytes : {2U, 16U, 64U}) {
        megahertz = clock;
        // 50,000 cycles of set-up, 2 pixels a clock, 16 GB/s and 500 ns.
        const double pixels = double{width_4k} * lines;
        const double expected =
            (50'000 + 6.0 * width_4k / 2) / (clock * 1e3) +
            std::max(pixels / 2 / (clock * 1e3), pixels * double(bytes) / 16e6) + 0.0005;
        EXPECT_NEAR(milliseconds(lbff, frame(bytes, lines)), expected, 0.01 * expected)
            << lines << " lines, " << clock << " MHz, " << bytes << " bytes";
        EXPECT_NEAR(double(lbff_cost.cycles), expected * clock * 1e3, 10 * expected * clock);
        EXPECT_EQ(lbff_cost.bytes_read + lbff_cost.bytes_written, bytes * width_4k * lines);
      }
    }
  }
}

TEST_F(IspTimingTest, HalvesWithTheClockUntilMemoryLimitsIt) {
  // At 16 bytes a pixel, memory keeps up until 500 MHz.
  std::vector<double> times;
  std::vector<uint64_t> stalls;
  for (megahertz = 125; megahertz <= 1000; megahertz *= 2) {
    times.push_back(milliseconds(lbff, frame(16)));
    stalls.push_back(lbff_cost.stall_cycles);
  }
  EXPECT_NEAR(times[0] / times[1], 2, 0.01);
  EXPECT_NEAR(times[1] / times[2], 2, 0.01);
  EXPECT_NEAR(times[2] / times[3], 1, 0.01);
  EXPECT_EQ(stalls[1], 0U);
  EXPECT_NEAR(double(stalls[3]), pixels_4k / 2, 0.01 * pixels_4k);
}

TEST_F(IspTimingTest, NodesShareTheMemory) {
  const IspWorkload heavy{{{"input", width_4k, height_4k, 0}}, 200'000'000, 200'000'000};
  const double alone = milliseconds(bbps, heavy);
  lbff.start(heavy, 0);
  EXPECT_NEAR(alone, 25.1, 0.1);
  EXPECT_NEAR(milliseconds(bbps, heavy), 50.1, 0.2);
}

TEST_F(IspTimingTest, A4kFrameTakes5To15Milliseconds) {
  const ipu_isp_raw_format raw{width_4k, height_4k, 2 * width_4k, 0, 10, IPU_ISP_PACKING_WORDS, 0};
  ipu_isp_lbff_params first;
  ipu_isp_default_lbff(&first, &raw);
  ipu_isp_bbps_params second;
  ipu_isp_default_bbps(&second, width_4k, height_4k);
  second.outputs[0] = {1920, 1080, 1920, {}};
  second.outputs[1] = {640, 360, 640, {}};
  const double total = milliseconds(lbff, workload_of(IspNode::lbff, first)) +
                       milliseconds(bbps, workload_of(IspNode::bbps, second));
  EXPECT_GT(total, 5);
  EXPECT_LT(total, 15);
}

TEST_F(IspTimingTest, AResetAbandonsTheFrame) {
  lbff.start(frame(2), 0x107);
  simulation.run_for(1ms);
  lbff.reset();
  simulation.run_for(1s);
  EXPECT_EQ(ended, SimTime{});
  EXPECT_THAT(traced("signal.lbff.busy"), testing::ElementsAre("1", "0"));
  EXPECT_THAT(traced("signal.lbff.task"), testing::ElementsAre("263"));
}

}  // namespace
}  // namespace ipuemu
