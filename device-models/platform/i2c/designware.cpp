#include "platform/i2c/designware.h"

#include <algorithm>

namespace ipuemu {
namespace {

namespace command {
constexpr uint32_t read = bit(8);
constexpr uint32_t stop = bit(9);
constexpr uint32_t restart = bit(10);
}  // namespace command

namespace event {
constexpr uint32_t rx_under = bit(0);
constexpr uint32_t rx_over = bit(1);
constexpr uint32_t rx_full = bit(2);
constexpr uint32_t tx_over = bit(3);
constexpr uint32_t tx_empty = bit(4);
constexpr uint32_t tx_abort = bit(6);
constexpr uint32_t activity = bit(8);
constexpr uint32_t stop = bit(9);
constexpr uint32_t start = bit(10);
constexpr uint32_t on_hold = bit(13);
}  // namespace event

namespace abort_source {
constexpr uint32_t address_nak = bit(0);
constexpr uint32_t ten_bit_address_nak = bit(1);
constexpr uint32_t data_nak = bit(3);
constexpr uint32_t not_master = bit(11);
constexpr uint32_t arbitration_lost = bit(12);
constexpr uint32_t by_software = bit(16);
}  // namespace abort_source

struct Row {
  const char* name;
  uint32_t offset;
  uint32_t value;
};

/// They take a write only while the controller is disabled, as IC_CON does.
constexpr std::array setup_registers{
    Row{"IC_SAR", 0x08, 0x55},          Row{"IC_SS_SCL_HCNT", 0x14, 0x1f4},
    Row{"IC_SS_SCL_LCNT", 0x18, 0x24c}, Row{"IC_FS_SCL_HCNT", 0x1c, 0x4b},
    Row{"IC_FS_SCL_LCNT", 0x20, 0xa3},  Row{"IC_HS_SCL_HCNT", 0x24, 0x08},
    Row{"IC_HS_SCL_LCNT", 0x28, 0x14},  Row{"IC_SDA_HOLD", 0x7c, 0x01}};

/// Reading one clears these events.
constexpr std::array clearing_registers{
    Row{"IC_CLR_INTR", 0x40, all_ones},           Row{"IC_CLR_RX_UNDER", 0x44, event::rx_under},
    Row{"IC_CLR_RX_OVER", 0x48, event::rx_over},  Row{"IC_CLR_TX_OVER", 0x4c, event::tx_over},
    Row{"IC_CLR_TX_ABRT", 0x54, event::tx_abort}, Row{"IC_CLR_ACTIVITY", 0x5c, event::activity},
    Row{"IC_CLR_STOP_DET", 0x60, event::stop},    Row{"IC_CLR_START_DET", 0x64, event::start}};

constexpr uint32_t last_fifo_entry = DesignWareI2c::fifo_depth - 1;
constexpr std::array constant_registers{
    Row{"IC_SMBUS_INTR_MASK", 0xcc, 0},
    Row{"IC_COMP_PARAM_1", 0xf4, last_fifo_entry << 16 | last_fifo_entry << 8 | 0xee},
    Row{"IC_COMP_VERSION", 0xf8, 0x3230312a}, Row{"IC_COMP_TYPE", 0xfc, 0x44570140}};

}  // namespace

DesignWareI2c::DesignWareI2c(const BlockName& name, Simulation& simulation, I2cBus& bus,
                             Wire interrupt)
    : RegisterBlock(name, simulation), bus_(bus), interrupt_(std::move(interrupt)) {
  for (const Row& row : setup_registers) {
    tabled_.emplace_back(*this, row.name, row.offset, Register::Spec{.reset = row.value});
  }
  for (const Row& row : constant_registers) {
    tabled_.emplace_back(*this, row.name, row.offset,
                         Register::Spec{.reset = row.value, .writable = 0});
  }
  for (const Row& row : clearing_registers) {
    const auto clear = [this, events = row.value] {
      const bool was_set = (events_ & events) != 0;
      clear_events(events);
      return uint32_t{was_set};
    };
    tabled_.emplace_back(*this, row.name, row.offset, Register::Spec{.on_read = clear});
  }
}

void DesignWareI2c::on_reset() {
  release_bus();
  received_.clear();
  events_ = 0;
  update_interrupt();
}

void DesignWareI2c::write(const Access& access, uint32_t value) {
  if (enabled_) {
    const uint32_t offset = access.offset & ~3U;
    const auto* row = std::ranges::find(setup_registers, offset, &Row::offset);
    if (offset == 0 || row != setup_registers.end()) {
      setup_.fail(
          "{} was written while IC_ENABLE is set, so the write is lost.\n"
          "Clear IC_ENABLE and wait for IC_ENABLE_STATUS first.",
          offset == 0 ? "IC_CON" : row->name);
      return;
    }
  }
  RegisterBlock::write(access, value);
  update_interrupt();
}

void DesignWareI2c::push_command(uint32_t command) {
  if (!enabled_) {
    fifo_.fail(
        "IC_DATA_CMD was written while the controller is disabled, so the command is lost.\n"
        "Set IC_ENABLE first.");
  } else if (commands_.size() == fifo_depth) {
    events_ |= event::tx_over;
    fifo_.fail(
        "IC_DATA_CMD was written while the transmit FIFO holds {} commands.\n"
        "Read IC_TXFLR and write no more than there is room for.",
        fifo_depth);
  } else if ((events_ & event::tx_abort) == 0) {
    // After an abort the FIFO stays flushed until software has cleared the event.
    commands_.push_back(command);
    run_commands();
  }
}

uint32_t DesignWareI2c::pop_data() {
  uint32_t byte = 0;
  if (received_.empty()) {
    events_ |= event::rx_under;
    fifo_.fail(
        "IC_DATA_CMD was read while the receive FIFO is empty.\n"
        "Read no more bytes than IC_RXFLR counts.");
  } else {
    byte = received_.front();
    received_.pop_front();
  }
  update_interrupt();
  return byte;
}

void DesignWareI2c::run_commands() {
  while (!commands_.empty() && phase_ != Phase::stuck) {
    const uint32_t next = commands_.front();
    const bool reading = (next & command::read) != 0;
    const bool continues = phase_ == (reading ? Phase::reading : Phase::writing);
    if ((!continues || (next & command::restart) != 0) && !begin_message(reading)) return;
    commands_.pop_front();

    if (!reading) {
      if (!bus_.write(static_cast<uint8_t>(next))) return abort(abort_source::data_nak);
    } else if (const uint8_t byte = bus_.read(); received_.size() < fifo_depth) {
      received_.push_back(byte);
    } else {
      events_ |= event::rx_over;
      fifo_.fail(
          "A byte arrived while the receive FIFO holds {}, and is lost.\n"
          "Keep no more reads outstanding than the FIFO can hold.",
          fifo_depth);
    }

    if ((next & command::stop) != 0) {
      if (!bus_.end_message()) return abort(abort_source::data_nak);
      bus_.stop();
      phase_ = Phase::idle;
      events_ |= event::stop;
    }
  }
}

bool DesignWareI2c::begin_message(bool reading) {
  uint32_t failure = 0;
  if (!master_) {
    failure = abort_source::not_master;
  } else if (!bus_.end_message()) {
    failure = abort_source::data_nak;
  } else if (ten_bit_) {
    failure = abort_source::ten_bit_address_nak;
  } else {
    events_ |= event::activity | event::start;
    switch (bus_.start(static_cast<I2cAddress>(address_.value()), reading)) {
      case I2cBus::Start::acknowledged:
        phase_ = reading ? Phase::reading : Phase::writing;
        return true;
      case I2cBus::Start::stuck:
        phase_ = Phase::stuck;
        return false;
      case I2cBus::Start::unanswered:
        failure = abort_source::address_nak;
        break;
      case I2cBus::Start::arbitration_lost:
        failure = abort_source::arbitration_lost;
        break;
    }
  }
  abort(failure);
  return false;
}

void DesignWareI2c::release_bus() {
  bus_.stop();
  phase_ = Phase::idle;
  commands_.clear();
}

void DesignWareI2c::abort(uint32_t source) {
  release_bus();
  received_.clear();
  abort_source_.set(abort_source_.value() | source);
  events_ |= event::tx_abort | event::stop;
}

void DesignWareI2c::switch_enable() {
  if (abort_ && enabled_) abort(abort_source::by_software);
  abort_.set(0);
  if (enabled_) return;
  if (holding_bus()) {
    missing_stop_.fail(
        "IC_ENABLE was cleared in the middle of a transfer to address {:#04x}.\n"
        "Set STOP in the last command, or set IC_ENABLE.ABORT first.",
        address_.value());
  }
  release_bus();
  received_.clear();
}

void DesignWareI2c::clear_events(uint32_t events) {
  events_ &= ~events;
  if ((events & event::tx_abort) != 0) abort_source_.set(0);
  update_interrupt();
}

uint32_t DesignWareI2c::raw_interrupts() const {
  uint32_t raw = events_;
  if (enabled_ && commands_.size() <= tx_threshold_.value()) raw |= event::tx_empty;
  if (received_.size() > rx_threshold_.value()) raw |= event::rx_full;
  if (holding_bus()) raw |= event::on_hold;
  return raw;
}

uint32_t DesignWareI2c::status() const {
  constexpr uint32_t active = bit(0) | bit(5);
  constexpr uint32_t tx_not_full = bit(1);
  constexpr uint32_t tx_empty = bit(2);
  constexpr uint32_t rx_not_empty = bit(3);
  constexpr uint32_t rx_full = bit(4);
  constexpr uint32_t waits_for_command = bit(7);
  return (phase_ != Phase::idle ? active : 0) | (commands_.size() < fifo_depth ? tx_not_full : 0) |
         (commands_.empty() ? tx_empty : 0) | (received_.empty() ? 0 : rx_not_empty) |
         (received_.size() == fifo_depth ? rx_full : 0) | (holding_bus() ? waits_for_command : 0);
}

void DesignWareI2c::update_interrupt() { interrupt_((raw_interrupts() & mask_.value()) != 0); }

// On a bus that takes time, the line falls while a refilled FIFO drains, which gives MSI its next
// edge. Nothing drains slowly here, so the mask write that ends a refill makes the edge.
void DesignWareI2c::renew_interrupt() {
  interrupt_(false);
  update_interrupt();
}

}  // namespace ipuemu
