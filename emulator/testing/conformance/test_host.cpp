#include "testing/conformance/test_host.h"

#include <algorithm>
#include <cstring>

namespace ipuemu {
namespace {

constexpr uint32_t scratch_table_page = 2;
constexpr uint32_t scratch_page = 3;

}  // namespace

uint32_t read_word(PciDevice& device, uint32_t offset, unsigned region) {
  uint32_t value = 0;
  device.region_read(region, offset, std::as_writable_bytes(std::span(&value, 1)));
  return value;
}

void write_word(PciDevice& device, uint32_t offset, uint32_t value, unsigned region) {
  device.region_write(region, offset, std::as_bytes(std::span(&value, 1)));
}

void enable_memory_and_dma(PciDevice& device) {
  constexpr uint32_t command = 0x04;
  constexpr uint32_t memory_and_bus_master = 0x6;
  write_word(device, command, memory_and_bus_master, PciDevice::config_region);
}

void put(TestHost::Bytes& bytes, size_t offset, uint64_t value, size_t size) {
  for (size_t i = 0; i < size; ++i) bytes.at(offset + i) = static_cast<uint8_t>(value >> 8 * i);
}

uint64_t get(const TestHost::Bytes& bytes, size_t offset, size_t size) {
  uint64_t value = 0;
  std::memcpy(&value, &bytes.at(offset), size);
  return value;
}

TestHost::TestHost(Simulation& simulation, PciDevice& ipu)
    : simulation_(simulation), ipu_(ipu), ram_(new uint32_t[ram_size / 4]()) {
  std::fill_n(&ram()[root_page * 1024], 1024, scratch_table_page);
  std::fill_n(&ram()[scratch_table_page * 1024], 1024, scratch_page);
  ipu.memory().map({0}, {{ram_, reinterpret_cast<std::byte*>(ram_.get())}, ram_size});
  ipu.plug_into(this);
}

TestHost::~TestHost() {
  ipu_.plug_into(nullptr);
  ipu_.memory().clear();
}

void TestHost::write(uint32_t offset, uint32_t value, unsigned bar, unsigned size) {
  if (const auto bug = tampered.find(offset); bug != tampered.end() && bar == 0) {
    if (!bug->second) return;
    value = *bug->second;
  }
  ipu_.region_write(bar, offset, std::as_bytes(std::span(&value, 1)).first(size));
}

bool TestHost::poll(uint32_t offset, uint32_t mask, uint32_t value) {
  for (SimTime step = 50us; step < 1s; step *= 2) {
    if ((read(offset) & mask) == value) return true;
    simulation_.run_for(step);
  }
  return false;
}

uint32_t TestHost::new_page() {
  // Out of pages, buffers share the last one. Only a fuzzer gets that far.
  return std::min(next_page_++, ram_size / page_bytes - 1);
}

uint32_t& TestHost::table_entry(uint32_t iova) {
  uint32_t& table = ram()[root_page * 1024 + (iova >> 22)];
  if (table == scratch_table_page) {
    const uint32_t page = new_page();
    std::fill_n(&ram()[page * 1024], 1024, scratch_page);
    table = page;
  }
  return ram()[(table * 1024 + (iova >> 12 & 1023)) % ram().size()];
}

uint32_t TestHost::allocate(uint32_t size) {
  // Downwards with no gaps, as Linux does.
  for (uint32_t done = 0; done < size; done += page_bytes) {
    next_iova_ -= page_bytes;
    table_entry(next_iova_) = new_page();
  }
  return next_iova_;
}

uint32_t TestHost::allocate(const Bytes& contents) {
  const uint32_t iova = allocate(static_cast<uint32_t>(contents.size()));
  store(iova, contents);
  return iova;
}

void TestHost::unmap(uint32_t iova, uint32_t size) {
  for (uint32_t done = 0; done < size; done += page_bytes) table_entry(iova + done) = scratch_page;
}

uint8_t& TestHost::byte(uint32_t iova) {
  const uint32_t address = (table_entry(iova) * page_bytes + iova % page_bytes) % ram_size;
  return reinterpret_cast<uint8_t*>(ram_.get())[address];
}

TestHost::Bytes TestHost::bytes(uint32_t iova, uint32_t size) {
  Bytes out(size);
  for (uint8_t& value : out) value = byte(iova++);
  return out;
}

void TestHost::store(uint32_t iova, const Bytes& contents) {
  for (const uint8_t value : contents) byte(iova++) = value;
}

void TestHost::enable_pci() {
  enable_memory_and_dma(ipu_);
  ipu_.use_msi(ipu_.identity().msi_at != 0);
}

}  // namespace ipuemu
