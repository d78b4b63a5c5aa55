#pragma once

#include <cstring>
#include <map>
#include <optional>
#include <vector>

#include "core/simulation.h"
#include "platform/pci/host.h"

namespace ipuemu {

uint32_t read_word(PciDevice& device, uint32_t offset, unsigned region = 0);
void write_word(PciDevice& device, uint32_t offset, uint32_t value, unsigned region = 0);
void enable_memory_and_dma(PciDevice& device);

/// What a test driver of any generation stands on: guest RAM, a page table and the PCI bus.
class TestHost : private PciHost {
 public:
  using Bytes = std::vector<uint8_t>;

  /// Where a generation's buttress has what both have alike.
  struct Buttress {
    uint32_t irq_status;
    uint32_t irq_clear;
    uint32_t to_cse;  ///< A doorbell, with DATA0 and CSR after it.
    uint32_t from_cse;
  };

  /// A ring of tokens in memory, whose indices are in BAR0.
  struct Ring {
    uint32_t tokens;
    uint32_t token_size;
    uint32_t capacity;
    uint32_t read_index;
    uint32_t write_index;
  };

  enum CseCommand : uint32_t { boot_load = 1, authenticate_run = 2 };

  static constexpr uint32_t ram_size = 1U << 20;
  static constexpr uint32_t page_bytes = 4096;
  static constexpr uint32_t root_page = 1;

  TestHost(Simulation& simulation, PciDevice& ipu, const Buttress& buttress);
  ~TestHost() override;

  void enable_pci();
  uint32_t read(uint32_t offset) { return read_word(ipu_, offset); }
  void write(uint32_t offset, uint32_t value, unsigned bar = 0, unsigned size = 4);
  uint32_t read_config(uint32_t offset) {
    return read_word(ipu_, offset, PciDevice::config_region);
  }
  void write_config(uint32_t offset, uint32_t value) {
    write_word(ipu_, offset, value, PciDevice::config_region);
  }
  /// Whether the masked register took the value within a second.
  bool poll(uint32_t offset, uint32_t mask, uint32_t value);
  bool poll_set(uint32_t offset, uint32_t mask) { return poll(offset, mask, mask); }
  void run_for(SimTime time) { simulation_.run_for(time); }

  // Each interrupt controller of a subsystem has the same registers.
  void enable_interrupts(uint32_t controller, uint32_t mask);
  uint32_t pending_interrupts(uint32_t controller);
  /// Clears the buttress's too.
  void clear_interrupts(uint32_t controller);

  void reset_cse();
  /// The answer, which after a success is the command.
  std::optional<uint32_t> ask_cse(uint32_t command);

  void push(const Ring& ring, const Bytes& token);
  std::vector<Bytes> pop_all(const Ring& ring);

  /// Seeds a bug: writes to this offset of BAR0 carry the value instead, or are left out.
  std::map<uint32_t, std::optional<uint32_t>> tampered;
  unsigned messages = 0;  ///< MSIs so far.
  bool intx = false;

  // Memory. Both subsystems share one page table.
  uint32_t allocate(uint32_t size);
  uint32_t allocate(const Bytes& contents);
  uint32_t& table_entry(uint32_t iova);
  uint32_t new_page();
  void unmap(uint32_t iova, uint32_t size);
  uint8_t& byte(uint32_t iova);
  Bytes bytes(uint32_t iova, uint32_t size);
  void store(uint32_t iova, const Bytes& contents);
  std::span<uint32_t> ram() { return {ram_.get(), ram_size / 4}; }

 private:
  void set_intx(bool level) override { intx = level; }
  void send_msi() override { ++messages; }

  Simulation& simulation_;
  PciDevice& ipu_;
  Buttress buttress_;
  std::shared_ptr<uint32_t[]> ram_;
  uint32_t next_page_ = 4;
  uint32_t next_iova_ = 0x7f000000;
};

/// Writes a little-endian field.
void put(TestHost::Bytes& bytes, size_t offset, uint64_t value, size_t size = 4);

template <class T>
TestHost::Bytes to_bytes(const T& value) {
  const auto* first = reinterpret_cast<const uint8_t*>(&value);
  return {first, first + sizeof value};
}

/// T's default if there are too few bytes.
template <class T>
T from_bytes(const TestHost::Bytes& bytes, size_t offset = 0) {
  T value{};
  if (offset + sizeof value <= bytes.size()) std::memcpy(&value, &bytes[offset], sizeof value);
  return value;
}

}  // namespace ipuemu
