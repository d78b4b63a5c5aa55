#pragma once

// What a recording is made of. docs/recordings.md describes the format.

#include <span>
#include <string>

#include "core/types.h"

namespace ipuemu {

struct Record {
  /// The numbers are part of the format.
  enum class Kind : uint8_t {
    // The machine.
    firmware = 1,  ///< `data`: a library's SHA-256 in hexadecimal, then its path.
    machine = 2,   ///< `address`: the seed; `value`: the pace; `data`: the board's name, NUL, JSON.

    // Inputs, which a replay repeats. In an access, `address` is the region << 32 | the offset.
    read = 16,  ///< `value`: the size.
    write = 17,
    bus_reset = 18,
    use_msi = 19,
    inject = 20,        ///< `data`: the fault as --fault spells it.
    clear_faults = 21,  ///< `data`: a name, or nothing for all.
    audit = 22,
    scene = 23,     ///< `data`: its name or path, NUL, and the file if that is small.
    light = 24,     ///< `data`: the stage's settings as doubles.
    job_done = 25,  ///< Pixel work became visible. `value`: the job's number.
    end = 26,

    // Memory, as the devices found it. Each has held since `age` before its time.
    page = 48,   ///< `address`: a page_key(); `value`: the number of that page from 1, or 0.
    bytes = 49,  ///< `address`: a page's number from 0 << 12 | an offset.

    // Outputs, which a replay compares.
    read_result = 64,
    intx = 65,
    msi = 66,
    message = 67,  ///< A DMA write. `value`: its size; `data`: its bytes or, if many, their hash.
    frame = 68,    ///< All that a job wrote. `address`: the lowest IOVA; `data`: a hash.
    check = 69,    ///< `data`: the name of a check that failed.
    unrecorded = 70,  ///< Only in a replay: it needed a page that the recording lacks.
  };

  static constexpr size_t longest_plain_message = 256;

  Kind kind{};
  uint8_t function = 0;  ///< The index of a PCI function among the machine's slots.
  uint64_t address = 0;
  uint64_t value = 0;
  std::string data{};
  SimTime time{};
  SimTime age{};

  unsigned region() const { return static_cast<unsigned>(address >> 32); }
  uint32_t offset() const { return static_cast<uint32_t>(address); }
  bool is_input() const { return kind >= Kind::read && kind <= Kind::end; }
  bool is_memory() const { return kind == Kind::page || kind == Kind::bytes; }
  bool is_output() const { return kind >= Kind::read_result && kind <= Kind::check; }
  std::span<const std::byte> bytes() const { return std::as_bytes(std::span(data)); }
};

inline std::string to_data(std::span<const std::byte> bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

/// One function's use of one page on the bus.
constexpr uint64_t page_key(BusAddress page, uint8_t function, bool for_writing) {
  return page.value | uint64_t{function} << 1 | (for_writing ? 1 : 0);
}

constexpr bool is_for_writing(uint64_t key) { return (key & 1) != 0; }

}  // namespace ipuemu
