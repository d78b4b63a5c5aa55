#include "runtime/syscom.h"

#include <utility>

namespace ipuemu::firmware {
namespace {

constexpr size_t longest_backlog = 4096;

const Check bad_index{
    "syscom.index",
    "[required] The driver moves only its own index, forwards, within the queue's capacity"};
const Check missed_doorbell{"syscom.missed-doorbell",
                            "[assumed] The driver must wake the firmware after queueing a command"};

}  // namespace

Ring::Ring(Host host, const QueueSetup& setup)
    : host_(host),
      id_(setup.id),
      config_(setup.config),
      addresses_{setup.read_address, setup.write_address} {
  set(read_index, 0);
  set(write_index, 0);
}

uint32_t Ring::distance(uint32_t from, uint32_t to) const {
  return config_.capacity == 0 ? 0 : (to + config_.capacity - from) % config_.capacity;
}

Iova Ring::slot(uint32_t index) const {
  return config_.tokens + index % config_.capacity * config_.token_size;
}

void Ring::set(Index index, uint32_t value) {
  indices_[index] = value;
  host_.write32(addresses_[index], value);
}

bool Ring::refresh(Index drivers) {
  if (broken_ || config_.capacity == 0) return false;
  const auto name = [](Index index) { return index == read_index ? "read" : "write"; };
  const Index own = drivers == read_index ? write_index : read_index;
  const uint32_t own_now = host_.read32(addresses_[own]);
  const uint32_t moved_to = host_.read32(addresses_[drivers]);
  const uint32_t allowed = drivers == read_index ? used() : config_.capacity - 1 - used();
  broken_ = true;
  if (own_now != indices_[own]) {
    host_.fail(bad_index,
               "The driver changed queue {}'s {} index from {} to {}; that one is the firmware's.\n"
               "On this queue the driver moves only the {} index.",
               id_, name(own), indices_[own], own_now, name(drivers));
  } else if (moved_to >= config_.capacity) {
    host_.fail(bad_index,
               "The driver set queue {}'s {} index to {}, but it has {} slots.\n"
               "Wrap the index at the capacity.",
               id_, name(drivers), moved_to, config_.capacity);
  } else if (distance(indices_[drivers], moved_to) > allowed) {
    host_.fail(bad_index,
               "The driver moved queue {}'s {} index from {} to {}, past the {} index at {}.\n"
               "Move it one slot a token, and only while the queue is not {}.",
               id_, name(drivers), indices_[drivers], moved_to, name(own), own_now,
               drivers == read_index ? "empty" : "full");
  } else {
    indices_[drivers] = moved_to;
    broken_ = false;
  }
  return !broken_;
}

InputQueue::InputQueue(Host host, const QueueSetup& setup, uint32_t marked)
    : Ring(host, setup), marked_(marked) {
  for (uint32_t index = 0; index < config_.capacity && !broken_; ++index) {
    broken_ = !host_.write(slot(index) + marked_, {&spent, 1});
  }
}

std::optional<uint32_t> InputQueue::unannounced() const {
  if (broken_ || jammed_) return std::nullopt;
  const uint32_t written = host_.read32(addresses_[write_index]);
  return written != indices_[write_index] ? std::optional(written) : std::nullopt;
}

void InputQueue::doorbell() {
  if (overdue_ && unannounced() != overdue_) report_missed_doorbell();
  at_last_watch_ = overdue_ = std::nullopt;
  if (!jammed_) refresh(write_index);
}

void InputQueue::watch_for_missed_doorbell() {
  const std::optional<uint32_t> written = unannounced();
  if (std::exchange(at_last_watch_, written) == written && !overdue_) overdue_ = written;
}

void InputQueue::expect_announced() {
  if (unannounced()) report_missed_doorbell();
}

void InputQueue::report_missed_doorbell() const {
  host_.fail(missed_doorbell,
             "A command waited in queue {} while the firmware slept: nobody rang its doorbell.\n"
             "Set WAKEUP in the microcontroller's CONTROL_STATUS after moving the write index.",
             id_);
}

void InputQueue::jam() {
  if (config_.capacity == 0) return;
  jammed_ = true;
  const uint32_t written = host_.read32(addresses_[write_index]);
  set(read_index, (written + 1) % config_.capacity);
  indices_[write_index] = indices_[read_index];
}

void InputQueue::pop() {
  if (waiting() == 0) return;
  broken_ = !host_.write(slot(indices_[read_index]) + marked_, {&spent, 1});
  advance(read_index);
}

void OutputQueue::push_bytes(Pending pending) {
  if (backlog_.size() < longest_backlog) backlog_.push_back(std::move(pending));
}

bool OutputQueue::flush() {
  if (!refresh(read_index)) return true;
  bool interrupt = false;
  for (; !backlog_.empty() && used() + 1 < config_.capacity && !broken_; backlog_.pop_front()) {
    broken_ = !host_.write(slot(indices_[write_index]), backlog_.front().token);
    if (!broken_) advance(write_index);
    interrupt |= backlog_.front().interrupt;
  }
  if (interrupt) host_.interrupt_driver();
  return backlog_.empty();
}

}  // namespace ipuemu::firmware
