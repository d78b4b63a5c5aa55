#include "testing/conformance/rig.h"

#include "base/error.h"
#include "base/interrupt.h"
#include "machine/firmware/library.h"

namespace ipuemu {
namespace {

Board bare_board(const ConformanceCase& test) {
  Board board;
  board.name = "conformance";
  board.chip = test.chip;
  board.secure = test.secure;
  return board;
}

}  // namespace

Rig::Rig(const ConformanceCase& test, const FirmwareLibrary& library)
    : machine(bare_board(test), nullptr, {}, {&library.firmware()}),
      driver(machine.simulation(), *machine.slots().front().device,
             std::string_view(test.chip) == "ipu7"),
      secure(test.secure) {}

void Rig::look_at_findings() {
  throw_if_interrupted();
  const std::vector<Finding> findings = simulation().take_findings();
  for (const Finding& finding : findings) {
    if (finding.check.starts_with("firmware.")) throw Failure{describe(finding)};
  }
  if (findings.empty() || driver_errs) return;
  throw Failure{"The suite's driver kept the contract, so the firmware brought this about:\n" +
                describe(findings.front())};
}

void Rig::run_for(SimTime time) {
  simulation().run_for(time);
  look_at_findings();
}

bool Rig::wait_until(const std::function<bool()>& done) {
  const SimTime start = simulation().now();
  while (!done()) {
    const SimTime waited = simulation().now() - start;
    if (waited >= time_limit) return false;
    run_for(std::max<SimTime>(waited / 4, 10us));
  }
  return true;
}

uint32_t Rig::await_boot(const SyscomDriver& syscom) {
  uint32_t state = 0;
  wait_until([&] {
    state = syscom.boot_state();
    return state == IPUFW_STATE_READY || (state & bits(31, 16)) == IPUFW_STATE_CRITICAL;
  });
  return state;
}

void Rig::await_ready(const SyscomDriver& syscom) {
  const uint32_t state = await_boot(syscom);
  require(state == IPUFW_STATE_READY,
          "The boot ended in state {:#x}.\nThe driver waits 2 s for READY, {:#x}.", state,
          IPUFW_STATE_READY);
}

void Rig::shut_down(SyscomDriver& syscom) {
  syscom.request_shutdown();
  const bool inactive = wait_until([&] { return syscom.boot_state() == IPUFW_STATE_INACTIVE; });
  require(inactive,
          "2 s after SHUTDOWN_COMMAND the boot state is {:#x}.\n"
          "On ipufw_interrupt_boot_state, write INACTIVE and halt.",
          syscom.boot_state());
  syscom.hold_in_reset();
}

std::span<const ConformanceCase> cases_for(const FirmwareLibrary& library) {
  const IpufwFirmware& firmware = library.firmware();
  if (firmware.family != ipufw_family_ipu7) {
    throw bad_input(
        "there is no conformance suite for an {} firmware; run `ipuemu test --tag smoke` "
        "with --board and --firmware",
        library.role());
  }
  return firmware.subsystem == ipufw_subsystem_isys ? isys_cases() : psys_cases();
}

std::string run_case(const ConformanceCase& test, const FirmwareLibrary& library,
                     const std::vector<TraceSink*>& sinks) {
  Rig rig(test, library);
  for (TraceSink* sink : sinks) rig.simulation().add_sink(*sink);
  try {
    test.run(rig);
    rig.run_for(10ms);
  } catch (const Rig::Failure& failure) {
    return failure.text;
  }
  return {};
}

}  // namespace ipuemu
