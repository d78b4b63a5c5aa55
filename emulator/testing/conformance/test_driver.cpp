#include "testing/conformance/test_driver.h"

#include <openssl/sha.h>
#include <zlib.h>

#include <algorithm>

namespace ipuemu {
namespace {

constexpr uint32_t queue_count = 20;

}  // namespace

TestDriver::Bytes make_container() {
  constexpr size_t module_size = 3000;
  TestDriver::Bytes file(0x3000);
  std::ranges::copy(std::string_view("$CPD"), file.begin());
  put(file, 4, 4);
  put(file, 8, 0x140102);
  size_t entry = 20;
  const auto add = [&](std::string_view name, size_t offset, size_t size) {
    std::ranges::copy(name, &file[entry]);
    put(file, entry + 12, offset);
    put(file, entry + 16, size);
    entry += 24;
  };
  for (size_t offset = 0x1000; const std::string name : {"isys", "psys"}) {
    std::fill_n(&file[offset], module_size, name[0]);
    uint8_t* hash = &file[offset + module_size + 24];
    SHA384(&file[offset], module_size, hash);
    std::reverse(hash, hash + SHA384_DIGEST_LENGTH);
    add(name, offset, module_size);
    add(name + ".met", offset + module_size, 104);
    offset += 0x1000;
  }
  put(file, 16, crc32_z(0, file.data(), entry));
  return file;
}

TestDriver::TestDriver(Simulation& simulation, PciDevice& ipu, bool lunar_lake)
    : TestHost(simulation, ipu), lunar_lake_(lunar_lake) {}

void TestDriver::set_up_buttress() {
  write(0x08, 0, 4);
  write(0x64, 0x100, 4);
  write(0x34, bit(14), 4);
  write(0x38, bit(9), 4);
  for (const uint32_t reg : {0x200cU, 0x2010U, 0x2008U}) write(reg, 0xc000000f);
  write(0x3014, bit(3));
}

bool TestDriver::power_up(Domain domain) {
  const bool isys = domain == Domain::isys;
  if (isys) {
    write(0x21d4, 1);
    poll(0x21d4, bit(4), bit(4));
    write(0x21a4, 0xe2830);
  }
  write(0x21b0, isys ? bit(1) : bit(2));
  poll(0x21b4, isys ? bit(9) : bit(10), isys ? bit(9) : bit(10));
  write(isys ? 0x2104 : 0x2100, isys ? 0x801b : 0x8014);
  const bool up = poll(0x2114, isys ? 0x3 : 0x30, isys ? 0x3 : 0x30);
  write(0x21b0, 0);
  return up;
}

bool TestDriver::power_down(Domain domain) {
  const bool isys = domain == Domain::isys;
  write(isys ? 0x2104 : 0x2100, 0x8);
  const bool down = poll(0x2114, isys ? 0x3 : 0x30, 0);
  if (isys) {
    write(0x21d4, 0);
    poll(0x21d4, bit(4), 0);
    write(0x21a4, 0xe0bff);
  }
  return down;
}

void TestDriver::set_up_mmus(Domain domain) {
  const auto set_up = [this](uint32_t mmu, uint32_t zlx, uint32_t uao, uint32_t streams) {
    write(mmu + 0x08, root_page);
    write(mmu + 0x0c, 0x20005101);
    write(mmu + 0x10, 0x2726);
    for (uint32_t stream = 0; stream < streams; ++stream) {
      write(mmu + 0x54 + 4 * stream, 2 * stream);
      write(mmu + 0x54 + 4 * (streams + stream), 2 * stream);
    }
    write(zlx, 0xf30);
    write(mmu == 0x14b000 ? uao + 4 : uao, 0x49);  // That MMU's plane 0 leads to TLB 0.
  };
  if (domain == Domain::psys) {
    set_up(0x148000, 0x150000, 0x156000, lunar_lake_ ? 20 : 16);
    set_up(0x149000, 0x151000, 0x157000, 10);
    set_up(0x14a000, 0x14e000, 0x154000, lunar_lake_ ? 40 : 22);
    set_up(0x14b000, 0x14f000, 0x155000, lunar_lake_ ? 40 : 32);
    return;
  }
  for (uint32_t at = 0; const uint32_t streams : {3U, 3U, lunar_lake_ ? 8U : 16U, 16U}) {
    set_up(0x274000 + at, 0x278000 + at, 0x27c000 + at, streams);
    at += 0x1000;
  }
}

void TestDriver::invalidate_tlbs() {
  for (uint32_t mmu = 0x274000; mmu < 0x278000; mmu += 0x1000) write(mmu, all_ones);
}

void TestDriver::sync_timestamps() {
  write(lunar_lake_ ? 0x2014 : 0x2018, lunar_lake_ ? 1 : bit(9));
  lunar_lake_ ? poll(0x2114, 0x3 << 11, 0x2 << 11) : poll(0x2038, 1, 1);
}

void TestDriver::reset_cse() {
  write(0x2514, bit(0));
  poll(0x2508, bit(1), bit(1));
  write(0x2508, bit(1));
  write(0x2514, bit(1));
}

std::optional<uint32_t> TestDriver::ask_cse(uint32_t command) {
  write(0x2514, bit(3));
  poll(0x2508, bit(4), bit(4));
  write(0x2510, command);
  write(0x250c, bit(31) | 1);
  const bool answered = poll(0x2500, bit(31), bit(31));
  write(0x200c, read(0x2000));
  write(0x2500, 0);
  write(0x2514, bit(5));
  return answered ? std::optional(read(0x2504)) : std::nullopt;
}

bool TestDriver::authenticate(const Bytes& container) {
  write(0x2338, static_cast<uint32_t>(container.size()));
  write(0x233c, allocate(container));
  return ask_cse(1) == 1 && read(0x401c) == 0xb00710ad && ask_cse(2) == 2 &&
         (read(0x2318) & 0x1f) == 2;
}

void TestDriver::prepare(bool secure) {
  enable_pci();
  set_up_buttress();
  power_up(Domain::isys);
  if (secure) {
    reset_cse();
    power_up(Domain::psys);
    set_up_mmus(Domain::psys);
    authenticate(make_container());
    power_down(Domain::psys);
  } else {
    table_entry(0x4101000) = new_page();
    byte(0x4101000) = 0x36;
    write(0x2204, 0x101000);
  }
  set_up_mmus(Domain::isys);
  sync_timestamps();
}

TestDriver::Bytes TestDriver::boot_config() {
  Bytes config(276 + 8 * queue_count);
  put(config, 0, config.size());
  config[7] = config[8] = config[15] = 1;
  put(config, 28, allocate(page_bytes));
  put(config, 32, 450);
  put(config, 272, 3, 2);
  put(config, 274, 17, 2);
  queues_.assign(queue_count, 0);
  for (uint32_t queue = 0; queue < queue_count; ++queue) {
    if (queue == 2) continue;
    queues_[queue] = allocate(page_bytes);
    put(config, 276 + 8 * queue, queues_[queue]);
    put(config, 280 + 8 * queue, queue < 3 ? 64 : 16, 2);
    put(config, 282 + 8 * queue, queue < 3 ? response_capacity : command_capacity, 2);
  }
  return config;
}

uint32_t TestDriver::boot(const Bytes& config) {
  write(0x2200, bit(0));
  write(0x2200, 0);
  write(boot_state, 0x57a7e000);
  write(0x4000, allocate(config));
  write(0x2200, bit(1));
  simulation_.run_for(10ms);
  for (const uint32_t reg : {0x234004U, 0x234010U}) write(reg, 0xf);
  for (const uint32_t reg : {0x2c9004U, 0x2c9010U}) write(reg, 0x1ff);
  return read(boot_state);
}

void TestDriver::shut_down() {
  write(boot_state, 0x57a7f001);
  if (!poll(boot_state, all_ones, 0x57a7e300)) return;
  write(0x2200, 0);
  write(0x2200, bit(0));
}

void TestDriver::tune_phy(unsigned port, unsigned lanes, unsigned megabits, bool aggregated) {
  const auto set = [&](uint32_t reg, uint32_t value) {
    write(0x280000 + 0x10000 * port + reg, value, 0, 2);
  };
  for (const uint32_t reg : std::initializer_list<uint32_t>{
           0x1820, 0x39e4, 0x39e0, 0x1822, 0x1804, 0x180c, 0x184c, 0x1c80, 0x1ca0, 0x1c02, 0x1c04,
           0x1c06, 0x1c0a, 0x1c0c, 0x1c10, 0x1c6c, 0x3840, 0x3842, 0x3846, 0x384c, 0x384e, 0x1810,
           0x1c40, 0x1c4e, 0x1c42, 0x1c44, 0x1c48, 0x1c4c, 0x388c, 0x7100, 0x710e, 0x7080}) {
    set(reg, 1);
  }
  // For 640 to 1999 Mbit/s.
  const bool fast = megabits > 1500;
  const uint32_t clock = lunar_lake_ && (port == 0 || port == 3) ? 0x800 : 0x400;
  set(0x388e, 0);
  set(0x3880, aggregated ? 2 : 0);
  set(0x180e, fast ? 40 : 104);
  set(0x1c46, fast ? 118 : 0);
  set(0x2044 + clock, 1);
  set(0x2052 + clock, (megabits < 1280 ? 4 : 5) << 5);
  for (uint32_t lane = 0; lane < 0x400 * lanes; lane += 0x400) {
    set(0x6080 + lane, 1);
    for (uint32_t reg = 0x6102; reg <= 0x610c; reg += 2) set(reg + lane, 1);
    set(0x6100 + lane, (megabits < 750 ? 14 : fast ? 12 : 13) << 8);
    set(0x6002 + lane, (fast ? 1 : 2) << 2);
  }
  for (int word = 0; fast && word < 128; ++word) set(0x3fe0, 0x404);
}

void TestDriver::start_phy(unsigned port, unsigned lanes, unsigned megabits) {
  const bool aggregated = !lunar_lake_ && lanes == 4;
  const unsigned own_lanes = aggregated ? 2 : lanes;
  const uint32_t controller = 0x2c0000 + 0x2000 * port;
  if (aggregated) write(0x2c9224, 1);
  write(controller + 0x04, lanes - 1);
  for (unsigned phy = port; phy <= port + (aggregated ? 1 : 0); ++phy) {
    const uint32_t control = 0x2d3400 + 0x1000 * phy;
    stop_phy(phy);
    write(control + 0x2c, phy == port ? 1 : 0);
    write(control + 0x28, 2);
    write(control + 0x48, bits(own_lanes - 1, 0));
    write(control + 0x44, 0xf);
    tune_phy(phy, own_lanes, megabits, aggregated);
    for (const uint32_t reg : {0x18U, 0x1cU}) write(control + reg, 1);
    for (const uint32_t reg : {0x44U, 0x40U, 0x08U}) write(0x2c0000 + 0x2000 * phy + reg, 1);
    if (!poll(control + 0x24, 1, 1)) continue;
    for (const uint32_t reg : {0x44U, 0x28U}) write(control + reg, 0);
  }
  for (const uint32_t reg : {0xc04U, 0xc10U}) write(controller + reg, 0xfff);
}

void TestDriver::stop_phy(unsigned port) {
  for (const uint32_t reg : {0x40U, 0x44U, 0x08U}) write(0x2c0000 + 0x2000 * port + reg, 0);
  for (const uint32_t reg : {0x18U, 0x1cU}) write(0x2d3400 + 0x1000 * port + reg, 0);
}

TestDriver::Bytes TestDriver::stream_config(const Format& format) {
  Bytes config(216);
  put(config, 0, format.width);
  put(config, 4, format.height);
  put(config, 8, 0x55, 2);
  config[10] = format.data_type;
  config[11] = format.packed ? 1 : 0;
  config[13] = 0x40;
  constexpr size_t output = 64;
  put(config, output + 4, 0xffff, 2);
  config[output + 9] = config[output + 10] = 0xff;
  config[output + 12] = 1;
  put(config, output + 24, format.stride);
  put(config, output + 28, format.frame_format, 2);
  config[output + 30] = 1;
  put(config, 208, 0x3ff, 2);
  config[210] = format.port;
  config[211] = format.channel;
  config[212] = config[213] = 1;
  return config;
}

TestDriver::Bytes TestDriver::buffer_set(uint32_t address) {
  Bytes set(72);
  put(set, 8, address);
  set[64] = 0x3f;
  return set;
}

void TestDriver::send(unsigned stream, uint8_t type, uint32_t payload) {
  const uint32_t write_index = indices(4 + stream) + 4;
  const uint32_t slot = read(write_index) % command_capacity;
  Bytes token(16);
  put(token, 0, payload, 8);
  put(token, 8, payload);
  put(token, 12, stream, 2);
  token[14] = type;
  store(queues_.at(4 + stream) + 16 * slot, token);
  write(write_index, (slot + 1) % command_capacity);
  write(0x2200, read(0x2200) | bit(2));
  simulation_.run_for(10us);
}

void TestDriver::open_stream(unsigned stream, const Format& format) {
  send(stream, open, allocate(stream_config(format)));
}

uint32_t TestDriver::queue_buffer(unsigned stream, uint8_t type, const Format& format) {
  const uint32_t buffer = allocate(format.stride * format.height + std::max(format.stride, 1024U));
  send(stream, type, allocate(buffer_set(buffer)));
  return buffer;
}

std::vector<TestDriver::Response> TestDriver::take_responses() {
  simulation_.run_for(10us);
  write(0x200c, read(0x2000));
  write(0x23400c, read(0x234008));
  std::vector<Response> responses;
  const uint32_t at = indices(0);
  while (read(at) != read(at + 4) && responses.size() < response_capacity) {
    const Bytes token = bytes(queues_.at(0) + 64 * (read(at) % response_capacity), 64);
    const auto word = [&](size_t offset) { return static_cast<uint32_t>(get(token, offset)); };
    responses.push_back({token[56], token[58], token[59], word(24), word(28), word(16),
                         get(token, 0, 8), get(token, 48, 8)});
    write(at, (read(at) + 1) % response_capacity);
  }
  return responses;
}

}  // namespace ipuemu
