#include "core/fault_injector.h"

#include <stdexcept>

#include "core/random.h"
#include "core/simulation.h"

namespace ipuemu {

FaultInjector::FaultInjector(Simulation& simulation) : simulation_(simulation) {}

void FaultInjector::declare(const std::string& name, std::string summary) {
  summaries_[name] = std::move(summary);
}

void FaultInjector::arm(const FaultSpec& spec) {
  if (!summaries_.contains(spec.name)) throw std::invalid_argument("no fault " + spec.name);
  // Each fault draws from its own sequence, so that one fault's chances never move another's.
  uint64_t state = to_number(simulation_.seed()) + armed_.size();
  armed_.push_back({{spec}, simulation_.now() + spec.after.value_or(0ns), next_random(state)});
  offer_spontaneous();
}

void FaultInjector::disarm(const std::string& name) {
  for (Armed& armed : armed_) {
    if (name.empty() || armed.status.spec.name == name) armed.active = false;
  }
}

std::vector<FaultStatus> FaultInjector::status() const {
  std::vector<FaultStatus> out;
  out.reserve(armed_.size());
  for (const Armed& armed : armed_) out.push_back(armed.status);
  return out;
}

const FaultSpec* FaultInjector::chance(const std::string& name, const std::string& device) {
  for (Armed& armed : armed_) {
    const FaultSpec& spec = armed.status.spec;
    if (!armed.active || spec.name != name || simulation_.now() < armed.not_before) continue;
    if (!spec.device.empty() && spec.device != device) continue;
    if (spec.frame && simulation_.frame(device) < spec.frame) continue;
    if (++armed.status.chances < spec.nth) continue;
    if (next_fraction(armed.random_state) >= spec.probability) continue;
    if (++armed.status.fired == spec.times) armed.active = false;
    return &spec;
  }
  return nullptr;
}

void FaultInjector::offer_spontaneous() {
  if (!armed_.empty()) spontaneous_timer_.start(0ns);
}

void FaultInjector::run_spontaneous() {
  for (const auto& offer : spontaneous_) offer();
  std::optional<SimTime> next;
  for (const Armed& armed : armed_) {
    if (armed.active && armed.not_before > simulation_.now()) {
      next = std::min(armed.not_before, next.value_or(armed.not_before));
    }
  }
  if (next) spontaneous_timer_.start(*next - simulation_.now());
}

}  // namespace ipuemu
