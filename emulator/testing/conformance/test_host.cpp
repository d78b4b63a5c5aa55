#include "testing/conformance/test_host.h"

#include <algorithm>

namespace ipuemu {
namespace {

constexpr uint32_t scratch_table_page = 2;
constexpr uint32_t scratch_page = 3;

// In an interrupt controller.
constexpr uint32_t irq_mask = 0x04;
constexpr uint32_t irq_status = 0x08;
constexpr uint32_t irq_clear = 0x0c;
constexpr uint32_t irq_enable = 0x10;

// After either doorbell of the CSE's mailbox.
constexpr uint32_t mailbox_data = 4;
constexpr uint32_t mailbox_csr = 8;
constexpr uint32_t doorbell_busy = bit(31);
constexpr uint32_t csr_reset_phase1 = bit(0);
constexpr uint32_t csr_reset_phase2 = bit(1);
constexpr uint32_t csr_valid_request = bit(3);
constexpr uint32_t csr_valid_acked = bit(4);
constexpr uint32_t csr_valid_dropped = bit(5);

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

TestHost::TestHost(Simulation& simulation, PciDevice& ipu, const Buttress& buttress)
    : simulation_(simulation), ipu_(ipu), buttress_(buttress), ram_(new uint32_t[ram_size / 4]()) {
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

void TestHost::enable_interrupts(uint32_t controller, uint32_t mask) {
  write(controller + irq_mask, mask);
  write(controller + irq_enable, mask);
}

uint32_t TestHost::pending_interrupts(uint32_t controller) { return read(controller + irq_status); }

void TestHost::clear_interrupts(uint32_t controller) {
  write(buttress_.irq_clear, read(buttress_.irq_status));
  write(controller + irq_clear, pending_interrupts(controller));
}

void TestHost::reset_cse() {
  write(buttress_.to_cse + mailbox_csr, csr_reset_phase1);
  poll_set(buttress_.from_cse + mailbox_csr, csr_reset_phase2);
  write(buttress_.from_cse + mailbox_csr, csr_reset_phase2);
  write(buttress_.to_cse + mailbox_csr, csr_reset_phase2);
}

std::optional<uint32_t> TestHost::ask_cse(uint32_t command) {
  write(buttress_.to_cse + mailbox_csr, csr_valid_request);
  poll_set(buttress_.from_cse + mailbox_csr, csr_valid_acked);
  write(buttress_.to_cse + mailbox_data, command);
  write(buttress_.to_cse, doorbell_busy | 1);  // One word.
  const bool answered = poll_set(buttress_.from_cse, doorbell_busy);
  write(buttress_.irq_clear, read(buttress_.irq_status));
  write(buttress_.from_cse, 0);
  write(buttress_.to_cse + mailbox_csr, csr_valid_dropped);
  return answered ? std::optional(read(buttress_.from_cse + mailbox_data)) : std::nullopt;
}

void TestHost::push(const Ring& ring, const Bytes& token) {
  const uint32_t slot = read(ring.write_index) % ring.capacity;
  store(ring.tokens + slot * ring.token_size, token);
  write(ring.write_index, (slot + 1) % ring.capacity);
}

std::vector<TestHost::Bytes> TestHost::pop_all(const Ring& ring) {
  std::vector<Bytes> tokens;
  while (read(ring.read_index) != read(ring.write_index) && tokens.size() < ring.capacity) {
    const uint32_t slot = read(ring.read_index) % ring.capacity;
    tokens.push_back(bytes(ring.tokens + slot * ring.token_size, ring.token_size));
    write(ring.read_index, (slot + 1) % ring.capacity);
  }
  return tokens;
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
