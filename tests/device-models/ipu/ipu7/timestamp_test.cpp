#include "support/ipu_bench.h"

namespace ipuemu {
namespace {

struct Counter {
  const char* chip;
  uint32_t low;  ///< The high half follows.
};

struct TimestampTest : testing::WithParamInterface<Counter>, IpuBench {
  TimestampTest() : IpuBench(GetParam().chip) {}
  void SetUp() override {
    IpuBench::SetUp();
    driver.enable_pci();
    driver.sync_timestamps();
  }
  uint32_t low() { return driver.read(GetParam().low); }
  uint32_t high() { return driver.read(GetParam().low + 4); }
  uint64_t low_then_high() {
    const uint32_t first = low();
    return uint64_t{high()} << 32 | first;
  }

  /// 2^32 ticks of 38.4 MHz.
  static constexpr SimTime wrap = 111'848'107us;
};

TEST_P(TimestampTest, TheHighHalfIsLive) {
  const uint32_t first = high();
  EXPECT_EQ(low_then_high() >> 32, first);
  simulation.run_for(wrap);
  EXPECT_EQ(high(), first + 1);
  low();
  simulation.run_for(wrap);
  EXPECT_EQ(high(), first + 2);
}

TEST_P(TimestampTest, APairThatIsReadLowFirstIsNotTornByAWrap) {
  const uint64_t start = low_then_high();
  simulation.run_until(wrap - 1ms);
  ASSERT_GT(low(), 0xffff0000U);
  simulation.run_for(2ms);
  EXPECT_EQ(high(), start >> 32);
  EXPECT_EQ(high(), (start >> 32) + 1);
}

INSTANTIATE_TEST_SUITE_P(Counters, TimestampTest,
                         testing::Values(Counter{"ipu7", 0x201c}, Counter{"ipu7.5", 0x2030}),
                         [](const auto& test) { return std::to_string(test.index); });

}  // namespace
}  // namespace ipuemu
