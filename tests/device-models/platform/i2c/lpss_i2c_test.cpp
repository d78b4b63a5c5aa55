#include "support/camera_bench.h"

namespace ipuemu {
namespace {

using testing::Contains;
using testing::ElementsAre;

constexpr uint8_t sensor = 0x36;
constexpr uint32_t rx_under = 1 << 0;
constexpr uint32_t rx_over = 1 << 1;
constexpr uint32_t rx_full = 1 << 2;
constexpr uint32_t tx_over = 1 << 3;
constexpr uint32_t tx_empty = 1 << 4;
constexpr uint32_t tx_abort = 1 << 6;
constexpr uint32_t stop_detected = 1 << 9;

class LpssI2cTest : public CameraBench {
 protected:
  void SetUp() override { build(R"("sensor": "ov13b10", "lanes": 4, "power": "always-on")"); }
};

TEST_F(LpssI2cTest, IdentifiesItselfAsAnI2cFunctionWith64EntryFifos) {
  EXPECT_EQ(i2c().identity().device, 0xa878);
  EXPECT_EQ(ic(0x2fc) & 0x1f0, 0x100U);
  EXPECT_EQ(ic(0xfc), 0x44570140U);
  EXPECT_EQ(ic(0xf4) >> 8, 0x3f3fU);
}

TEST_F(LpssI2cTest, ResetHidesTheControllerAndClearsIt) {
  set_ic(tar, 0x12);
  set_ic(lpss_resets, 0);
  EXPECT_EQ(ic(tar), 0xffffffffU);
  set_ic(lpss_resets, 7);
  EXPECT_EQ(ic(tar), 0x55U);
}

TEST_F(LpssI2cTest, LongTransfersKeepEveryByte) {
  Bytes data(300);
  for (size_t i = 0; i < data.size(); ++i) data[i] = static_cast<uint8_t>(7 * i);
  Bytes message{0x5a, 0x80};
  message.insert(message.end(), data.begin(), data.end());
  ASSERT_TRUE(transfer(sensor, message));
  EXPECT_EQ(transfer(sensor, {0x5a, 0x80}, 300), data);
}

TEST_F(LpssI2cTest, TheTraceNamesTheChipsRegisters) {
  write({{0x380e, 0x0c7c, 2}, {0x3501, 0x06}, {0x3662, 0x92}});
  read(0x300a, 3);
  EXPECT_THAT(traced("i2c.write"),
              ElementsAre("ov13b10.VTS = 0x0c7c", "ov13b10.EXPOSURE[0x3501] = 0x06",
                          "ov13b10[0x3662] = 0x92"));
  EXPECT_THAT(traced("i2c.read"), ElementsAre("ov13b10.CHIP_ID = 0x560d42"));
}

TEST_F(LpssI2cTest, AnEmptyAddressAbortsAndFlushesUntilTheAbortIsCleared) {
  begin_transfer(0x22);
  set_ic(data_cmd, 0x01);
  set_ic(data_cmd, 0x02 | cmd_stop);
  EXPECT_EQ(ic(raw_intr_stat) & (tx_abort | stop_detected), tx_abort | stop_detected);
  EXPECT_EQ(ic(abort_source), 1U);
  EXPECT_EQ(traced("i2c.nak").size(), 1U);
  ic(0x54);
  EXPECT_EQ(ic(abort_source), 0U);
}

TEST_F(LpssI2cTest, TheInterruptFollowsMaskAndClear) {
  begin_transfer(sensor);
  set_ic(data_cmd, cmd_read | cmd_stop);
  EXPECT_FALSE(intx);
  set_ic(intr_mask, rx_full | stop_detected);
  EXPECT_EQ(ic(intr_stat), rx_full | stop_detected);
  ic(0x60);
  EXPECT_TRUE(intx);
  ic(data_cmd);
  EXPECT_FALSE(intx);
}

TEST_F(LpssI2cTest, EachRefillOfTheFifoEarnsAnotherMsi) {
  i2c().use_msi(true);
  begin_transfer(sensor);
  set_ic(intr_mask, tx_empty | stop_detected);
  EXPECT_EQ(messages, 1U);
  set_ic(data_cmd, 0x30 | cmd_stop);
  set_ic(intr_mask, stop_detected);
  EXPECT_EQ(messages, 2U);
}

TEST_F(LpssI2cTest, FifoMisuseRaisesItsEventAndFailsTheCheck) {
  begin_transfer(sensor);
  ic(data_cmd);
  EXPECT_EQ(ic(raw_intr_stat) & (rx_under | rx_over), rx_under);
  EXPECT_THAT(take_failed_checks(), ElementsAre("i2c.fifo"));
  for (int i = 0; i < 64; ++i) set_ic(data_cmd, cmd_read);
  EXPECT_THAT(take_failed_checks(), ElementsAre());
  set_ic(data_cmd, cmd_read | cmd_stop);
  EXPECT_EQ(ic(rxflr), 64U);
  EXPECT_NE(ic(raw_intr_stat) & rx_over, 0U);
  EXPECT_THAT(take_failed_checks(), ElementsAre("i2c.fifo"));
  set_ic(enable, 0);
  set_ic(data_cmd, 0);
  EXPECT_THAT(take_failed_checks(), ElementsAre("i2c.fifo"));
}

TEST_F(LpssI2cTest, SetupWhileEnabledIsLost) {
  begin_transfer(sensor);
  set_ic(con, 0x63);
  EXPECT_EQ(ic(con), 0x65U);
  EXPECT_THAT(take_failed_checks(), ElementsAre("i2c.setup-while-enabled"));
}

TEST_F(LpssI2cTest, AnOpenTransferMustBeAbortedBeforeDisabling) {
  begin_transfer(sensor);
  set_ic(data_cmd, 0x30);
  EXPECT_EQ(ic(status) & 0xa1, 0xa1U);
  set_ic(enable, 3);
  EXPECT_EQ(ic(enable), 1U);
  EXPECT_EQ(ic(abort_source), 1U << 16);
  begin_transfer(sensor);
  EXPECT_THAT(take_failed_checks(), ElementsAre());
  set_ic(data_cmd, 0x30);
  set_ic(enable, 0);
  EXPECT_THAT(take_failed_checks(), ElementsAre("i2c.missing-stop"));
}

TEST_F(LpssI2cTest, NakAndLostArbitrationHitOneTransferEach) {
  inject({.name = "i2c.nak", .device = "front", .nth = 2});
  EXPECT_TRUE(read(0x300a));
  EXPECT_FALSE(read(0x300a));
  EXPECT_EQ(ic(abort_source), 1U);
  inject({.name = "i2c.arbitration-lost", .device = "front"});
  EXPECT_FALSE(read(0x300a));
  EXPECT_EQ(ic(abort_source), 1U << 12);
  EXPECT_EQ(read(0x300a), 0x56U);
}

TEST_F(LpssI2cTest, AStuckBusFillsTheFifoUntilTheControllerIsDisabled) {
  inject({.name = "i2c.stuck-bus"});
  begin_transfer(sensor);
  for (int i = 0; i < 65; ++i) set_ic(data_cmd, 0x30);
  simulation.run_for(1s);
  EXPECT_EQ(ic(txflr), 64U);
  EXPECT_EQ(ic(raw_intr_stat) & (tx_over | tx_empty | stop_detected), tx_over);
  EXPECT_THAT(take_failed_checks(), Contains("i2c.fifo"));
  EXPECT_EQ(read(0x300a), 0x56U);
}

}  // namespace
}  // namespace ipuemu
