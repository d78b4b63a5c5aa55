// Faults of power, time, interrupts and the bus. Registers are those of Linux's
// ipu7-buttress-regs.h.

#include "support/ipu_bench.h"

namespace ipuemu {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

struct ButtressFaultTest : IpuBench {
  void SetUp() override {
    IpuBench::SetUp();
    driver.enable_pci();
    driver.set_up_buttress();
  }

  /// What power.left-on says now.
  std::string left_on() {
    simulation.audit_idle();
    const std::vector<Finding> findings = simulation.take_findings();
    return findings.size() == 1 && findings[0].check == "power.left-on" ? findings[0].text : "";
  }

  /// How many interrupts a storm of 50 brings a driver that has enabled these events.
  unsigned storm_with(uint32_t events) {
    for (const uint32_t offset : {reg::irq_mask, reg::irq_enable}) driver.write(offset, events);
    const unsigned before = driver.messages;
    inject({.name = "irq.storm", .value = 50});
    for (int round = 0; round < 100; ++round) {
      simulation.run_for(100us);
      driver.write(reg::buttress.irq_clear, all_ones);
    }
    return driver.messages - before;
  }
};

TEST_F(ButtressFaultTest, AStuckDomainNeverComesUpAndTheFindingSaysSo) {
  inject({.name = "power.stuck"});
  EXPECT_FALSE(driver.power_up(reg::isys));
  EXPECT_THAT(left_on(), AllOf(HasSubstr("ISYS never came up"), Not(HasSubstr("reference"))));
  driver.power_down(reg::isys);
  EXPECT_EQ(left_on(), "");
  EXPECT_TRUE(driver.power_up(reg::isys));
  EXPECT_THAT(left_on(), HasSubstr("ISYS is on"));
}

TEST_F(ButtressFaultTest, ADomainThatIsStuckOnExcusesWhatItStandsOn) {
  ASSERT_TRUE(driver.power_up(reg::isys));
  inject({.name = "power.stuck-on"});
  driver.write(reg::isys.workpoint, reg::workpoint_off);
  EXPECT_FALSE(driver.poll(reg::power_status, reg::isys.powered, 0));
  simulation.audit_idle();
}

TEST_F(ButtressFaultTest, AStuckLinkIsNeverAcknowledged) {
  inject({.name = "power.d2d-stuck"});
  driver.write(reg::d2d_control, reg::d2d_enable);
  EXPECT_FALSE(driver.poll_set(reg::d2d_control, reg::d2d_ack));
  EXPECT_THAT(left_on(), HasSubstr("link never came up"));
}

TEST_F(ButtressFaultTest, AStuckClockIsNeverGranted) {
  inject({.name = "power.clock-stuck"});
  driver.write(reg::sleep_level_config, reg::isys.clock_override);
  EXPECT_FALSE(driver.poll_set(reg::sleep_level_status, reg::isys.clock_owned));
  EXPECT_THAT(left_on(), HasSubstr("clock was never granted"));
}

TEST_F(ButtressFaultTest, ASlowDomainTakesItsTime) {
  inject({.name = "power.slow", .value = 300});
  EXPECT_TRUE(driver.power_up(reg::isys));
  // The poll doubles its interval.
  EXPECT_THAT(simulation.now(), AllOf(testing::Ge(300ms), testing::Lt(600ms)));
}

TEST_F(ButtressFaultTest, ABrownoutCutsBothDomainsAndBlamesNoAccess) {
  ASSERT_TRUE(driver.power_up(reg::isys) && driver.power_up(reg::psys));
  inject({.name = "power.brownout"});
  simulation.run_for(1us);
  EXPECT_EQ(driver.read(reg::power_status) & (reg::isys.powered | reg::psys.powered), 0U);
  EXPECT_EQ(driver.read(reg::isys_mmus[0].base + reg::mmu_page_table), all_ones);
  EXPECT_THAT(left_on(), HasSubstr("PSYS lost its power"));
}

TEST_F(ButtressFaultTest, AFailedSynchronisationShowsTheErrorState) {
  inject({.name = "timestamp.sync-failure"});
  driver.sync_timestamps();
  EXPECT_EQ(driver.read(reg::pb_timestamp_valid), 0U);
  EXPECT_EQ(driver.read(reg::power_status) & reg::tsc_sync_state, 3U << 11);
}

TEST_F(ButtressFaultTest, AStormReachesADriverWhicheverIdleEventsItMasks) {
  constexpr uint32_t needed = reg::subsystem_irqs | bits(1, 0);
  for (const uint32_t idle : {bits(3, 2), bit(2), bit(3), 0U}) {
    EXPECT_EQ(storm_with(needed | idle), 50U) << idle;
  }
  EXPECT_EQ(storm_with(0), 0U);
}

TEST_F(ButtressFaultTest, ALostInterruptLeavesItsEventInTheStatus) {
  inject({.name = "irq.lost"});
  inject({.name = "irq.storm", .value = 1});
  simulation.run_for(1ms);
  EXPECT_EQ(driver.messages, 0U);
  EXPECT_NE(driver.read(reg::buttress.irq_status), 0U);
}

TEST_F(ButtressFaultTest, ASpuriousInterruptHasNoEvent) {
  inject({.name = "irq.spurious"});
  simulation.run_for(1ms);
  EXPECT_EQ(driver.messages, 1U);
  EXPECT_EQ(driver.read(reg::buttress.irq_status), 0U);
}

TEST_F(ButtressFaultTest, OneReadGivesAllOnes) {
  inject({.name = "pci.all-ones"});
  EXPECT_EQ(driver.read(reg::power_status), all_ones);
  EXPECT_EQ(driver.read(reg::power_status), 0U);
}

TEST_F(ButtressFaultTest, TheBridgeLogsAnAtsError) {
  constexpr uint32_t local_interrupts = 0x4;
  inject({.name = "pci.ats-error"});
  EXPECT_EQ(read_word(ipu->pci(), local_interrupts, reg::pb_bar), 0U);
  simulation.run_for(1us);
  EXPECT_EQ(read_word(ipu->pci(), local_interrupts, reg::pb_bar), bit(1));
}

}  // namespace
}  // namespace ipuemu
