#include "core/register.h"

#include "support/bench.h"

namespace ipuemu {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

struct Sample : RegisterBlock {
  Sample(const BlockName& name, Simulation& simulation) : RegisterBlock(name, simulation) {}

  int changes = 0;
  int expiries = 0;
  Register control{*this, "CONTROL", 0x10, {.reset = 0x100}};
  Field enable{control, "ENABLE", bit(0), [this] { ++changes; }};
  Field ack{control, "ACK", bit(4), read_only};
  Register status{*this, "STATUS", 0x14, {.reset = 0xff, .writable = 0, .clear_on_one = 0x0f}};
  RegisterFile memory{*this, "MEMORY", 0x100, 0x10};
  Timer timer{*this, [this] { ++expiries; }};
};

struct RegisterTest : Bench {
  Sample block{"SAMPLE", simulation};
  MmioInitiator port{block};
};

TEST_F(RegisterTest, ReadOnlyFieldsIgnoreWrites) {
  port.write(0x10, 0x11);
  EXPECT_EQ(port.read(0x10), 0x01U);
}

TEST_F(RegisterTest, AFieldReportsOnlyItsOwnChanges) {
  port.write(0x10, 0x001);
  port.write(0x10, 0x201);
  EXPECT_EQ(block.changes, 1);
}

TEST_F(RegisterTest, WritingOneClearsOnlyThoseBits) {
  port.write(0x14, 0x33);
  EXPECT_EQ(port.read(0x14), 0xfcU);
}

TEST_F(RegisterTest, NarrowAccessesTouchTheirOwnBytes) {
  port.write(0x12, 0xab, 1);
  EXPECT_EQ(port.read(0x10), 0x00ab0100U);
  EXPECT_EQ(port.read(0x12, 2), 0xabU);
}

TEST_F(RegisterTest, TheTraceNamesRegistersAndFields) {
  port.write(0x10, 1);
  EXPECT_THAT(traced("write"), ElementsAre("SAMPLE.CONTROL = 0x00000001 ENABLE=0x1 ACK=0x0"));
}

TEST_F(RegisterTest, AnUnmodelledOffsetSaysSo) {
  EXPECT_EQ(port.read(0x110), 0U);
  EXPECT_THAT(traced("unmodelled"), ElementsAre(HasSubstr("SAMPLE offset 0x110")));
}

TEST_F(RegisterTest, ResetRestoresValuesAndCancelsTimers) {
  port.write(0x10, 1);
  port.write(0x104, 7);
  block.timer.start(1us);
  block.reset();
  simulation.run_for(1ms);
  EXPECT_EQ(port.read(0x10), 0x100U);
  EXPECT_EQ(port.read(0x104), 0U);
  EXPECT_EQ(block.expiries, 0);
}

TEST_F(RegisterTest, ATimerRunsOnceAtItsLatestRequest) {
  block.timer.start(1us);
  block.timer.start(5us);
  simulation.run_for(4999ns);
  EXPECT_EQ(block.expiries, 0);
  simulation.run_for(1ns);
  EXPECT_EQ(block.expiries, 1);
}

}  // namespace
}  // namespace ipuemu
