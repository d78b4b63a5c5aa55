#include "support/ipu6_driver.h"

#include <openssl/sha.h>

#include <algorithm>

namespace ipuemu {
namespace {

namespace ipu6_messages = firmware::isys::ipu6;

namespace ipu6_reg {

constexpr TestHost::Buttress buttress{
    .irq_status = 0x90, .irq_clear = 0x9c, .to_cse = 0x100, .from_cse = 0x304};
constexpr uint32_t isys_frequency = 0x34;
constexpr uint32_t psys_frequency = 0x38;
constexpr uint32_t frequency_start = bit(31);
constexpr uint32_t power_state = 0x5c;
constexpr uint32_t isys_powered = bits(4, 3);
constexpr uint32_t psys_powered = bits(7, 6);
constexpr uint32_t tsc_sync_state = bits(12, 11);
constexpr uint32_t tsc_synced = 2 << 11;
constexpr uint32_t fabric_control = 0x68;
constexpr uint32_t firmware_source = 0x78;
constexpr uint32_t fabric_command = 0x88;
constexpr uint32_t irq_enable = 0x98;
constexpr uint32_t syscom_config = 0x4000;
constexpr uint32_t syscom_state = 0x4004;

constexpr uint32_t psys_mmu = 0x1b0000;
constexpr uint32_t isys_mmu0 = 0x2e0000;
constexpr uint32_t isys_mmu1 = 0x2e0500;
constexpr uint32_t isys_mmui = 0x2e0a00;
constexpr uint32_t mmu_page_table = 0x4;
constexpr uint32_t mmu_info = 0x8;
constexpr uint32_t mmu_blocks = 0xc;
constexpr uint32_t info_to_memory = bit(9);

constexpr uint32_t data_memory = 0x200000;
constexpr uint32_t package_directory = data_memory;
constexpr uint32_t syscom_command = data_memory + 8;
constexpr uint32_t cell_control = 0x210000;
constexpr uint32_t cell_start_and_run = bit(1) | bit(3);
constexpr uint32_t cell_ready = bit(5);
constexpr uint32_t cell_invalidate_cache = bit(12);
constexpr uint32_t cell_start_address = 0x210004;
constexpr uint32_t cell_code_base = 0x210010;
constexpr uint32_t cell_code_info = 0x210014;
constexpr uint32_t isys_interrupts = 0x27c000;
constexpr uint32_t csi_irq = bit(2);
constexpr uint32_t firmware_irq = bit(22);
constexpr uint32_t firmware_irq_source = 0x27c414;

constexpr uint32_t port_interrupts = 0x220080;
constexpr uint32_t port_enable = 0x220200;
constexpr uint32_t port_lanes = 0x220204;
constexpr uint32_t port_front_end = 0x220280;
constexpr uint32_t driver_access = 0x238018;
constexpr uint32_t firmware_access(bool mtl) { return mtl ? 0x236000 : 0x237000; }
constexpr uint32_t hub_interrupts(bool mtl) { return mtl ? 0x238700 : 0x238200; }

constexpr uint32_t mcd_phy = 0x10000;
constexpr uint32_t mcd_control = 0x238008;
constexpr uint32_t mcd_status = 0x23800c;
constexpr uint32_t mcd_power = bit(0);
constexpr uint32_t mcd_running = bit(4);

constexpr uint32_t jsl_dll_override = 0x10100;
constexpr uint32_t jsl_rx_control = 0x10110;
constexpr uint32_t jsl_dphy_config = 0x10148;
constexpr uint32_t jsl_timer_increment = 0x238040;
constexpr uint32_t jsl_port_config = 0x238050;
constexpr uint32_t jsl_port_control = 0x23805c;
constexpr uint32_t jsl_clock_settle = 0x238064;
constexpr uint32_t jsl_data_settle(uint32_t lane) { return 0x23806c + 8 * lane; }

constexpr uint32_t dwc_rstz = 0x238038;
constexpr uint32_t dwc_shutdownz = 0x23803c;
constexpr uint32_t dwc_rate_range = 0x238040;
constexpr uint32_t dwc_clock_range = 0x238044;
constexpr uint32_t dwc_test_request = 0x23804c;
constexpr uint32_t dwc_force = 0x238068;

}  // namespace ipu6_reg

constexpr uint32_t ring_slots = 32;
constexpr uint32_t program_blob = 0x40;
constexpr uint32_t program_code = 0x20;
constexpr uint32_t program_entry = 0x123;
constexpr uint32_t syscom_uninitialised = 0x57a7e000;
constexpr uint32_t syscom_no_command = 0x57a7f000;
constexpr uint32_t syscom_shutdown = 0x57a7f001;

/// Where the package directory has a program's address, and after it its size, type and version.
constexpr size_t directory_entry(size_t program) { return 16 + 16 * program; }

}  // namespace

Ipu6Driver::Ipu6Driver(Simulation& simulation, PciDevice& ipu, Chip chip)
    : TestHost(simulation, ipu, ipu6_reg::buttress), chip_(chip) {}

void Ipu6Driver::power_up() {
  enable_pci();
  write(ipu6_reg::irq_enable, 0x17);  // Both subsystems and the CSE.
  write(ipu6_reg::isys_frequency, ipu6_reg::frequency_start | 0x1008);
  poll_set(ipu6_reg::power_state, ipu6_reg::isys_powered);
  write(ipu6_reg::psys_frequency, ipu6_reg::frequency_start | 0x080d);
  poll_set(ipu6_reg::power_state, ipu6_reg::psys_powered);
  for (const uint32_t mmu :
       {ipu6_reg::psys_mmu, ipu6_reg::isys_mmu0, ipu6_reg::isys_mmu1, ipu6_reg::isys_mmui}) {
    write(mmu + ipu6_reg::mmu_page_table, root_page);
    write(mmu + ipu6_reg::mmu_info,
          mmu == ipu6_reg::psys_mmu || mmu == ipu6_reg::isys_mmu0 ? ipu6_reg::info_to_memory : 0);
    for (uint32_t block = 0; mmu != ipu6_reg::isys_mmui && block < 32; ++block) {
      write(mmu + ipu6_reg::mmu_blocks + 4 * block, 2 * (block % 16));
    }
  }
  write(ipu6_reg::fabric_command, 1);
  poll(ipu6_reg::power_state, ipu6_reg::tsc_sync_state, ipu6_reg::tsc_synced);
  enable_interrupts(ipu6_reg::hub_interrupts(chip_ == Chip::mtl), 1);
  enable_interrupts(ipu6_reg::isys_interrupts, ipu6_reg::firmware_irq | ipu6_reg::csi_irq);
  write(ipu6_reg::fabric_control, 0x08140814);  // LTR and DID are 20 us.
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
    put(package, directory_entry(index), allocate(program), 8);
    put(package, directory_entry(index) + 8, index << 48 | uint64_t{7} << 32 | program.size(), 8);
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

uint32_t Ipu6Driver::authenticate(const Bytes& package) {
  reset_cse();
  write(ipu6_reg::firmware_source, allocate(package));
  const std::optional<uint32_t> loaded = ask_cse(boot_load);
  return (loaded == boot_load ? ask_cse(authenticate_run) : loaded).value_or(0);
}

uint32_t Ipu6Driver::syscom_config(const Edit& edit) {
  using firmware::Iova;
  // In the order of Queue.
  constexpr std::array<uint32_t, 5> token_sizes{
      sizeof(ipu6_messages::ProxyRequest), sizeof(ipu6_messages::CommandToken),
      sizeof(ipu6_messages::CommandToken), sizeof(ipu6_messages::ProxyResponse), sizeof(Response)};
  std::array<ipu6_messages::QueueDescription, token_sizes.size()> descriptions{};
  for (uint32_t id = 0; id < descriptions.size(); ++id) {
    const uint32_t tokens = allocate(page_bytes);
    const uint32_t word = 6 + 2 * id;
    const uint32_t write_index = ipu6_reg::data_memory + 4 * word;
    descriptions[id] = {0, Iova{tokens}, ring_slots, token_sizes[id], word, word + 1, 0};
    queues_.push_back({tokens, token_sizes[id], ring_slots, write_index + 4, write_index});
  }
  const ipu6_messages::IsysConfig isys{.pages = {4096}, .inputs = {1, 1, 1}, .outputs = {1, 0, 1}};
  const Iova table{allocate(edit(to_bytes(descriptions)))};
  const ipu6_messages::SyscomConfig config{.firmware = {},
                                           .input_count = 3,
                                           .output_count = 2,
                                           .inputs = table,
                                           .outputs = table + 3 * sizeof descriptions[0],
                                           .isys_config = Iova{allocate(edit(to_bytes(isys)))},
                                           .isys_config_size = sizeof isys};
  return allocate(edit(to_bytes(config)));
}

uint32_t Ipu6Driver::boot(const Bytes& package, bool secure, const Edit& edit) {
  constexpr uint32_t directory_in_protected_memory = 0x40;
  if (!secure) {
    const auto program = from_bytes<uint32_t>(package, directory_entry(1));
    write(ipu6_reg::cell_code_base, program + program_blob + program_code);
    write(ipu6_reg::cell_code_info, ipu6_reg::info_to_memory);
    write(ipu6_reg::cell_start_address, program_entry);
  }
  write(ipu6_reg::package_directory, secure ? directory_in_protected_memory : allocate(package));
  write(ipu6_reg::syscom_command, syscom_no_command);
  write(ipu6_reg::syscom_state, syscom_uninitialised);
  write(ipu6_reg::syscom_config, syscom_config(edit));
  write(ipu6_reg::cell_control, ipu6_reg::cell_start_and_run | ipu6_reg::cell_invalidate_cache);
  run_for(10ms);
  return read(ipu6_reg::syscom_state);
}

void Ipu6Driver::start_mcd_phy() {
  write(ipu6_reg::mcd_control, ipu6_reg::mcd_power);
  poll_set(ipu6_reg::mcd_status, ipu6_reg::mcd_power);
  // Linux too has only numbers for these.
  constexpr auto tuning = std::to_array<std::pair<uint32_t, uint32_t>>({{0x40, 0x80000000},
                                                                        {0x44, 0xb80880},
                                                                        {0x10, 0x78c},
                                                                        {0xd44, 0xc54401e2},
                                                                        {0xc80, 0xcf47abea},
                                                                        {0xa80, 0x5a166ed8},
                                                                        {0x880, 0x4d4f21d0}});
  for (const auto& [offset, value] : tuning) write(ipu6_reg::mcd_phy + offset, value);
  write(ipu6_reg::mcd_control, ipu6_reg::mcd_power | ipu6_reg::mcd_running);
  poll_set(ipu6_reg::mcd_status, ipu6_reg::mcd_running);
}

// For 720 Mbit/s.
void Ipu6Driver::start_jsl_phy(unsigned lanes) {
  write(ipu6_reg::jsl_timer_increment, 8);
  write(ipu6_reg::jsl_port_config, lanes == 1 ? 0x13 : 0x12);
  write(ipu6_reg::jsl_clock_settle, 8 * 84);
  for (uint32_t lane = 0; lane < lanes; ++lane) write(ipu6_reg::jsl_data_settle(lane), 8 * 83);
  write(ipu6_reg::jsl_dll_override, 13 << 1 | 1);
  write(ipu6_reg::jsl_rx_control, bit(31));
  write(ipu6_reg::jsl_dphy_config, bits(26, 25));
  write(ipu6_reg::jsl_port_control, 1);
}

// For 720 Mbit/s.
void Ipu6Driver::start_dwc_phy() {
  enum TestRegister : uint32_t { target_low = 0xe2, target_high, target_enable };
  constexpr uint32_t oscillator_target = 335;
  const auto set = [&](uint32_t number, uint32_t value) {
    write(ipu6_reg::dwc_test_request, value << 16 | number << 4 | 1);
  };
  write(ipu6_reg::dwc_rate_range, 0x28);
  set(target_enable, 1);
  set(target_low, oscillator_target & 0xff);
  set(target_high, oscillator_target >> 8);
  write(ipu6_reg::dwc_clock_range, 85);
  write(ipu6_reg::dwc_force, bit(4) | bit(8));
  write(ipu6_reg::dwc_shutdownz, 1);
  write(ipu6_reg::dwc_rstz, 1);
  run_for(1ms);
  write(ipu6_reg::dwc_force, 0);
}

void Ipu6Driver::start_port(unsigned lanes) {
  write(ipu6_reg::driver_access, 1);
  write(ipu6_reg::firmware_access(chip_ == Chip::mtl), 1);
  enable_interrupts(ipu6_reg::port_interrupts, 0xfffff);
  write(ipu6_reg::port_lanes, (lanes - 1) << 3);
  write(ipu6_reg::port_enable, 1);
  write(ipu6_reg::port_front_end, 1);
  if (chip_ == Chip::jsl) return start_jsl_phy(lanes);
  chip_ == Chip::mtl ? start_dwc_phy() : start_mcd_phy();
}

void Ipu6Driver::power_down() {
  if (chip_ == Chip::mtl) {
    for (const uint32_t offset : {ipu6_reg::dwc_rstz, ipu6_reg::dwc_shutdownz}) write(offset, 0);
  } else if (chip_ != Chip::jsl) {
    write(ipu6_reg::mcd_control, 0);
  }
  write(ipu6_reg::syscom_command, syscom_shutdown);
  poll_set(ipu6_reg::cell_control, ipu6_reg::cell_ready);
  write(ipu6_reg::fabric_control, 0x0bff17ff);
  write(ipu6_reg::psys_frequency, 0);
  poll(ipu6_reg::power_state, ipu6_reg::psys_powered, 0);
  write(ipu6_reg::isys_frequency, 0);
  poll(ipu6_reg::power_state, ipu6_reg::isys_powered, 0);
}

TestHost::Bytes Ipu6Driver::stream_config() const {
  using enum firmware::isys::FrameFormat;
  ipu6_messages::StreamConfig config{};
  config.input_count = config.output_count = 2;
  for (uint8_t pin = 0; pin < config.input_count; ++pin) {
    const bool image = pin == 0;
    ipu6_messages::InputPin& input = config.inputs[pin];
    ipu6_messages::OutputPin& output = config.outputs[pin];
    input.width = output.width = image ? width : embedded_bytes;
    input.height = output.height = image ? height : 2;
    input.data_type = image ? 0x2b : 0x12;
    input.discard_headers = image ? 0 : 1;
    input.bits_per_pixel = image ? 10 : 8;
    input.mapped_data_type = 0x40;
    output.stride = image ? 2 * width : embedded_bytes;
    output.writer_pixel_order = output.back_end_pixel_order = 0xe4;
    output.interrupt = output.snoop = 1;
    output.input_pin = pin;
    output.type = image ? ipu6_messages::PinType::unpacked : ipu6_messages::PinType::packets;
    output.format = static_cast<uint8_t>(image ? raw16 : raw8);
    output.sensor_type = chip_ == Chip::jsl ? 6 : 14;
  }
  return to_bytes(config);
}

void Ipu6Driver::send(Send type, uint32_t payload) {
  push(queues_.at(commands),
       to_bytes(ipu6_messages::CommandToken{0, firmware::Iova{payload}, type, 0}));
  run_for(10us);
}

std::pair<uint32_t, uint32_t> Ipu6Driver::queue_buffers(Send type) {
  const std::pair buffers{allocate(2 * width * (height + 1) + 1024), allocate(page_bytes)};
  ipu6_messages::CaptureMessage capture{};
  capture.buffers[0].address = firmware::Iova{buffers.first};
  capture.buffers[1].address = firmware::Iova{buffers.second};
  capture.interrupt.frame.start = 1;
  capture.respond = {.frame = {.start = 1, .end = 0}, .ack = 1, .done = 1};
  send(type, allocate(to_bytes(capture)));
  return buffers;
}

std::vector<Ipu6Driver::Response> Ipu6Driver::take_responses() {
  run_for(10us);
  clear_interrupts(ipu6_reg::isys_interrupts);
  write(ipu6_reg::firmware_irq_source, 0);
  std::vector<Response> taken;
  for (const Bytes& token : pop_all(queues_.at(responses)))
    taken.push_back(from_bytes<Response>(token));
  return taken;
}

std::optional<uint32_t> Ipu6Driver::write_by_proxy(uint32_t region, uint32_t value,
                                                   uint32_t offset) {
  push(queues_.at(proxy_requests), to_bytes(ipu6_messages::ProxyRequest{0, region, offset, value}));
  run_for(10us);
  const std::vector<Bytes> answers = pop_all(queues_.at(proxy_responses));
  if (answers.empty()) return std::nullopt;
  const auto answer = from_bytes<ipu6_messages::ProxyResponse>(answers[0]);
  last_proxy_id = answer.id;
  return static_cast<uint32_t>(answer.error);
}

}  // namespace ipuemu
