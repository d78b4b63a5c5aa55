#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <span>
#include <vector>

namespace ipuemu::fuzz {

/// A fuzzer's input, taken piece by piece. Past its end everything is zero.
class Input {
 public:
  explicit Input(std::span<const uint8_t> bytes) : bytes_(bytes) {}

  bool empty() const { return bytes_.empty(); }
  std::span<const uint8_t> take(size_t size) {
    const auto taken = bytes_.first(std::min(size, bytes_.size()));
    bytes_ = bytes_.subspan(taken.size());
    return taken;
  }
  template <class Number>
  Number take() {
    Number value{};
    std::ranges::copy(take(sizeof value), reinterpret_cast<uint8_t*>(&value));
    return value;
  }
  uint32_t below(size_t limit) { return static_cast<uint32_t>(take<uint16_t>() % limit); }

 private:
  std::span<const uint8_t> bytes_;
};

/// The message with up to four bytes changed.
inline std::vector<uint8_t> mutated(std::vector<uint8_t> message, Input& input) {
  for (uint32_t edits = input.below(5); edits > 0; --edits) {
    const uint32_t at = input.below(message.size());
    message[at] = input.take<uint8_t>();
  }
  return message;
}

void vfio_stream(Input input);
void mmio_sequence(Input input);
void firmware_messages(Input input);
void psys_messages(Input input);
void ipu6_driver(Input input);
void page_tables(Input input);
void scenario_file(Input input);
void board_file(Input input);
void recording_file(Input input);
void container_file(Input input);

}  // namespace ipuemu::fuzz
