#pragma once

#include "core/register.h"

namespace ipuemu {

/// The mailbox between the driver and the security engine.
class CseIpc : public RegisterBlock {
 public:
  static constexpr uint32_t size = 0x18;

  struct Wiring {
    std::function<void(uint32_t command)> command_arrived;
    /// Takes the buttress's interrupt events.
    std::function<void(uint32_t events)> interrupt;
  };

  CseIpc(const BlockName& name, Simulation& simulation, Wiring wiring);
  void reply(uint32_t data);

 private:
  enum class Phase { unknown, resetting, ready };

  void on_reset() override { phase_ = Phase::unknown; }
  void signal(uint32_t request);
  void ring();
  void take_command();

  Wiring wiring_;
  Phase phase_ = Phase::unknown;

  Register reply_doorbell_{*this, "CSE2IUDB0", 0x00};
  Field reply_waiting_{reply_doorbell_, "BUSY", bit(31)};
  Register reply_data_{*this, "CSE2IUDATA0", 0x04, {.writable = 0}};
  Register status_{*this, "CSE2IUCSR", 0x08, {.clear_on_one = all_ones}};
  Field reset_answered_{status_, "RST_PHASE2", bit(1)};
  Field valid_acknowledged_{status_, "ACKED_REG_VALID", bit(4)};
  Register doorbell_{*this, "IU2CSEDB0", 0x0c, {.on_write = [this](uint32_t) { ring(); }}};
  Field command_words_{doorbell_, "SIZE", bits(9, 0)};
  Field command_waiting_{doorbell_, "BUSY", bit(31)};
  Register command_{*this, "IU2CSEDATA0", 0x10};
  Register request_{*this, "IU2CSECSR", 0x14, {.writable = 0, .on_write = [this](uint32_t value) {
                                                 signal(value);
                                               }}};

  Timer reset_timer_{*this, [this] { reset_answered_.set(1); }};
  Timer command_timer_{*this, [this] { take_command(); }};

  Check protocol_{*this, "cse.ipc",
                  "The CSE's mailbox is reset, then opened, then rung; each reply is acknowledged"};
  FaultPoint silent_{*this, "cse.reset-unanswered", "The CSE does not answer an IPC reset"};
  FaultPoint no_validity_{*this, "cse.validity-unanswered", "The CSE does not open its mailbox"};
  FaultPoint not_taken_{*this, "cse.command-ignored", "The CSE does not take a command"};
  FaultPoint no_reply_{*this, "cse.reply-lost", "The CSE takes a command and never replies"};
};

}  // namespace ipuemu
