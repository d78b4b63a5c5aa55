#include <set>

#include "support/ipu_bench.h"

namespace ipuemu {
namespace {

struct Chip {
  const char* name;
  bool secure;
};

struct EveryChipTest : testing::WithParamInterface<Chip>, IpuBench {
  EveryChipTest() : IpuBench(GetParam().name, GetParam().secure) {}
};

TEST_P(EveryChipTest, CapturesAFrameAndEndsIdle) {
  boot();
  const uint32_t buffer = start_stream();
  EXPECT_THAT(types(run_one_frame()),
              testing::ElementsAre(TestDriver::open_done, TestDriver::start_ack, TestDriver::sof,
                                   TestDriver::data_ready, TestDriver::start_done));
  for (uint32_t y = 0; y < 8; ++y) {
    for (uint32_t x = 0; x < 64; ++x) {
      const uint32_t at = buffer + 128 * y + 2 * x;
      ASSERT_EQ(driver.byte(at) | driver.byte(at + 1) << 8, ramp(x, y) & 0x3ff);
    }
  }
  driver.send(0, TestDriver::flush);
  driver.send(0, TestDriver::close);
  driver.stop_phy(0);
  driver.stop_phy(1);
  driver.shut_down();
  driver.unmap(buffer, 4096);
  ASSERT_TRUE(driver.power_down(reg::isys));
  simulation.audit_idle();
  EXPECT_THAT(traced("unmodelled"), testing::IsEmpty());
}

INSTANTIATE_TEST_SUITE_P(Chips, EveryChipTest,
                         testing::Values(Chip{"ipu7", true}, Chip{"ipu7", false},
                                         Chip{"ipu7.5", true}, Chip{"ipu7.5", false}),
                         [](const auto& test) { return std::to_string(test.index); });

/// One write that a driver leaves out or gets wrong, and the check that must name it.
struct WrongWrite {
  const char* name;
  uint32_t offset;
  std::optional<uint32_t> value;
  const char* check;
};

struct WrongWriteTest : testing::WithParamInterface<WrongWrite>, IpuBench {};

TEST_P(WrongWriteTest, IsNamedFirst) {
  driver.tampered[GetParam().offset] = GetParam().value;
  boot();
  start_stream();
  run_one_frame();
  const Names failed = take_failed_checks();
  ASSERT_FALSE(failed.empty());
  EXPECT_EQ(failed.front(), GetParam().check);
}

INSTANTIATE_TEST_SUITE_P(Writes, WrongWriteTest,
                         testing::ValuesIn(std::to_array<WrongWrite>({
                             {"NoDieToDieLink", 0x21d4, {}, "power.order"},
                             {"NoClockRequest", 0x21b0, {}, "power.clock"},
                             {"ClockTooFast", 0x2104, 0x8030, "power.clock"},
                             {"NoLatencyRequest", 0x21a4, {}, "power.latency"},
                             {"NoClockGating", 0x3014, {}, "power.not-restored"},
                             {"NoTimestampSync", 0x2018, {}, "timestamp.not-synchronised"},
                             {"ButtressInterruptsOff", 0x2008, {}, "irq.never-enabled"},
                             {"FirmwareInterruptMasked", 0x234004, {}, "irq.never-enabled"},
                             {"ReceiverErrorsMasked", 0x2c0c04, {}, "irq.never-enabled"},
                             {"ContainerCutShort", 0x2338, 0x2000, "cse.container"},
                             {"RunWithoutReset", 0x2200, 0x2, "boot.sequence"},
                             {"NoBootState", 0x4004, {}, "boot.handshake"},
                             {"ConfigurationAtAPhysicalAddress", 0x4000, 0x5000, "mmu.aperture"},
                             {"ConfigurationNotMapped", 0x4000, 0x60000000, "mmu.unmapped"},
                             {"NoPageTableForPixels", 0x276008, {}, "mmu.not-set-up"},
                             {"PageTableAsAnAddress", 0x276008, 0x1000, "mmu.bad-entry"},
                             {"NoPlaneTable", 0x27e000, {}, "mmu.not-set-up"},
                             {"NoAggregation", 0x2c9224, {}, "phy.lanes"},
                             {"LaneCountOffByOne", 0x2c0004, 4, "phy.lanes"},
                             {"SecondPhyHasOneLane", 0x2d4448, 1, "phy.lanes"},
                             {"PhyLeftInShutdown", 0x2d341c, {}, "phy.not-running"},
                             {"ControllerLeftInReset", 0x2c0008, {}, "phy.not-running"},
                             {"LanesLeftForced", 0x2d3444, 0xf, "phy.not-running"},
                             {"LanesNeverForced", 0x2d3444, {}, "phy.sequence"},
                             {"NoTerminationCalibration", 0x281c80, {}, "phy.tuning"},
                             {"WrongSettleTime", 0x286500, 24 << 8, "phy.tuning"},
                         })),
                         [](const auto& test) { return test.param.name; });

struct CaptureTest : BootedIpuBench {
  /// The first bytes of line 1 in memory.
  TestDriver::Bytes capture_line(const Format& format, uint32_t count) {
    sent = format;
    const uint32_t buffer = start_stream(format);
    run_one_frame();
    return driver.bytes(buffer + format.stride, count);
  }
};

// Line 1's samples are 0x132, 0x157, 0x17c and 0x1a1; the packings are V4L2's.
TEST_F(CaptureTest, PacksRaw10) {
  EXPECT_EQ(capture_line({.frame_format = TestDriver::FrameFormat::raw10, .packed = true}, 5),
            (TestDriver::Bytes{0x4c, 0x55, 0x5f, 0x68, 0b01'00'11'10}));
}

TEST_F(CaptureTest, PacksRaw12) {
  EXPECT_EQ(
      capture_line(
          {.data_type = 0x2c, .frame_format = TestDriver::FrameFormat::raw12, .packed = true}, 6),
      (TestDriver::Bytes{0x13, 0x15, 0x72, 0x17, 0x1a, 0x1c}));
}

TEST_F(CaptureTest, TurnsUyvyIntoYuyv) {
  EXPECT_EQ(capture_line({.data_type = 0x1e, .frame_format = TestDriver::FrameFormat::yuyv}, 4),
            (TestDriver::Bytes{0x57, 0x32, 0xa1, 0x7c}));
}

TEST_F(CaptureTest, StoresRaw16AsY16) {
  EXPECT_EQ(capture_line({.data_type = 0x2e}, 4), (TestDriver::Bytes{0x32, 0x01, 0x57, 0x01}));
}

struct MetadataTest : testing::WithParamInterface<uint32_t>, CaptureTest {};

// Linux gives the width in units of so many bits, and the format of pixels of that depth.
TEST_P(MetadataTest, IsStoredAsOnTheLink) {
  const uint32_t depth = GetParam();
  sent = {.width = 8 * depth, .data_type = 0x12};
  const uint32_t buffer = start_stream({.data_type = 0x12,
                                        .frame_format = TestDriver::FrameFormat(16 + depth / 2),
                                        .packed = depth % 8 != 0});
  EXPECT_EQ(find(run_one_frame(), TestDriver::data_ready).error.code, 0U);
  for (uint32_t x = 0; x < sent.width; ++x) {
    ASSERT_EQ(driver.byte(buffer + 128 + x), ramp(x, 1) & 0xff);
  }
}

INSTANTIATE_TEST_SUITE_P(Depths, MetadataTest, testing::Values(8, 10, 12, 16));

TEST_F(CaptureTest, APhyTunedForTwiceTheRateStartsNoFrame) {
  signal.bits_per_second = 560'000'000;
  start_stream();
  EXPECT_THAT(types(run_one_frame()), testing::Not(testing::Contains(TestDriver::sof)));
  EXPECT_EQ(take_failed_checks(), Names{"phy.tuning"});
}

TEST_F(CaptureTest, AWrongWidthLeavesOnlyTheFirstLine) {
  sent.width = 60;
  const uint32_t buffer = start_stream();
  const auto ready = find(run_one_frame(), TestDriver::data_ready);
  EXPECT_EQ(std::pair(ready.error.group, ready.error.code), std::pair(3U, 18U));
  EXPECT_EQ(driver.byte(buffer), ramp(0, 0));
  EXPECT_EQ(driver.bytes(buffer + 128, 7 * 128), TestDriver::Bytes(7 * 128));
  EXPECT_EQ(take_failed_checks(), Names{"isys.frame-size"});
}

TEST_F(CaptureTest, AShortFrameIsAnErrorButNotTheDrivers) {
  inject({.name = "csi2.short-frame", .value = 2});
  start_stream();
  EXPECT_EQ(find(run_one_frame(), TestDriver::data_ready).error.code, 18U);
}

TEST_F(CaptureTest, AnotherDataTypeIsFilteredOut) {
  sent.data_type = 0x2c;
  start_stream();
  EXPECT_THAT(types(run_one_frame()), testing::Not(testing::Contains(TestDriver::data_ready)));
  EXPECT_EQ(take_failed_checks(), Names{"isys.data-type"});
}

TEST_F(CaptureTest, AnotherChannelIsFilteredOut) {
  start_stream({.channel = 1});
  EXPECT_THAT(types(run_one_frame()), testing::Not(testing::Contains(TestDriver::sof)));
  driver.send(0, TestDriver::abort);
  EXPECT_EQ(take_failed_checks(), Names{"isys.wrong-source"});
}

TEST_F(CaptureTest, ADividedClockOverflows) {
  driver.write(0x2c9218, 7);
  start_stream();
  EXPECT_EQ(find(run_one_frame(), TestDriver::data_ready).error.code, 17U);
  EXPECT_EQ(take_failed_checks(), Names{"isys.bandwidth"});
}

TEST_F(CaptureTest, AReceiverErrorReachesTheButtress) {
  start_stream();
  driver.take_responses();
  inject({.name = "csi2.packet-too-short"});
  start_source();
  simulation.run_for(1us);
  EXPECT_EQ(driver.read(0x2c0c08), bit(3));
  EXPECT_EQ(driver.read(0x2c9008), bit(0));
  EXPECT_EQ(driver.read(0x2000), bit(30));
}

TEST_F(CaptureTest, InRealTimeAFrameWithNoBufferDrops) {
  start_stream();
  driver.take_responses();
  start_source();
  simulation.run_for(frame_period + 1ms);
  const Responses responses = driver.take_responses();
  ASSERT_EQ(responses.size(), 4U);
  EXPECT_EQ(responses[1].timestamp, responses[0].timestamp);
  EXPECT_EQ(responses[3].type, TestDriver::sof);
  EXPECT_EQ(responses[3].error.code, 10U);
  EXPECT_EQ(responses[3].timestamp - responses[0].timestamp, 384'000U);
}

TEST_F(CaptureTest, CuttingPowerUnderFirmwareAndPhyIsNamed) {
  start_stream();
  driver.power_down(reg::isys);
  EXPECT_EQ(take_failed_checks(), (Names{"boot.left-running", "phy.left-on"}));
}

struct LockstepTest : IpuBench {
  LockstepTest() : IpuBench("ipu7.5", true, {Pace::lockstep}) {}
};

TEST_F(LockstepTest, AFrameStartsWhenABufferWaitsAndNoSooner) {
  boot();
  start_stream();
  start_source();
  simulation.run_for(20 * frame_period);
  EXPECT_THAT(frames_made, testing::ElementsAre(0));
  stop_source();
  driver.queue_buffer(0, TestDriver::capture, {});
  driver.queue_buffer(0, TestDriver::capture, {});
  start_source();
  simulation.run_for(2ms);
  EXPECT_THAT(frames_made, testing::ElementsAre(0, 0, 1));
  // A driver finds a frame's sequence number by its timestamp.
  std::set<uint64_t> timestamps;
  for (const auto& response : driver.take_responses()) {
    if (response.type == TestDriver::data_ready) timestamps.insert(response.timestamp);
  }
  EXPECT_EQ(timestamps.size(), 3U);
}

}  // namespace
}  // namespace ipuemu
