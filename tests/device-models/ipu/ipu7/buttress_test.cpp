#include "support/ipu_bench.h"

namespace ipuemu {
namespace {

struct ButtressTest : IpuBench {
  void SetUp() override {
    IpuBench::SetUp();
    driver.enable_pci();
    driver.set_up_buttress();
  }
  void enter(uint32_t power_state) { driver.write_config(0x84, power_state); }
  static constexpr uint32_t isys_register = 0x274008;
};

TEST_F(ButtressTest, HasPantherLakesIdentity) {
  EXPECT_EQ(driver.read_config(0x00), 0xb05d8086U);
  EXPECT_EQ(driver.read_config(0x08), 0x04800004U);
  EXPECT_EQ(driver.read(0x3030), 0x17U);
  driver.write_config(0x10, all_ones);
  driver.write_config(0x20, all_ones);
  EXPECT_EQ(driver.read_config(0x10), 0xfe000004U);
  EXPECT_EQ(driver.read_config(0x20), 0xfffff004U);
  std::vector<uint32_t> chain;
  for (uint32_t at = driver.read_config(0x34); at != 0; at = driver.read_config(at) >> 8 & 0xff) {
    chain.push_back(at << 8 | (driver.read_config(at) & 0xff));
  }
  EXPECT_EQ(chain, (std::vector<uint32_t>{0x4010, 0x8001, 0x9009, 0xd005}));
}

TEST_F(ButtressTest, ADomainTakesTimeAndMustBeAwaited) {
  driver.write(0x21d4, 1);
  ASSERT_TRUE(driver.poll(0x21d4, bit(4), bit(4)));
  driver.write(0x21b0, bit(1));
  driver.write(0x2104, 0x801b);
  EXPECT_EQ(take_failed_checks(), Names{"power.clock"});
  ASSERT_EQ(driver.read(0x21b4), bit(9));
  driver.write(0x2104, 0x801b);
  EXPECT_EQ(driver.read(0x2114) & 3, 1U);
  simulation.run_for(1ms);
  driver.read(isys_register);
  EXPECT_EQ(take_failed_checks(), Names{"power.not-awaited"});
  EXPECT_EQ(driver.read(0x2114) & 3, 3U);
}

TEST_F(ButtressTest, ADomainThatIsOffReadsAllOnesAndForgets) {
  ASSERT_TRUE(driver.power_up(reg::isys));
  driver.write(isys_register, 0x123);
  ASSERT_TRUE(driver.power_down(reg::isys));
  EXPECT_EQ(driver.read(isys_register), all_ones);
  EXPECT_EQ(take_failed_checks(), Names{"power.access-while-off"});
  ASSERT_TRUE(driver.power_up(reg::isys));
  EXPECT_EQ(driver.read(isys_register), 0U);
}

TEST_F(ButtressTest, PsysNeedsIsys) {
  EXPECT_FALSE(driver.power_up(reg::psys));
  EXPECT_EQ(take_failed_checks(), Names{"power.order"});
  ASSERT_TRUE(driver.power_up(reg::isys) && driver.power_up(reg::psys));
  driver.power_down(reg::isys);
  EXPECT_EQ(take_failed_checks(), Names{"power.order"});
}

TEST_F(ButtressTest, IdleMeansEverythingOff) {
  ASSERT_TRUE(driver.power_up(reg::isys));
  simulation.audit_idle();
  EXPECT_EQ(take_failed_checks(), Names{"power.left-on"});
  ASSERT_TRUE(driver.power_down(reg::isys));
  simulation.audit_idle();
}

TEST_F(ButtressTest, D3ReadsAllOnesAndLosesTheSetUp) {
  enter(3);
  EXPECT_EQ(driver.read(0x2000), all_ones);
  EXPECT_EQ(take_failed_checks(), Names{"power.access-in-d3"});
  enter(0);
  EXPECT_EQ(driver.read(0x2008), 0U);
  driver.power_up(reg::isys);
  EXPECT_EQ(take_failed_checks(), Names{"power.not-restored"});
}

TEST_F(ButtressTest, AuthenticationSurvivesD3ButNotAFunctionReset) {
  driver.prepare(true);
  driver.power_down(reg::isys);
  enter(3);
  enter(0);
  EXPECT_EQ(driver.read(0x2318), 0x10002U);
  driver.write_config(0x48, bit(15));
  EXPECT_EQ(driver.read_config(0x04) & 0x6, 0U);
  driver.enable_pci();
  EXPECT_EQ(driver.read(0x2318), 0x10000U);
}

TEST_F(ButtressTest, TheCounterRunsAt38Point4Megahertz) {
  driver.sync_timestamps();
  const uint32_t before = driver.read(0x2030);
  simulation.run_for(10ms);
  EXPECT_EQ(driver.read(0x2030) - before, 384'000U);
}

TEST_F(ButtressTest, InterruptsHonourMaskEnableAndClear) {
  const auto raise = [this] {
    inject({.name = "irq.storm", .value = 1});
    simulation.run_for(1ms);
  };
  driver.write(0x2010, 0);
  raise();
  EXPECT_EQ(driver.read(0x2000), 0U);
  EXPECT_EQ(driver.read(0x2004), bit(2));
  driver.write(0x2008, 0);
  driver.write(0x2010, bit(2));
  EXPECT_EQ(driver.read(0x2000), bit(2));
  EXPECT_EQ(driver.messages, 0U);
  driver.write(0x2008, bit(2));
  EXPECT_EQ(driver.messages, 1U);

  ipu->pci().use_msi(false);
  EXPECT_TRUE(driver.intx);
  driver.write(0x200c, bit(2));
  EXPECT_FALSE(driver.intx);
  raise();
  for (int i = 0; i < 100; ++i) driver.read(0x2000);
  EXPECT_EQ(take_failed_checks(), Names{"irq.never-cleared"});
}

TEST_F(ButtressTest, SurpriseRemovalLastsUntilABusReset) {
  inject({.name = "pci.surprise-removal"});
  simulation.run_for(1us);
  EXPECT_EQ(driver.read_config(0), all_ones);
  EXPECT_EQ(driver.read(0x3030), all_ones);
  ipu->pci().bus_reset();
  EXPECT_EQ(driver.read_config(0), 0xb05d8086U);
}

}  // namespace
}  // namespace ipuemu
