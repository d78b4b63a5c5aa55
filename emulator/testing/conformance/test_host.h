#pragma once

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

  static constexpr uint32_t ram_size = 1U << 20;
  static constexpr uint32_t page_bytes = 4096;
  static constexpr uint32_t root_page = 1;

  TestHost(Simulation& simulation, PciDevice& ipu);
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

 protected:
  Simulation& simulation_;

 private:
  void set_intx(bool level) override { intx = level; }
  void send_msi() override { ++messages; }

  PciDevice& ipu_;
  std::shared_ptr<uint32_t[]> ram_;
  uint32_t next_page_ = 4;
  uint32_t next_iova_ = 0x7f000000;
};

/// Writes a little-endian field.
void put(TestHost::Bytes& bytes, size_t offset, uint64_t value, size_t size = 4);
uint64_t get(const TestHost::Bytes& bytes, size_t offset, size_t size = 4);

}  // namespace ipuemu
