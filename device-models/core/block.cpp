#include "core/block.h"

#include <utility>

#include "core/simulation.h"

namespace ipuemu {

Block::Block(const BlockName& name, Simulation& simulation, std::string device)
    : sc_module(name), simulation_(simulation), device_(std::move(device)) {
  const auto* parent = dynamic_cast<const Block*>(get_parent_object());
  if (device_.empty() && parent != nullptr) device_ = parent->device_;
  simulation.blocks_.push_back(this);
}

SimTime Block::now() const { return simulation_.now(); }

void Block::reset() {
  for (Timer* timer : timers_) timer->cancel();
  reset_registers();
  for (sc_core::sc_object* child : get_child_objects()) {
    if (auto* block = dynamic_cast<Block*>(child)) block->reset();
  }
  on_reset();
}

TraceEvent::TraceEvent(Block& block, std::string name, EventKind kind, std::string summary)
    : block_(block), name_(std::move(name)), kind_(kind) {
  block.simulation().event_summaries_[name_] = std::move(summary);
}

bool TraceEvent::wanted() const { return block_.simulation().traces(kind_); }

void TraceEvent::emit(std::string text, std::optional<Notice> notice) const {
  block_.simulation().trace(
      {block_.now(), kind_, block_.name(), name_, std::move(text), std::move(notice)});
}

Check::Check(Block& block, std::string name, Basis basis, std::string rule)
    : block_(block), name_(std::move(name)), basis_(basis) {
  block.simulation().checks_[name_] = {name_, std::move(rule), basis};
}

void Check::report(std::string text) const {
  Simulation& simulation = block_.simulation();
  simulation.trace({block_.now(), EventKind::misuse, block_.name(), "check",
                    name_ + ": " + text.substr(0, text.find('\n'))});
  simulation.report({name_, block_.device(), block_.now(), simulation.frame(block_.device()),
                     std::move(text), 1, basis_});
}

FaultPoint::FaultPoint(Block& block, std::string name, std::string summary)
    : block_(block), name_(std::move(name)) {
  block.simulation().faults().declare(name_, std::move(summary));
}

FaultPoint::FaultPoint(Block& block, std::string name, std::string summary,
                       std::function<void()> strike)
    : FaultPoint(block, std::move(name), std::move(summary)) {
  block.simulation().faults().add_spontaneous([this, strike = std::move(strike)] {
    if (fires()) strike();
  });
}

bool FaultPoint::fires(const std::string& device) {
  Simulation& simulation = block_.simulation();
  const FaultSpec* spec = simulation.faults().chance(name_, device);
  if (spec == nullptr) return false;
  value_ = spec->value;
  simulation.trace({block_.now(), EventKind::error, block_.name(), "fault", name_});
  return true;
}

Probe::Probe(Block& block, std::string name, std::string summary, std::function<int64_t()> read)
    : block_(block), name_(std::move(name)), summary_(std::move(summary)), read_(std::move(read)) {
  block.simulation().probes_.push_back(this);
}

}  // namespace ipuemu
