#pragma once

#include "ipu/irq/interrupt_controller.h"

namespace ipuemu {

/// The mailbox between the driver and the security engine.
class CseIpc : public RegisterBlock {
 public:
  struct Layout {
    // Each direction has a doorbell, a data word and a status register, in this order.
    uint32_t from_cse;
    uint32_t to_cse;
    // Events of the buttress's interrupt controller.
    uint32_t took_command;
    uint32_t replied;
    uint32_t status_changed;
  };

  CseIpc(const BlockName& name, Simulation& simulation, const Layout& layout,
         InterruptController& interrupts, std::function<void(uint32_t command)> command_arrived);
  void reply(uint32_t data);

 private:
  enum class Phase { unknown, resetting, ready };

  void on_reset() override { phase_ = Phase::unknown; }
  void signal(uint32_t request);
  void ring();
  void take_command();

  Layout layout_;
  InterruptController& interrupts_;
  std::function<void(uint32_t)> command_arrived_;
  Phase phase_ = Phase::unknown;

  Register reply_doorbell_{*this, "CSE2IUDB0", layout_.from_cse};
  Field reply_waiting_{reply_doorbell_, "BUSY", bit(31)};
  Register reply_data_{*this, "CSE2IUDATA0", layout_.from_cse + 4, {.writable = 0}};
  Register status_{*this, "CSE2IUCSR", layout_.from_cse + 8, {.clear_on_one = all_ones}};
  Field reset_answered_{status_, "RST_PHASE2", bit(1)};
  Field valid_acknowledged_{status_, "ACKED_REG_VALID", bit(4)};
  Register doorbell_{
      *this, "IU2CSEDB0", layout_.to_cse, {.on_write = [this](uint32_t) { ring(); }}};
  Field command_words_{doorbell_, "SIZE", bits(9, 0)};
  Field command_waiting_{doorbell_, "BUSY", bit(31)};
  Register command_{*this, "IU2CSEDATA0", layout_.to_cse + 4};
  Register request_{*this,
                    "IU2CSECSR",
                    layout_.to_cse + 8,
                    {.writable = 0, .on_write = [this](uint32_t value) { signal(value); }}};

  Timer reset_timer_{*this, [this] { reset_answered_.set(1); }};
  Timer command_timer_{*this, [this] { take_command(); }};

  Check protocol_{*this, "cse.ipc", Basis::required,
                  "The CSE's mailbox is reset, then opened, then rung; each reply is acknowledged"};
  FaultPoint silent_{*this, "cse.reset-unanswered", "The CSE does not answer an IPC reset"};
  FaultPoint no_validity_{*this, "cse.validity-unanswered", "The CSE does not open its mailbox"};
  FaultPoint not_taken_{*this, "cse.command-ignored", "The CSE does not take a command"};
  FaultPoint no_reply_{*this, "cse.reply-lost", "The CSE takes a command and never replies"};
};

}  // namespace ipuemu
