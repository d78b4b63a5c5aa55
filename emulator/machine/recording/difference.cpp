#include "machine/recording/difference.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

namespace ipuemu {
namespace {

constexpr size_t bytes_shown = 16;

/// A register's worth as a number, and more as bytes.
std::string spell_bytes(std::string_view data, size_t first = 0) {
  if (uint64_t value = 0; data.size() <= sizeof value) {
    std::memcpy(&value, data.data(), data.size());
    return fmt::format("{:#x}", value);
  }
  std::string text = first == 0 ? "" : fmt::format("from byte {},", first);
  for (const char byte : data.substr(first, bytes_shown)) {
    text += fmt::format("{}{:02x}", text.empty() ? "" : " ", static_cast<uint8_t>(byte));
  }
  return data.size() > first + bytes_shown ? text + " ..." : text;
}

/// A recording is not trusted with the terminal.
std::string spell_name(std::string_view data) {
  std::string name(data.substr(0, 100));
  std::ranges::replace_if(name, [](char letter) { return letter < ' ' || letter > '~'; }, '?');
  return name;
}

}  // namespace

bool same_output(const Record& a, const Record& b) {
  return a.kind == b.kind && a.function == b.function && a.address == b.address &&
         a.value == b.value && a.data == b.data;
}

std::string Narrator::function(const Record& record) const {
  const PciAddress address = functions_.at(record.function);
  return fmt::format("00:{:02x}.{}", address.slot, address.function);
}

std::string Narrator::input(const Record& record) const {
  using enum Record::Kind;
  if (record.kind == job_done) return "pixel work ended";
  if (record.kind == bus_reset) return function(record) + " was reset";
  if (record.kind == inject) return "the fault " + spell_name(record.data) + " was injected";
  if (record.kind != read && record.kind != write) return "the machine's settings changed";
  const uint64_t region = record.address >> 32;
  return fmt::format(
      "the guest {} {} {} offset {:#x}",
      record.kind == read ? "read" : "wrote " + spell_bytes(record.data) + " to", function(record),
      region == Record::config_region ? "configuration" : fmt::format("BAR{}", region),
      record.address & all_ones);
}

std::string Narrator::output(const Record& record, size_t first) const {
  using enum Record::Kind;
  switch (record.kind) {
    case read_result:
      return "the read gave " + spell_bytes(record.data, first);
    case intx:
      return fmt::format("{} {} INTx", function(record), record.value != 0 ? "raised" : "lowered");
    case msi:
      return function(record) + " sent an MSI";
    case message:
    case frame: {
      const bool is_hash = record.kind == frame || record.value > Record::longest_plain_message;
      return fmt::format("{} wrote {} byte{} at IOVA {:#x}: {}{}",
                         record.kind == frame ? "a frame's DMA" : "the IPU", record.value,
                         record.value == 1 ? "" : "s", record.address, is_hash ? "hash " : "",
                         spell_bytes(record.data, first));
    }
    case check:
      return fmt::format("check {} failed", spell_name(record.data));
    default:
      return fmt::format("the IPU used the guest's page at {:#x}, which the recording lacks",
                         record.address);
  }
}

std::string Narrator::contrast(const Record* recorded, const Record* replayed) const {
  size_t first = 0;
  if (recorded != nullptr && replayed != nullptr && recorded->data != replayed->data &&
      recorded->data.size() == replayed->data.size()) {
    const auto at = std::ranges::mismatch(recorded->data, replayed->data).in1;
    first = static_cast<size_t>(at - recorded->data.begin()) / 8 * 8;
  }
  const auto line = [&](const Record* record) -> std::string {
    if (record == nullptr) return "nothing more before the guest's next step";
    return fmt::format("at {:.9f} s {}", seconds(record->time), output(*record, first));
  };
  return fmt::format("recorded: {}\nreplayed: {}", line(recorded), line(replayed));
}

}  // namespace ipuemu
