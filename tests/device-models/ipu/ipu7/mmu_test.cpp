#include "support/ipu_bench.h"

namespace ipuemu {
namespace {

struct MmuTest : IpuBench {
  void SetUp() override {
    IpuBench::SetUp();
    boot();
    buffer = start_stream();
  }
  /// Captures into the buffer, moves it to a fresh page, and queues it again.
  void capture_and_remap() {
    run_one_frame();
    driver.table_entry(buffer) = driver.new_page();
    driver.send(0, TestDriver::capture, driver.allocate(TestDriver::buffer_set(buffer)));
  }
  uint32_t buffer = 0;
};

TEST_F(MmuTest, AStaleEntryTakesTheFrameToTheOldPage) {
  capture_and_remap();
  run_one_frame();
  EXPECT_EQ(driver.byte(buffer), 0);
  EXPECT_EQ(take_failed_checks(), Names{"mmu.stale-tlb"});
}

TEST_F(MmuTest, InvalidatingTakesItToTheNewOne) {
  capture_and_remap();
  driver.invalidate_tlbs();
  run_one_frame();
  EXPECT_EQ(driver.byte(buffer), ramp(0, 0));
}

TEST_F(MmuTest, InvalidatingSomeStreamsIsNotEnough) {
  capture_and_remap();
  driver.write(0x276000, 0x1);
  run_one_frame();
  EXPECT_EQ(take_failed_checks(), Names{"mmu.stale-tlb"});
}

TEST_F(MmuTest, ABufferMustStayMappedUntilItsFrameEnds) {
  start_source();
  simulation.run_for(1ms);
  driver.unmap(buffer, 4096);
  driver.invalidate_tlbs();
  simulation.run_for(frame_period / 2);
  EXPECT_EQ(take_failed_checks(), Names{"mmu.unmapped"});
}

TEST_F(MmuTest, AnEntryOutsideGuestMemoryIsRefused) {
  driver.table_entry(buffer) = TestDriver::ram_size / 4096;
  run_one_frame();
  EXPECT_EQ(take_failed_checks(), Names{"mmu.bad-entry"});
}

TEST_F(MmuTest, DmaNeedsBusMastering) {
  driver.write_config(0x04, 0x2);
  run_one_frame();
  EXPECT_EQ(driver.byte(buffer), 0);
  EXPECT_EQ(take_failed_checks(), Names{"pci.bus-master"});
}

TEST_F(MmuTest, MappedPagesAreCountedAndALeakIsNamed) {
  const int64_t before = probe("isys.mapped-pages");
  driver.allocate(3 * 4096);
  EXPECT_EQ(probe("isys.mapped-pages"), before + 3);
  run_one_frame();
  simulation.audit_idle();
  EXPECT_THAT(take_failed_checks(), testing::Contains("mmu.leaked-mapping"));
}

TEST_F(MmuTest, AStuckInvalidationStaysBusy) {
  constexpr uint32_t status = 0x276024;
  inject({.name = "mmu.invalidate-stuck"});
  driver.write(0x276000, all_ones);
  EXPECT_FALSE(driver.poll(status, 1, 0));
  driver.write(0x276000, all_ones);
  EXPECT_TRUE(driver.poll(status, 1, 0));
}

TEST_F(MmuTest, AFailedTranslationLosesTheFrameAndBlamesNobody) {
  driver.take_responses();
  inject({.name = "mmu.translation-fault"});
  run_one_frame();
  EXPECT_EQ(driver.bytes(buffer, 1024), TestDriver::Bytes(1024));
  EXPECT_NE(driver.read(0x27603c), 0U);  // IRQ_CAUSE.
}

}  // namespace
}  // namespace ipuemu
