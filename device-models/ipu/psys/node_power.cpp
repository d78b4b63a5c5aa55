#include "ipu/psys/node_power.h"

#include <ipufw_ipu7_psys.h>

#include "ipu/buttress/power_domain.h"

namespace ipuemu {
namespace {

constexpr SimTime node_switch_time = 50us;  // Assumed.

}  // namespace

NodePower::NodePower(const BlockName& name, Simulation& simulation, PowerDomain& psys,
                     std::function<void(unsigned)> on_loss)
    : RegisterBlock(name, simulation), psys_(psys), on_loss_(std::move(on_loss)) {}

void NodePower::map_into(MmioBus& bus) {
  for (const uint32_t offset : {request_offset, status_offset}) bus.map_scattered(offset, 4, *this);
}

std::string NodePower::describe() const {
  return fmt::format("{} = {:#x}", status_.full_name(), status_.value());
}

void NodePower::request() {
  if (request_.value() != 0 && !psys_.on()) {
    order_.fail("The driver wrote {:#x} to {} while PSYS was off.\nPower PSYS first.",
                request_.value(), request_.full_name());
    return;
  }
  const uint32_t lost = powered_.value() & ~request_.value();
  powered_.set(powered_.value() & ~lost);
  for (unsigned node = 0; node < IPUFW_NODES; ++node) {
    if ((lost & bit(node)) != 0) on_loss_(node);
  }
  switching_.set(1);
  failed_ = stuck_.fires();
  if (failed_) {
    timer_.cancel();
  } else {
    timer_.start(node_switch_time);
  }
}

}  // namespace ipuemu
