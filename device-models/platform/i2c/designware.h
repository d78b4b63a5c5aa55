#pragma once

#include <deque>

#include "core/register.h"
#include "platform/i2c/bus.h"

namespace ipuemu {

/// A Synopsys DesignWare I2C controller in master mode. Bytes cross the bus in no time, so commands
/// wait in the transmit FIFO only while the bus is stuck.
class DesignWareI2c : public RegisterBlock {
 public:
  static constexpr uint32_t fifo_depth = 64;

  DesignWareI2c(const BlockName& name, Simulation& simulation, I2cBus& bus, Wire interrupt);

 private:
  enum class Phase { idle, writing, reading, stuck };

  void on_reset() override;
  void write(const Access& access, uint32_t value) override;

  void push_command(uint32_t command);
  uint32_t pop_data();
  void run_commands();
  bool begin_message(bool reading);
  void release_bus();
  void abort(uint32_t source);
  void switch_enable();
  void clear_events(uint32_t events);
  uint32_t raw_interrupts() const;
  uint32_t status() const;
  bool holding_bus() const { return phase_ == Phase::writing || phase_ == Phase::reading; }
  void update_interrupt();
  void renew_interrupt();

  I2cBus& bus_;
  Wire interrupt_;
  Phase phase_ = Phase::idle;
  std::deque<uint32_t> commands_;
  std::deque<uint8_t> received_;
  uint32_t events_ = 0;

  Register con_{*this, "IC_CON", 0x00, {.reset = 0x77, .writable = bits(9, 0)}};
  Field master_{con_, "MASTER", bit(0)};
  Field ten_bit_{con_, "10BITADDR_MASTER", bit(4)};
  Register tar_{*this, "IC_TAR", 0x04, {.reset = 0x55, .writable = bits(12, 0)}};
  Field address_{tar_, "ADDRESS", bits(6, 0)};
  Register data_{*this,
                 "IC_DATA_CMD",
                 0x10,
                 {.on_read = [this] { return pop_data(); },
                  .on_write = [this](uint32_t command) { push_command(command); }}};
  Register masked_{*this, "IC_INTR_STAT", 0x2c, {.on_read = [this] {
                     return raw_interrupts() & mask_.value();
                   }}};
  Register mask_{*this,
                 "IC_INTR_MASK",
                 0x30,
                 {.reset = 0x8ff, .writable = bits(13, 0), .on_write = [this](uint32_t) {
                    renew_interrupt();
                  }}};
  Register raw_{*this, "IC_RAW_INTR_STAT", 0x34, {.on_read = [this] { return raw_interrupts(); }}};
  Register rx_threshold_{*this, "IC_RX_TL", 0x38, {.writable = fifo_depth - 1}};
  Register tx_threshold_{*this, "IC_TX_TL", 0x3c, {.writable = fifo_depth - 1}};
  Register enable_{*this, "IC_ENABLE", 0x6c, {.writable = bits(1, 0)}};
  Field abort_{enable_, "ABORT", bit(1), [this] { switch_enable(); }};
  Field enabled_{enable_, "ENABLE", bit(0), [this] { switch_enable(); }};
  Register status_{*this, "IC_STATUS", 0x70, {.on_read = [this] { return status(); }}};
  Register tx_level_{
      *this, "IC_TXFLR", 0x74, {.on_read = [this] { return uint32_t(commands_.size()); }}};
  Register rx_level_{
      *this, "IC_RXFLR", 0x78, {.on_read = [this] { return uint32_t(received_.size()); }}};
  Register abort_source_{*this, "IC_TX_ABRT_SOURCE", 0x80, {.writable = 0}};
  Register enable_status_{
      *this, "IC_ENABLE_STATUS", 0x9c, {.on_read = [this] { return enabled_.value(); }}};
  std::deque<Register> tabled_;

  Check fifo_{*this, "i2c.fifo", Basis::required,
              "The I2C FIFOs are used only while enabled, and never overflow or run dry"};
  Check setup_{*this, "i2c.setup-while-enabled", Basis::required,
               "The I2C controller's mode and timing change only while it is disabled"};
  Check missing_stop_{*this, "i2c.missing-stop", Basis::required,
                      "An I2C transfer ends with a stop or an abort before the controller is "
                      "disabled"};
};

}  // namespace ipuemu
