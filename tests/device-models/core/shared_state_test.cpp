#include <atomic>
#include <future>
#include <thread>

#include "core/block.h"
#include "core/guest_memory.h"
#include "support/bench.h"

namespace ipuemu {
namespace {

struct FaultTest : Bench {
  /// The chances, of the next `count`, on which the fault fires.
  std::vector<int> firings(int count) {
    std::vector<int> fired;
    for (int chance = 1; chance <= count; ++chance) {
      if (point.fires()) fired.push_back(chance);
    }
    return fired;
  }

  Block block{"block", simulation, "front"};
  FaultPoint point{block, "test.point", "A test's"};
  std::vector<SimTime> strikes;
  FaultPoint striker{block, "test.strike", "A test's", [this] { strikes.push_back(block.now()); }};
  Check check{block, "test.rule", Basis::required, "A test's"};
};

TEST_F(FaultTest, FiresFromTheNthChanceSoManyTimes) {
  inject({.name = "test.point", .nth = 3, .times = 2, .value = 7});
  EXPECT_EQ(firings(9), (std::vector{3, 4}));
  EXPECT_EQ(point.value_or(0), 7U);
  EXPECT_EQ(simulation.faults().status().at(0).fired, 2U);
}

TEST_F(FaultTest, WaitsForItsCameraAndFrame) {
  inject({.name = "test.point", .device = "back"});
  inject({.name = "test.point", .device = "front", .frame = FrameNumber{2}});
  EXPECT_FALSE(point.fires());
  simulation.set_frame("front", FrameNumber{1});
  simulation.set_frame("back", FrameNumber{5});
  EXPECT_FALSE(point.fires());
  simulation.set_frame("front", FrameNumber{2});
  EXPECT_EQ(firings(3), std::vector{1});
}

TEST_F(FaultTest, AProbabilityHoldsOverManyChances) {
  inject({.name = "test.point", .probability = 0.25, .times = std::nullopt});
  EXPECT_NEAR(static_cast<double>(firings(4000).size()), 1000, 100);
}

TEST_F(FaultTest, AStrikeComesAtItsTime) {
  simulation.run_for(1s);
  inject({.name = "test.strike", .after = 20ms});
  simulation.run_for(1s);
  EXPECT_EQ(strikes, std::vector<SimTime>{1020ms});
}

TEST_F(FaultTest, AFindingSaysWhenWhereAndHowOften) {
  simulation.run_for(1500ms);
  simulation.set_frame("front", FrameNumber{3});
  check.fail("It broke.\nFix it.");
  check.fail("Again.");
  EXPECT_EQ(describe(simulation.take_findings().at(0)),
            "check test.rule failed at 1.500000 s, frame 3, camera front (2 times)\n"
            "  It broke.\n  Fix it.\n"
            "  This rule is required: a Linux driver depends on it, or its headers state it.");
}

TEST(BasisTest, AnAssumedRuleSaysHowToWaiveIt) {
  EXPECT_THAT(describe(Finding{"my.rule", "", {}, {}, "It broke.\n"}),
              testing::EndsWith("It broke.\n  This rule is assumed: ipuemu's own choice; if you "
                                "know it to be wrong, use --waive my.rule."));
}

TEST(BasisTest, AFirmwaresCheckIsAssumedUnlessItsSummarySaysOtherwise) {
  EXPECT_EQ(firmware_check("my.rule", "A rule").basis, Basis::assumed);
  EXPECT_EQ(firmware_check("my.rule", "[mine] A rule").summary, "[mine] A rule");
  const Declaration check = firmware_check("my.rule", "[reported] A rule");
  EXPECT_EQ(check.basis, Basis::reported);
  EXPECT_EQ(check.summary, "A rule");
}

TEST(WorkerPoolTest, RunsEachStripOnceAndFinishesOnTheCallersThread) {
  WorkerPool pool(3);
  std::promise<void> woken;
  pool.set_waker([&] { woken.set_value(); });
  std::array<std::atomic<int>, 100> runs{};
  bool finished = false;
  const auto job =
      pool.submit(runs.size(), [&](size_t strip) { ++runs[strip]; }, [&] { finished = true; });
  woken.get_future().wait();
  EXPECT_FALSE(finished);
  EXPECT_TRUE(pool.deliver_finished());
  EXPECT_TRUE(finished);
  for (const auto& count : runs) EXPECT_EQ(count, 1);
}

TEST(WorkerPoolTest, AnAbandonedJobNeverFinishes) {
  WorkerPool pool(1);
  std::atomic<size_t> runs = 0;
  auto job = pool.submit(SIZE_MAX, [&](size_t) { ++runs; }, [] { FAIL(); });
  while (runs == 0) std::this_thread::yield();
  job = {};
  const size_t at_the_end = runs;
  EXPECT_FALSE(pool.deliver_finished());
  EXPECT_EQ(runs, at_the_end);
}

TEST(GuestMemoryTest, GivesOnlyWhatLiesWhollyInOneRange) {
  const auto storage = std::make_shared<std::array<std::byte, 0x100>>();
  const std::shared_ptr<std::byte> host(storage, storage->data());
  GuestMemory memory;
  ASSERT_TRUE(memory.map({0x1000}, {host, 0x100, false}));
  EXPECT_FALSE(memory.map({0x10ff}, {host, 0x100}));
  EXPECT_FALSE(memory.map({0xf01}, {host, 0x100}));
  EXPECT_FALSE(memory.map({UINT64_MAX}, {host, 0x100}));
  EXPECT_EQ(memory.find({0x10f0}, 0x10, false).get(), &(*storage)[0xf0]);
  EXPECT_EQ(memory.find({0x10f0}, 0x11, false), nullptr);
  EXPECT_EQ(memory.find({0x10f0}, UINT64_MAX, false), nullptr);
  EXPECT_EQ(memory.find({0x1000}, 1, true), nullptr);
  memory.unmap({0}, 0x2000);
  EXPECT_EQ(memory.find({0x1000}, 1, false), nullptr);
}

}  // namespace
}  // namespace ipuemu
