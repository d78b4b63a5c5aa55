#include "support/ipu6_driver.h"

#include <openssl/sha.h>

#include <algorithm>

namespace ipuemu {
namespace {

constexpr uint32_t data_memory = 0x200000;
constexpr uint32_t cell_control = 0x210000;
constexpr uint32_t ring_slots = 32;
constexpr uint32_t program_blob = 0x40;
constexpr uint32_t program_code = 0x20;
constexpr uint32_t program_entry = 0x123;

}  // namespace

void Ipu6Driver::power_up() {
  enable_pci();
  write(0x98, 0x17);
  write(0x34, bit(31) | 0x1008);
  poll(0x5c, 0x18, 0x18);
  write(0x38, bit(31) | 0x080d);
  poll(0x5c, 0xc0, 0xc0);
  for (const uint32_t mmu : {0x1b0000U, 0x2e0000U, 0x2e0500U, 0x2e0a00U}) {
    write(mmu + 4, root_page);
    write(mmu + 8, mmu % 0x1000 == 0 ? bit(9) : 0);
    for (uint32_t block = 0; mmu != 0x2e0a00 && block < 32; ++block) {
      write(mmu + 0xc + 4 * block, 2 * (block % 16));
    }
  }
  write(0x88, 1);
  poll(0x5c, 0x3 << 11, 0x2 << 11);
  const uint32_t ports = chip_ == Chip::mtl ? 0x238700 : 0x238200;
  for (const uint32_t reg : {0x4U, 0x10U}) {
    write(ports + reg, 1);
    write(0x27c000 + reg, bit(22) | bit(2));
  }
  write(0x68, 0x08140814);  // LTR and DID are 20 us.
}

TestHost::Bytes Ipu6Driver::make_package() {
  const size_t hash_size = chip_ == Chip::jsl ? 32 : 48;
  const auto hash = chip_ == Chip::jsl ? SHA256 : SHA384;
  constexpr size_t manifest = 256;
  constexpr size_t metadata = manifest + 128;
  const size_t record_size = 36 + hash_size;
  Bytes package(metadata + 28 + 2 * record_size);
  put(package, 0, 0x5f4955504b44525f, 8);
  put(package, 8, 3);
  put(package, manifest + 24, 128 / 4);
  put(package, metadata, 0x10);
  put(package, metadata + 4, package.size() - metadata);
  for (uint64_t index = 0; index < 2; ++index) {
    Bytes program(300, static_cast<uint8_t>(index));
    put(program, 4, program_blob);
    put(program, 16, program_entry);
    put(program, 24, program_code);
    put(package, 16 + 16 * index, allocate(program), 8);
    put(package, 24 + 16 * index, index << 48 | uint64_t{7} << 32 | program.size(), 8);
    const size_t record = metadata + 28 + index * record_size;
    put(package, record, index);
    put(package, record + 8, 7);
    hash(program.data(), program.size(), &package[record + 12]);
  }
  uint8_t* vouched = &package[manifest + 64];
  hash(&package[metadata], package.size() - metadata, vouched);
  std::reverse(vouched, vouched + hash_size);
  return package;
}

uint32_t Ipu6Driver::ask_cse(uint32_t command) {
  write(0x108, bit(3));
  poll(0x30c, bit(4), bit(4));
  write(0x104, command);
  write(0x100, bit(31) | 1);
  poll(0x304, bit(31), bit(31));
  write(0x9c, read(0x90));
  write(0x304, 0);
  write(0x108, bit(5));
  return read(0x308);
}

uint32_t Ipu6Driver::authenticate(const Bytes& package) {
  write(0x108, bit(0));
  poll(0x30c, bit(1), bit(1));
  write(0x30c, bit(1));
  write(0x108, bit(1));
  write(0x78, allocate(package));
  const uint32_t loaded = ask_cse(1);
  return loaded == 1 ? ask_cse(2) : loaded;
}

uint32_t Ipu6Driver::syscom_config(const Edit& edit) {
  Bytes descriptions(5 * 32);
  for (uint32_t index = 0; const uint32_t token_size : {16U, 16U, 16U, 12U, 48U}) {
    const uint32_t word = 6 + 2 * index;
    queues_.push_back({allocate(page_bytes), token_size, data_memory + 4 * word});
    size_t field = 32 * index++ + 8;
    for (const uint32_t value : {queues_.back().tokens, ring_slots, token_size, word, word + 1}) {
      put(descriptions, field, value);
      field += 4;
    }
  }
  Bytes isys(88);
  put(isys, 0, 4096);
  for (const size_t count : {64U, 68U, 72U, 76U, 84U}) put(isys, count, 1);
  const uint32_t table = allocate(edit(descriptions));
  Bytes config(28);
  for (size_t field = 4;
       const uint32_t value : {3U, 2U, table, table + 96, allocate(edit(isys)), 88U}) {
    put(config, field, value);
    field += 4;
  }
  return allocate(edit(config));
}

uint32_t Ipu6Driver::boot(const Bytes& package, bool secure, const Edit& edit) {
  if (!secure) {
    write(cell_control + 0x10,
          static_cast<uint32_t>(get(package, 32)) + program_blob + program_code);
    write(cell_control + 0x14, bit(9));
    write(cell_control + 0x4, program_entry);
  }
  write(data_memory, secure ? 0x40 : allocate(package));
  write(data_memory + 8, 0x57a7f000);
  write(0x4004, 0x57a7e000);
  write(0x4000, syscom_config(edit));
  write(cell_control, bit(1) | bit(3) | bit(12));
  simulation_.run_for(10ms);
  return read(0x4004);
}

void Ipu6Driver::start_mcd_phy() {
  write(0x238008, bit(0));
  poll(0x23800c, bit(0), bit(0));
  constexpr auto tuning = std::to_array<std::pair<uint32_t, uint32_t>>({{0x40, 0x80000000},
                                                                        {0x44, 0xb80880},
                                                                        {0x10, 0x78c},
                                                                        {0xd44, 0xc54401e2},
                                                                        {0xc80, 0xcf47abea},
                                                                        {0xa80, 0x5a166ed8},
                                                                        {0x880, 0x4d4f21d0}});
  for (const auto& [offset, value] : tuning) write(0x10000 + offset, value);
  write(0x238008, bit(0) | bit(4));
  poll(0x23800c, bit(4), bit(4));
}

// For 720 Mbit/s.
void Ipu6Driver::start_jsl_phy(unsigned lanes) {
  write(0x238040, 8);
  write(0x238050, lanes == 1 ? 0x13 : 0x12);
  write(0x238064, 8 * 84);
  for (uint32_t lane = 0; lane < lanes; ++lane) write(0x23806c + 8 * lane, 8 * 83);
  write(0x10100, 13 << 1 | 1);
  write(0x10110, bit(31));
  write(0x10148, bits(26, 25));
  write(0x23805c, 1);
}

// For 720 Mbit/s.
void Ipu6Driver::start_dwc_phy() {
  constexpr uint32_t phy = 0x238038;
  const auto set = [&](uint32_t reg, uint32_t value) {
    write(phy + 0x14, value << 16 | reg << 4 | 1);
  };
  write(phy + 0x8, 0x28);
  set(0xe4, 1);
  set(0xe2, 335 & 0xff);
  set(0xe3, 335 >> 8);
  write(phy + 0xc, 85);
  write(phy + 0x30, bit(4) | bit(8));
  write(phy + 0x4, 1);
  write(phy, 1);
  simulation_.run_for(1ms);
  write(phy + 0x30, 0);
}

void Ipu6Driver::start_port(unsigned lanes) {
  write(0x238018, 1);
  write(chip_ == Chip::mtl ? 0x236000 : 0x237000, 1);
  for (const uint32_t reg : {0x220084U, 0x220090U}) write(reg, 0xfffff);
  write(0x220204, (lanes - 1) << 3);
  for (const uint32_t reg : {0x220200U, 0x220280U}) write(reg, 1);
  if (chip_ == Chip::jsl) return start_jsl_phy(lanes);
  chip_ == Chip::mtl ? start_dwc_phy() : start_mcd_phy();
}

void Ipu6Driver::power_down() {
  if (chip_ == Chip::mtl) {
    for (const uint32_t reg : {0x238038U, 0x23803cU}) write(reg, 0);
  } else if (chip_ != Chip::jsl) {
    write(0x238008, 0);
  }
  write(data_memory + 8, 0x57a7f001);
  poll(cell_control, bit(5), bit(5));
  write(0x68, 0x0bff17ff);
  write(0x38, 0);
  poll(0x5c, 0xc0, 0);
  write(0x34, 0);
  poll(0x5c, 0x18, 0);
}

TestHost::Bytes Ipu6Driver::stream_config() const {
  Bytes config(376);
  for (size_t pin = 0; pin < 2; ++pin) {
    const bool image = pin == 0;
    const size_t input = 16 + 16 * pin;
    const size_t output = 80 + 56 * pin;
    for (const size_t resolution : {input, output}) {
      put(config, resolution, image ? width : embedded_bytes);
      put(config, resolution + 4, image ? height : 2);
    }
    put(config, input + 8, image ? 0x400a002b : 0x40080112);
    put(config, output + 8, image ? 2 * width : embedded_bytes);
    put(config, output + 36, 0xe4);
    put(config, output + 40, 0xe4);
    put(config, output + 44, image ? 0x18030001 : 0x14000101);
    config[output + 50] = 1;
    put(config, output + 52, chip_ == Chip::jsl ? 6 : 14);
  }
  config[364] = config[365] = 2;
  return config;
}

void Ipu6Driver::push(const Queue& queue, const Bytes& token) {
  const uint32_t slot = read(queue.write_index);
  store(queue.tokens + queue.token_size * slot, token);
  write(queue.write_index, (slot + 1) % ring_slots);
  simulation_.run_for(10us);
}

std::optional<TestHost::Bytes> Ipu6Driver::pop(const Queue& queue) {
  const uint32_t slot = read(queue.write_index + 4);
  if (slot == read(queue.write_index)) return std::nullopt;
  write(queue.write_index + 4, (slot + 1) % ring_slots);
  return bytes(queue.tokens + queue.token_size * slot, queue.token_size);
}

void Ipu6Driver::send(Send type, uint32_t payload) {
  Bytes token(16);
  put(token, 8, payload);
  token[12] = type;
  push(queues_.at(2), token);
}

std::pair<uint32_t, uint32_t> Ipu6Driver::queue_buffers(Send type) {
  const std::pair buffers{allocate(2 * width * (height + 1) + 1024), allocate(page_bytes)};
  Bytes set(96);
  put(set, 8, buffers.first);
  put(set, 24, buffers.second);
  set[80] = set[84] = set[86] = set[87] = 1;
  send(type, allocate(set));
  return buffers;
}

std::vector<Ipu6Driver::Response> Ipu6Driver::take_responses() {
  simulation_.run_for(10us);
  write(0x9c, read(0x90));
  write(0x27c00c, read(0x27c008));
  write(0x27c414, 0);
  std::vector<Response> responses;
  while (responses.size() < ring_slots) {
    const std::optional<Bytes> token = pop(queues_.at(4));
    if (!token) break;
    responses.push_back({token->at(41), static_cast<uint32_t>(get(*token, 24))});
  }
  return responses;
}

std::optional<uint32_t> Ipu6Driver::write_by_proxy(uint32_t region, uint32_t value,
                                                   uint32_t offset) {
  Bytes token(16);
  put(token, 4, region);
  put(token, 8, offset);
  put(token, 12, value);
  push(queues_.at(0), token);
  const std::optional<Bytes> answer = pop(queues_.at(3));
  return answer ? std::optional(static_cast<uint32_t>(get(*answer, 4))) : std::nullopt;
}

}  // namespace ipuemu
