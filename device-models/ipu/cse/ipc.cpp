#include "ipu/cse/ipc.h"

namespace ipuemu {
namespace {

constexpr uint32_t reset_phase_1 = bit(0);
constexpr uint32_t reset_phase_2 = bit(1);
constexpr uint32_t open_request = bit(3);
constexpr uint32_t close_request = bit(5);
constexpr SimTime answer_time = 100us;  // Assumed.

}  // namespace

CseIpc::CseIpc(const BlockName& name, Simulation& simulation, const Layout& layout,
               InterruptController& interrupts, std::function<void(uint32_t)> command_arrived)
    : RegisterBlock(name, simulation),
      layout_(layout),
      interrupts_(interrupts),
      command_arrived_(std::move(command_arrived)) {}

void CseIpc::signal(uint32_t request) {
  if ((request & reset_phase_1) != 0) {
    phase_ = Phase::resetting;
    if (!silent_.fires()) reset_timer_.start(answer_time);
  } else if ((request & reset_phase_2) != 0 && phase_ == Phase::resetting) {
    phase_ = Phase::ready;
  }
  if ((request & close_request) != 0) valid_acknowledged_.set(0);
  if ((request & open_request) == 0) return;
  if (phase_ != Phase::ready) {
    protocol_.fail(
        "The driver opened the CSE's mailbox ({} = {:#x}) {}.\n"
        "Run both phases of the IPC reset at probe and after a device reset.",
        request_.full_name(), request,
        phase_ == Phase::unknown ? "without an IPC reset" : "halfway through an IPC reset");
  } else if (valid_acknowledged_) {
    protocol_.fail(
        "The driver opened the CSE's mailbox while it was still open.\n"
        "Close it through {} after each command.",
        request_.full_name());
  } else if (!no_validity_.fires()) {
    valid_acknowledged_.set(1);
    interrupts_.raise(layout_.status_changed);
  }
}

void CseIpc::ring() {
  if (!command_waiting_) {
    command_timer_.cancel();
  } else if (!valid_acknowledged_) {
    protocol_.fail(
        "The driver rang {} while the mailbox was closed.\n"
        "Request validity in {} and wait for ACKED_REG_VALID first.",
        doorbell_.full_name(), request_.full_name());
  } else if (command_words_.value() != 1) {
    protocol_.fail("{} gives a command of {} words.\nEvery command is one word.",
                   doorbell_.full_name(), command_words_.value());
  } else if (!not_taken_.fires()) {
    command_timer_.start(answer_time);
  }
}

void CseIpc::take_command() {
  command_waiting_.set(0);
  interrupts_.raise(layout_.took_command);
  command_arrived_(command_.value());
}

void CseIpc::reply(uint32_t data) {
  if (reply_waiting_) {
    protocol_.fail(
        "The CSE cannot reply: its last reply is still marked busy in {}.\n"
        "Write 0 there after reading each reply.",
        reply_doorbell_.full_name());
  } else if (!no_reply_.fires()) {
    reply_data_.set(data);
    reply_waiting_.set(1);
    interrupts_.raise(layout_.replied);
  }
}

}  // namespace ipuemu
