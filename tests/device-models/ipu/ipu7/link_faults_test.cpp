// Faults between the source and memory, and the ways to stop a port.

#include "support/ipu_bench.h"

namespace ipuemu {
namespace {

struct LinkFaultTest : BootedIpuBench {
  /// How many cache lines of the buffer hold the source's pixels.
  unsigned written_cache_lines(uint32_t buffer, uint32_t height = 8) {
    unsigned count = 0;
    for (uint32_t y = 0; y < height; ++y) {
      for (const uint32_t x : {0U, 32U}) {
        const auto found = from_bytes<uint32_t>(driver.bytes(buffer + 128 * y + 2 * x, 4));
        if (found == ((ramp(x + 1, y) & 0x3ffU) << 16 | (ramp(x, y) & 0x3ffU))) ++count;
      }
    }
    return count;
  }

  bool a_frame_starts() {
    return std::ranges::count(types(run_one_frame()), int{TestDriver::sof}) != 0;
  }

  void stop_port() {
    for (const unsigned phy : {0U, 1U}) driver.stop_phy(phy);
  }
};

/// The bits are in the order of Linux's dphy_rx_errors, and the codes are insys_msg_err_capture's.
struct ReceiverError {
  const char* fault;
  uint32_t status;
  uint32_t code = 0;
};

struct ReceiverErrorTest : testing::WithParamInterface<ReceiverError>, LinkFaultTest {};

TEST_P(ReceiverErrorTest, SetsItsBitsAndMarksTheFrame) {
  start_stream();
  inject({.name = GetParam().fault});
  EXPECT_EQ(find(run_one_frame(), TestDriver::data_ready).error.code, GetParam().code);
  EXPECT_EQ(driver.pending_interrupts(reg::csi_host(0) + reg::host_interrupts), GetParam().status);
}

INSTANTIATE_TEST_SUITE_P(Faults, ReceiverErrorTest,
                         testing::ValuesIn(std::to_array<ReceiverError>({
                             {"csi2.error-fifo-full", bit(0)},
                             {"csi2.reserved-short-packet", bit(1)},
                             {"csi2.reserved-long-packet", bit(2)},
                             {"csi2.packet-too-short", bit(3)},
                             {"csi2.packet-too-long", bit(4)},
                             {"csi2.short-packet-discarded", bit(5)},
                             {"csi2.long-packet-discarded", bit(6)},
                             {"csi2.controller-interrupt", bit(7)},
                             {"csi2.fifo-overflow", bit(8)},
                             {"csi2.null-packet", bit(9)},
                             {"csi2.blanking-packet", bit(10)},
                             {"csi2.header-error", bits(7, 6), 14},
                             {"csi2.crc-error", bit(7), 15},
                             {"csi2.sync-error", bit(7), 19},
                             {"dma.overflow", 0, 17},
                             {"csi2.long-frame", 0, 18},
                             {"csi2.short-frame", 0, 18},
                         })),
                         [](const auto& test) { return name_for_test(test.param.fault); });

TEST_F(LinkFaultTest, AnOverflowLosesTheSecondHalf) {
  const uint32_t buffer = start_stream();
  inject({.name = "dma.overflow"});
  run_one_frame();
  EXPECT_EQ(written_cache_lines(buffer, 4), 8U);
  EXPECT_EQ(written_cache_lines(buffer), 8U);
}

TEST_F(LinkFaultTest, ALongFrameStaysInItsBuffer) {
  const uint32_t buffer = start_stream();
  inject({.name = "csi2.long-frame"});
  run_one_frame();
  EXPECT_EQ(written_cache_lines(buffer, 12), 16U);
  EXPECT_EQ(driver.bytes(buffer + 8 * 128, 128), TestDriver::Bytes(128));
}

TEST_F(LinkFaultTest, StaleLinesSpoilAFrameInSilence) {
  sent.height = 1000;
  const uint32_t buffer = start_stream(sent);
  inject({.name = "dma.stale-lines"});
  EXPECT_EQ(find(run_one_frame(), TestDriver::data_ready).error.code, 0U);
  EXPECT_NEAR(written_cache_lines(buffer, 1000), 0.93 * 2000, 40);
}

TEST_F(LinkFaultTest, AMissingFrameIsFollowedByTheNext) {
  const uint32_t buffer = start_stream();
  inject({.name = "csi2.missing-frame"});
  start_source();
  simulation.run_for(frame_period - 1ms);
  EXPECT_EQ(written_cache_lines(buffer), 0U);
  simulation.run_for(frame_period);
  EXPECT_EQ(written_cache_lines(buffer), 16U);
}

TEST_F(LinkFaultTest, AFrozenSourceSendsNothingUntilItIsRestarted) {
  const uint32_t buffer = start_stream();
  inject({.name = "csi2.freeze"});
  start_source();
  simulation.run_for(1s);
  EXPECT_EQ(written_cache_lines(buffer), 0U);
  EXPECT_TRUE(a_frame_starts());
}

TEST_F(LinkFaultTest, APhyThatIsNeverReadyStartsNoFrameAndBlamesNobody) {
  inject({.name = "phy.never-ready"});
  start_stream();
  EXPECT_EQ(driver.read(reg::phy_control(0) + reg::phy_ready), 0U);
  EXPECT_FALSE(a_frame_starts());
}

TEST_F(LinkFaultTest, APortMayStopBeforeItsSourceAfterAFlush) {
  start_stream();
  ASSERT_TRUE(a_frame_starts());
  driver.send(0, TestDriver::flush);
  stop_port();
  EXPECT_FALSE(a_frame_starts());
  driver.send(0, TestDriver::close);
}

TEST_F(LinkFaultTest, APortMayStopWhileAFlushStillWaits) {
  start_stream();
  ASSERT_TRUE(a_frame_starts());
  driver.queue_buffer(0, TestDriver::capture, {});
  driver.send(0, TestDriver::flush);
  // A frame may also come between two steps of the stop.
  driver.write(reg::csi_host(0) + reg::host_resetn, 0);
  EXPECT_FALSE(a_frame_starts());
  stop_port();
  EXPECT_FALSE(a_frame_starts());
  driver.send(0, TestDriver::close);
}

TEST_F(LinkFaultTest, APortMayStopBeforeItsFirstFrame) {
  start_stream();
  driver.send(0, TestDriver::flush);
  simulation.run_for(2s);
  stop_port();
  EXPECT_FALSE(a_frame_starts());
}

TEST_F(LinkFaultTest, APortMustNotRestartInTheMiddleOfAStream) {
  start_stream();
  ASSERT_TRUE(a_frame_starts());
  stop_port();
  EXPECT_FALSE(a_frame_starts());
  driver.start_phy(0, 4, 1120);
  EXPECT_TRUE(a_frame_starts());
  EXPECT_EQ(take_failed_checks(), Names{"phy.not-running"});
}

TEST_F(LinkFaultTest, ASourceThatWasLeftOnMeetsTheNextStreamsStoppedPort) {
  start_stream();
  ASSERT_TRUE(a_frame_starts());
  driver.send(0, TestDriver::flush);
  stop_port();
  driver.send(0, TestDriver::close);
  driver.open_stream(0, {});
  driver.queue_buffer(0, TestDriver::start, {});
  EXPECT_FALSE(a_frame_starts());
  EXPECT_EQ(take_failed_checks(), Names{"phy.not-running"});
}

}  // namespace
}  // namespace ipuemu
