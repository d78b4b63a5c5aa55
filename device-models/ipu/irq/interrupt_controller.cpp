#include "ipu/irq/interrupt_controller.h"

#include <utility>

namespace ipuemu {
namespace {

// A right handler reads an event two or three times before it clears it.
constexpr unsigned most_uncleared_reads = 32;

}  // namespace

InterruptController::InterruptController(const BlockName& name, Simulation& simulation,
                                         const Layout& layout, uint32_t essential, Wire output)
    : RegisterBlock(name, simulation),
      essential_(essential),
      output_(std::move(output)),
      status_(*this, "STATUS", layout.status,
              {.writable = 0, .on_read = [this] { return read_status(); }}),
      clear_(*this, "CLEAR", layout.clear,
             {.writable = 0, .on_write = [this](uint32_t events) { clear(events); }}),
      enable_(*this, "ENABLE", layout.enable, {.on_write = [this](uint32_t) { update_output(); }}) {
  if (layout.mask) {
    mask_.emplace(*this, "MASK", *layout.mask,
                  Register::Spec{.on_write = [this](uint32_t) { update_output(); }});
  }
  if (layout.enabled_status) {
    enabled_status_.emplace(
        *this, "ENABLED_STATUS", *layout.enabled_status,
        Register::Spec{.writable = 0, .on_read = [this] { return latched_ & enabled(); }});
  }
  if (layout.unmasked_status) {
    unmasked_status_.emplace(*this, "STATUS_UNMASKED", *layout.unmasked_status,
                             Register::Spec{.writable = 0, .on_read = [this] { return latched_; }});
  }
  if (layout.edge) edge_.emplace(*this, "EDGE", *layout.edge);
  if (layout.level_not_pulse) {
    level_not_pulse_.emplace(*this, "LEVEL_NOT_PULSE", *layout.level_not_pulse);
  }
}

void InterruptController::raise(uint32_t events) {
  if ((events & essential_) != 0) expect_enabled(events & essential_, "has fired");
  latched_ |= events;
  if ((events & enabled()) != 0 && std::exchange(level_, false)) {
    output_(false);
  }
  update_output();
}

void InterruptController::raise_first_enabled(std::initializer_list<uint32_t> events) {
  for (const uint32_t event : events) {
    if ((event & enabled()) != 0) return raise(event);
  }
  latched_ |= *events.begin();
}

Wire InterruptController::input(uint32_t events) {
  return [this, events](bool level) {
    if (level) raise(events);
  };
}

void InterruptController::expect_enabled(uint32_t events, const char* purpose) {
  if ((ever_enabled_ & events) != 0) return;
  never_enabled_.fail(
      "Interrupt {:#x} of {} {}, but it is not enabled: {}{} = {:#x}.\n"
      "Set it {}, and again after each loss of power.",
      events, basename(), purpose,
      mask_ ? fmt::format("{} = {:#x}, ", mask_->full_name(), mask_->value()) : "",
      enable_.full_name(), enable_.value(), mask_ ? "in both registers" : "there");
}

uint32_t InterruptController::read_status() {
  const uint32_t status = latched_ & shown();
  uncleared_ &= status;
  if (uncleared_ == 0) {
    uncleared_ = status;
    uncleared_reads_ = 0;
  }
  if (uncleared_ != 0 && ++uncleared_reads_ == most_uncleared_reads) {
    never_cleared_.fail(
        "The driver read {:#x} from {} {} times without clearing it.\nWrite it to {}.", uncleared_,
        status_.full_name(), uncleared_reads_, clear_.full_name());
  }
  return status;
}

void InterruptController::clear(uint32_t events) {
  latched_ &= ~events;
  uncleared_ &= ~events;
  update_output();
}

void InterruptController::update_output() {
  ever_enabled_ |= enabled();
  const bool level = (latched_ & enabled()) != 0;
  if (std::exchange(level_, level) != level) output_(level);
}

void InterruptController::on_reset() {
  ever_enabled_ = 0;
  clear(all_ones);
}

}  // namespace ipuemu
