#include "machine/recording/memory.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace ipuemu {
namespace {

constexpr size_t page_bytes = MemoryTap::page_size;
/// The alignment of DMA buffers, so that a difference takes in nothing that a worker is writing.
constexpr size_t compared_line = 64;

/// A change may have come at any time after the last look. Another firmware may need it that early.
SimTime age_at(SimTime now, SimTime last_look) { return std::max(now - last_look - 1ns, 0ns); }

size_t weight(const Record& record) { return sizeof record + record.data.size(); }

}  // namespace

uint64_t RecordedMemory::number_of(std::byte* real) {
  if (real == nullptr) return 0;
  const auto [entry, is_new] = numbers_.try_emplace(real, pages_.size() + 1);
  if (is_new) pages_.emplace_back().real = real;
  return entry->second;
}

std::shared_ptr<std::byte> RecordedMemory::find_page(uint64_t key,
                                                     const std::shared_ptr<std::byte>& real,
                                                     SimTime now) {
  const uint64_t number = number_of(real.get());
  const Use before = std::exchange(uses_[key], {number, now});
  if (before.number != number) {
    emit_({.kind = Record::Kind::page,
           .address = key,
           .value = number,
           .time = now,
           .age = age_at(now, before.last)});
  }
  if (!real) return nullptr;
  if (!is_for_writing(key)) refresh(number - 1, now);
  return {real, pages_[number - 1].copy.data()};
}

void RecordedMemory::refresh(uint64_t index, SimTime now) {
  Page& page = pages_[index];
  const SimTime last_read = std::exchange(page.last_read, now);
  if (last_read == now) return;
  const std::lock_guard lock(page.mutex);
  if (std::memcmp(page.copy.data(), page.real, page_bytes) == 0) return;
  const auto differs = [&](size_t at) {
    return at < page_bytes && std::memcmp(&page.copy[at], page.real + at, compared_line) != 0;
  };
  for (size_t start = 0, end = 0; start < page_bytes; start = end + compared_line) {
    for (end = start; differs(end);) end += compared_line;
    if (end == start) continue;
    std::memcpy(&page.copy[start], page.real + start, end - start);
    emit_({.kind = Record::Kind::bytes,
           .address = index * page_bytes + start,
           .data = to_data(std::span(page.copy).subspan(start, end - start)),
           .time = now,
           .age = age_at(now, last_read)});
  }
}

void RecordedMemory::write(std::byte* page, size_t offset, std::span<const std::byte> data) {
  Page& whole = *reinterpret_cast<Page*>(page);
  const std::lock_guard lock(whole.mutex);
  std::memcpy(whole.real + offset, data.data(), data.size());
  std::memcpy(page + offset, data.data(), data.size());
}

const char* ReplayedMemory::expect(Record record) {
  Subject subject{record.kind, record.address};
  if (record.kind == Record::Kind::page) {
    if (record.value > pages_.size() + 1) return "a page has a number out of turn";
    if (record.value > most_recorded_pages) return "it has more than 8 GiB of pages";
    if (record.value > pages_.size()) pages_.emplace_back();
  } else {
    subject.second = record.address / page_bytes;
    if (subject.second >= pages_.size() ||
        record.data.size() > page_bytes - record.address % page_bytes) {
      return "it has bytes outside its pages";
    }
  }
  last_reads_ = {};
  order_.emplace_back(record.time, subject);
  bytes_waiting_ += weight(record);
  waiting(subject.first)[subject.second].push_back(std::move(record));
  return nullptr;
}

void ReplayedMemory::apply(const Subject& subject, SimTime now, bool early) {
  Waiting& all = waiting(subject.first);
  const auto found = all.find(subject.second);
  if (found == all.end()) return;
  std::deque<Record>& records = found->second;
  const auto is_past = [&](const Record& one) { return one.time < (early ? now + 1ns : now); };
  for (const Record& record : records) {
    if (early ? record.time - record.age > now : !is_past(record)) break;
    if (record.kind == Record::Kind::page) {
      uses_[record.address] = record.value;
    } else {
      std::ranges::copy(record.bytes(), page_at(subject.second) + record.address % page_bytes);
    }
  }
  // One that was needed early stays, because the firmware may write over it before its time.
  for (; !records.empty() && is_past(records.front()); records.pop_front()) {
    bytes_waiting_ -= weight(records.front());
  }
  if (records.empty()) all.erase(found);
}

void ReplayedMemory::catch_up(SimTime now) {
  for (; !order_.empty() && order_.front().first < now; order_.pop_front()) {
    apply(order_.front().second, now, false);
  }
}

std::byte* ReplayedMemory::page_at(uint64_t index) {
  if (!pages_[index]) pages_[index] = std::make_unique<Page>();
  return pages_[index]->data();
}

std::optional<std::byte*> ReplayedMemory::find_page(uint64_t key, SimTime now) {
  for (Found& found : last_reads_) {
    if (found.key != key || found.time != now) continue;
    std::swap(found, last_reads_[0]);
    return last_reads_[0].page;
  }
  apply({Record::Kind::page, key}, now, true);
  auto use = uses_.find(key);
  // Another firmware may write where the recorded one only read, and the other way round.
  if (use == uses_.end()) use = uses_.find(key ^ 1);
  if (use == uses_.end()) return std::nullopt;
  const uint64_t number = use->second;
  if (number == 0) return nullptr;
  if (kept_ && !kept_->contains(number)) return blank_page();
  apply({Record::Kind::bytes, number - 1}, now, !is_for_writing(key));
  if (!is_for_writing(key)) last_reads_ = {Found{key, now, page_at(number - 1)}, last_reads_[0]};
  return page_at(number - 1);
}

}  // namespace ipuemu
