#include "ipu/buttress/power_manager.h"

namespace ipuemu {

PowerManager::PowerManager(const BlockName& name, Simulation& simulation,
                           const char* status_register)
    : RegisterBlock(name, simulation),
      isys_("ISYS", simulation, "isys", status_register),
      psys_("PSYS", simulation, "psys", status_register) {}

void PowerManager::switch_isys_off(const Register& request) {
  if (!psys_.known_to_be(PowerDomain::State::off) && !isys_.off()) {
    order_.fail(
        "The driver switched ISYS off ({} = {:#x}) while PSYS {}; real hardware is reported to "
        "answer with a machine check.\nSwitch PSYS off first, and wait for it.",
        request.full_name(), request.value(),
        psys_.stuck_on() ? "had not acknowledged its own switch-off" : "was on");
    psys_.cut();
  }
  isys_.request(false);
}

bool PowerManager::isys_carries_psys(const Register& request) {
  if (isys_.known_to_be(PowerDomain::State::on)) return true;
  order_.fail(
      "The driver asked for PSYS power ({} = {:#x}) before it had seen ISYS on.\n"
      "Power ISYS first, and keep it on while PSYS is.",
      request.full_name(), request.value());
  return false;
}

bool PowerManager::clock_in_range(const Register& request, uint32_t megahertz, uint32_t least,
                                  uint32_t most) {
  if (megahertz >= least && megahertz <= most) return true;
  clock_.fail("{} = {:#x} asks for {} MHz.\nChoose a ratio for {} to {} MHz.", request.full_name(),
              request.value(), megahertz, least, most);
  return false;
}

PowerManager::Leftover PowerManager::leftover(const PowerDomain& domain,
                                              const char* request_register) {
  if (domain.on()) return {fmt::format("{} is on ({})", domain.basename(), request_register)};
  return {fmt::format("{} {}, and the request for it still stands ({})", domain.basename(),
                      domain.browned_out() ? "lost its power" : "never came up", request_register),
          false};
}

void PowerManager::expect_all_off(const char* when) {
  // What lies under a domain that will not switch off has to stay on.
  if (isys_.stuck_on() || psys_.stuck_on()) return;
  const std::optional<Leftover> left = left_on();
  if (!left) return;
  if (left->granted) {
    left_on_.fail(
        "{}, though {}. That may keep the system out of its sleep states.\n"
        "Look for a runtime PM reference that is not put, or a missing power-down step.",
        left->what, when);
  } else {
    left_on_.fail(
        "{}, though {}.\nWhen a step of the power-up fails, withdraw its request and undo the "
        "steps before it.",
        left->what, when);
  }
}

}  // namespace ipuemu
