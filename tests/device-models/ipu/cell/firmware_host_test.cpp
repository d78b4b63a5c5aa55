#include "ipu/cell/firmware_host.h"

#include <ipufw_ipu7.h>

#include "core/register.h"
#include "support/bench.h"

namespace ipuemu {
namespace {

using testing::ElementsAre;

/// A firmware whose handlers the test supplies, on an ISYS at 450 MHz.
class FirmwareHostTest : public Bench {
 protected:
  struct Script : IpufwFirmware {
    FirmwareHostTest* test;
  };

  void start() { host.start(); }
  void note(const std::string& what) {
    happened.push_back(fmt::format("{} at {}", what, simulation.now() / 1us));
  }

  static FirmwareHostTest& self(void* state) { return *static_cast<FirmwareHostTest*>(state); }

  const IpufwHost* api = nullptr;
  std::vector<std::string> happened;
  const Script script{
      {.api_version = IPUFW_API_VERSION,
       .name = "script",
       .declarations = nullptr,
       .declaration_count = 0,
       .start = [](const IpufwHost* given) -> void* {
         FirmwareHostTest* test = static_cast<const Script*>(given->firmware)->test;
         test->api = given;
         return test;
       },
       .interrupt = [](void* state, IpufwInterrupt) { self(state).note("doorbell"); },
       .timer = [](void* state, unsigned id) { self(state).note(fmt::format("timer {}", id)); },
       .stop = [](void* state) { self(state).note("stop"); },
       .family = ipufw_family_ipu7,
       .subsystem = ipufw_subsystem_isys},
      this};
  RegisterBlock registers{"BAR0", simulation};
  Register workpoint{registers, "WORKPOINT", IPUFW_IS_WORKPOINT, {.reset = 27}};
  Register state{registers, "STATE", IPUFW_IS_BOOT_PARAMS + IPUFW_BOOT_STATE};
  FirmwareHost host{"firmware",
                    simulation,
                    script,
                    registers,
                    {{}, {}, [this] { note("interrupt"); }, [](IpufwHalt) {}}};
};

TEST_F(FirmwareHostTest, SpentCyclesDelayAllThatFollows) {
  start();
  api->start_timer(api->cell, 0, 10'000);
  api->spend_cycles(api->cell, 45'000);
  EXPECT_EQ(api->now(api->cell), 100'000U);
  api->start_timer(api->cell, 1, 5'000);
  host.interrupt(ipufw_interrupt_doorbell);
  api->spend_cycles(api->cell, 900);
  api->interrupt_driver(api->cell);
  simulation.run_for(1ms);
  EXPECT_THAT(happened, testing::UnorderedElementsAre("interrupt at 102", "doorbell at 102",
                                                      "timer 0 at 102", "timer 1 at 105"));
}

TEST_F(FirmwareHostTest, CyclesFollowTheClockThatTheDriverAskedFor) {
  workpoint.set(6);
  start();
  api->spend_cycles(api->cell, 45'000);
  EXPECT_EQ(api->now(api->cell), 450'000U);
}

TEST_F(FirmwareHostTest, ATimerThatWaitsForTheCyclesCanStillBeCancelled) {
  start();
  api->start_timer(api->cell, 3, 1'000);
  api->spend_cycles(api->cell, 45'000);
  simulation.run_for(50us);
  api->cancel_timer(api->cell, 3);
  simulation.run_for(1ms);
  EXPECT_THAT(happened, testing::IsEmpty());
}

TEST_F(FirmwareHostTest, TheWatchdogBitesOnlyWhenItStarves) {
  start();
  for (int meal = 0; meal < 3; ++meal) {
    api->feed_watchdog(api->cell, 1'000'000);
    simulation.run_for(900us);
  }
  api->feed_watchdog(api->cell, 0);
  simulation.run_for(5ms);
  api->feed_watchdog(api->cell, 1'000'000);
  simulation.run_for(5ms);
  EXPECT_THAT(happened, ElementsAre("stop at 8700"));
  EXPECT_EQ(state.value(), 0xdead0401U);
  EXPECT_THAT(take_failed_checks(), ElementsAre("firmware.watchdog"));
}

}  // namespace
}  // namespace ipuemu
