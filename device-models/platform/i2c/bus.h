#pragma once

#include <map>
#include <span>

#include "core/block.h"
#include "platform/i2c/address.h"

namespace ipuemu {

/// A chip on an I2C bus.
class I2cTarget : public Block {
 public:
  using Block::Block;

  /// Whether the chip acknowledges its address. A repeated start does not ask again.
  virtual bool acknowledge() = 0;
  /// One whole message, so that no frame can start between the bytes of a value. Returns whether
  /// the last byte was acknowledged.
  virtual bool receive(std::span<const uint8_t> bytes) = 0;
  virtual uint8_t send() = 0;
  virtual void end_sending() {}
  /// An injected fault spoiled a transfer: what follows is not the driver's doing.
  virtual void excuse_driver() {}
};

/// The two wires between one controller and its targets.
class I2cBus : public Block {
 public:
  enum class Start { acknowledged, unanswered, arbitration_lost, stuck };

  I2cBus(const BlockName& name, Simulation& simulation);
  void attach(I2cAddress address, I2cTarget& target);

  /// A start, or a repeated one after end_message().
  Start start(I2cAddress address, bool reading);
  /// False if the byte is not acknowledged.
  bool write(uint8_t byte);
  uint8_t read();
  /// False if the target refused the message.
  bool end_message();
  void stop();

 private:
  void on_reset() override;

  std::map<I2cAddress, I2cTarget*> targets_;
  I2cTarget* addressed_ = nullptr;
  bool reading_ = false;
  std::vector<uint8_t> written_;

  TraceEvent nak_event_{*this, "i2c.nak", EventKind::error, "A transfer was not acknowledged"};
  FaultPoint lost_{*this, "i2c.arbitration-lost", "The controller loses the bus during a transfer"};
  FaultPoint stuck_{*this, "i2c.stuck-bus",
                    "A chip holds the clock low until the controller is disabled"};
};

}  // namespace ipuemu
