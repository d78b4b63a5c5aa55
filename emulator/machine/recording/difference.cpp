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

std::string spell_function(const Record& record, std::span<const PciSlot> slots) {
  const PciAddress address = slots[record.function].address;
  return fmt::format("00:{:02x}.{}", address.slot, address.function);
}

/// Bytes are shown from `first` on.
std::string describe_output(const Record& record, std::span<const PciSlot> slots, size_t first) {
  using enum Record::Kind;
  switch (record.kind) {
    case read_result:
      return "the read gave " + spell_bytes(record.data, first);
    case intx:
      return fmt::format("{} {} INTx", spell_function(record, slots),
                         record.value != 0 ? "raised" : "lowered");
    case msi:
      return spell_function(record, slots) + " sent an MSI";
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

}  // namespace

bool same_output(const Record& a, const Record& b) {
  return a.kind == b.kind && a.function == b.function && a.address == b.address &&
         a.value == b.value && a.data == b.data;
}

std::string describe_input(const Record& record, std::span<const PciSlot> slots) {
  using enum Record::Kind;
  if (record.kind == job_done) return "pixel work ended";
  if (record.kind == bus_reset) return spell_function(record, slots) + " was reset";
  if (record.kind == inject) return "the fault " + spell_name(record.data) + " was injected";
  if (record.kind != read && record.kind != write) return "the machine's settings changed";
  const unsigned region = record.region();
  return fmt::format(
      "the guest {} {} {} offset {:#x}",
      record.kind == read ? "read" : "wrote " + spell_bytes(record.data) + " to",
      spell_function(record, slots),
      region == PciDevice::config_region ? "configuration" : fmt::format("BAR{}", region),
      record.offset());
}

std::string contrast_outputs(const Record* recorded, const Record* replayed,
                             std::span<const PciSlot> slots) {
  size_t first = 0;
  if (recorded != nullptr && replayed != nullptr && recorded->data != replayed->data &&
      recorded->data.size() == replayed->data.size()) {
    const auto at = std::ranges::mismatch(recorded->data, replayed->data).in1;
    first = static_cast<size_t>(at - recorded->data.begin()) / 8 * 8;
  }
  const auto line = [&](const Record* record) -> std::string {
    if (record == nullptr) return "nothing more before the guest's next step";
    return fmt::format("at {:.9f} s {}", seconds(record->time),
                       describe_output(*record, slots, first));
  };
  return fmt::format("recorded: {}\nreplayed: {}", line(recorded), line(replayed));
}

}  // namespace ipuemu
