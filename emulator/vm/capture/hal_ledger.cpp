#include "vm/capture/hal_ledger.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

namespace ipuemu {
namespace {

std::string cause_of(const HalEvent& event) {
  return {event.cause.data(), strnlen(event.cause.data(), event.cause.size())};
}

}  // namespace

FrameView HalPicture::view() const {
  return {format.size.width, format.size.height, format.stride,
          std::string(format.fourcc.begin(), format.fourcc.end()), bytes};
}

bool HalLedger::Entry::has(hal::ErrorKind kind) const {
  return std::ranges::count(frame.errors, kind) > 0;
}

bool HalLedger::Entry::has_last_metadata() const {
  return frame.processed || has(hal::ErrorKind::result) || has(hal::ErrorKind::request);
}

void HalLedger::need(bool holds, uint32_t frame, const char* complaint) {
  constexpr size_t most_kept = 8;
  if (holds || violations_.size() == most_kept) return;
  violations_.push_back(fmt::format("the HAL broke a rule: request {} {}", frame, complaint));
}

void HalLedger::expect_nothing_open(const char* complaint) {
  if (!open_.empty()) need(false, open_.front().frame.number, complaint);
  open_.clear();
}

void HalLedger::hear(const HalEvent& event, const BufferReader& read,
                     const HalFrameHandler& on_frame) {
  using Kind = HalEvent::Kind;
  if (event.kind == Kind::drained) return expect_nothing_open("was still open after a flush");
  need(!device_error_, event.frame, "went on after the device error");
  if (event.kind == Kind::submitted) {
    Entry& entry = open_.emplace_back(Entry{{}, event.streams, event.fenced});
    entry.frame.port = port_;
    entry.frame.number = event.frame;
    entry.frame.reprocessed = (event.streams & hal_stream_bit(HalStream::input)) != 0;
    return;
  }
  if (event.kind == Kind::error && event.error == hal::ErrorKind::device) {
    device_error_ = cause_of(event);
    return expect_nothing_open("was still open at the device error");
  }

  const auto entry =
      std::ranges::find(open_, event.frame, [](const Entry& one) { return one.frame.number; });
  if (entry == open_.end())
    return need(false, event.frame, "got a callback, but was not in flight");
  if (event.kind == Kind::shutter) hear_shutter(*entry, event);
  if (event.kind == Kind::error) hear_error(*entry, event);
  if (event.kind == Kind::result) {
    need(entry->announced(), event.frame, "got a result before its shutter or error");
    hear_metadata(*entry, event);
    hear_buffers(*entry, event, read);
  }
  if (entry->missing != 0 || !entry->has_last_metadata()) return;
  HalFrame frame = std::move(entry->frame);
  frame.answered_at = event.time;
  open_.erase(entry);
  on_frame(std::move(frame));
}

void HalLedger::announce(const Entry& entry) {
  need(!entry.announced(), entry.frame.number, "got a second shutter or request error");
  for (auto earlier = open_.begin(); &*earlier != &entry; ++earlier) {
    need(earlier->announced(), entry.frame.number,
         "got its shutter or error before an earlier one");
  }
}

void HalLedger::hear_shutter(Entry& entry, const HalEvent& event) {
  announce(entry);
  entry.shutter = event.time;
  if (entry.frame.reprocessed) return;
  need(event.time > last_shutter_, event.frame, "has a timestamp that is not after the last");
  last_shutter_ = event.time;
}

void HalLedger::hear_error(Entry& entry, const HalEvent& event) {
  if (event.error == hal::ErrorKind::request) {
    announce(entry);
    entry.doomed = entry.missing;
  } else {
    need(entry.shutter.has_value(), event.frame, "got a result or buffer error with no shutter");
    need(event.error != hal::ErrorKind::result || !entry.has_last_metadata(), event.frame,
         "got a result error after its last metadata");
    entry.doomed |= event.streams;
  }
  if (entry.frame.errors.empty()) entry.frame.cause = cause_of(event);
  entry.frame.errors.push_back(event.error);
}

void HalLedger::hear_metadata(Entry& entry, const HalEvent& event) {
  if (event.has_partial == 0 && event.has_final == 0) return;
  need(!entry.has_last_metadata(), event.frame, "got metadata after its last, or after an error");
  if (event.has_partial != 0) {
    need(!entry.frame.captured, event.frame, "got its partial result twice");
    need(event.partial.timestamp == entry.shutter, event.frame,
         "has another time than its shutter");
    entry.frame.captured = event.partial;
  }
  if (event.has_final == 0) return;
  need(entry.frame.captured.has_value(), event.frame, "got its final result before the partial");
  for (auto earlier = open_.begin(); &*earlier != &entry; ++earlier) {
    need(earlier->has_last_metadata(), event.frame, "got its final result before an earlier one");
  }
  entry.frame.processed = event.final;
}

void HalLedger::hear_buffers(Entry& entry, const HalEvent& event, const BufferReader& read) {
  need((event.streams & ~entry.missing) == 0, event.frame,
       "got a buffer twice, or one not its own");
  need(event.failed == (event.streams & entry.doomed), event.frame,
       "has failed buffers and errors that disagree");
  need(event.fenced == (event.streams & entry.stalled), event.frame,
       "must get back exactly the fences that never signalled");
  need((event.streams & entry.stalled & ~event.failed) == 0, event.frame,
       "had a buffer filled whose fence never signalled");
  for (auto earlier = open_.begin(); &*earlier != &entry; ++earlier) {
    need((earlier->missing & event.streams) == 0, event.frame,
         "got a buffer before an earlier one");
  }
  entry.missing &= ~event.streams;
  for (size_t index = 0; read && index < static_cast<size_t>(HalStream::input); ++index) {
    if ((event.streams & ~event.failed & 1U << index) == 0) continue;
    entry.frame.pictures[index] = {formats.streams[index], read(event.buffers[index])};
  }
}

}  // namespace ipuemu
