#include "testing/conformance/test_driver.h"

#include <openssl/sha.h>
#include <zlib.h>

#include <algorithm>

namespace ipuemu {
namespace {

namespace isys_messages = firmware::isys::ipu7;

constexpr uint16_t isys_queue_capacity = 40;

}  // namespace

TestDriver::Bytes make_container() {
  // The header, which an entry for each file follows.
  constexpr size_t entry_count = 4;
  constexpr size_t versions_and_length = 8;
  constexpr size_t checksum = 16;
  constexpr size_t header_size = 20;
  // An entry, which starts with the file's name.
  constexpr size_t file_offset = 12;
  constexpr size_t file_size = 16;
  constexpr size_t entry_size = 24;
  // A module, which its metadata follows.
  constexpr size_t module_size = 3000;
  constexpr size_t metadata_hash = 24;
  constexpr size_t metadata_size = 104;

  TestDriver::Bytes file(0x3000);
  std::ranges::copy(std::string_view("$CPD"), file.begin());
  put(file, entry_count, 4);
  put(file, versions_and_length, header_size << 16 | 0x0102);
  size_t entry = header_size;
  const auto add = [&](std::string_view name, size_t offset, size_t size) {
    std::ranges::copy(name, &file[entry]);
    put(file, entry + file_offset, offset);
    put(file, entry + file_size, size);
    entry += entry_size;
  };
  for (size_t offset = 0x1000; const std::string name : {"isys", "psys"}) {
    std::fill_n(&file[offset], module_size, name[0]);
    uint8_t* hash = &file[offset + module_size + metadata_hash];
    SHA384(&file[offset], module_size, hash);
    std::reverse(hash, hash + SHA384_DIGEST_LENGTH);
    add(name, offset, module_size);
    add(name + ".met", offset + module_size, metadata_size);
    offset += 0x1000;
  }
  put(file, checksum, crc32_z(0, file.data(), entry));
  return file;
}

TestDriver::TestDriver(Simulation& simulation, PciDevice& ipu, bool lunar_lake)
    : TestHost(simulation, ipu, reg::buttress),
      SyscomDriver(*this, reg::isys),
      lunar_lake_(lunar_lake) {}

void TestDriver::set_up_buttress() {
  write(reg::pb_interrupt_mask, 0, reg::pb_bar);
  write(reg::pb_misc_config, 0x100, reg::pb_bar);
  write(reg::pb_tlb_hash_63_32, bit(14), reg::pb_bar);
  write(reg::pb_tlb_hash_95_64, bit(9), reg::pb_bar);
  for (const uint32_t offset : {reg::buttress.irq_clear, reg::irq_mask, reg::irq_enable}) {
    write(offset, reg::subsystem_irqs | reg::cse_and_punit_irqs);
  }
  write(reg::clock_gating, bit(3));
}

bool TestDriver::power_up(const reg::Subsystem& subsystem) {
  if (subsystem.workpoint == reg::isys.workpoint) {
    write(reg::d2d_control, reg::d2d_enable);
    poll_set(reg::d2d_control, reg::d2d_ack);
    write(reg::nde_control, reg::nde_active);
  }
  write(reg::sleep_level_config, subsystem.clock_override);
  poll_set(reg::sleep_level_status, subsystem.clock_owned);
  write(subsystem.workpoint, reg::workpoint_on | subsystem.ratio);
  const bool up = poll_set(reg::power_status, subsystem.powered);
  write(reg::sleep_level_config, 0);
  return up;
}

bool TestDriver::power_down(const reg::Subsystem& subsystem) {
  write(subsystem.workpoint, reg::workpoint_off);
  const bool down = poll(reg::power_status, subsystem.powered, 0);
  if (subsystem.workpoint == reg::isys.workpoint) {
    write(reg::d2d_control, 0);
    poll(reg::d2d_control, reg::d2d_ack, 0);
    write(reg::nde_control, reg::nde_idle);
  }
  return down;
}

void TestDriver::set_up_mmus(std::span<const reg::Mmu> mmus) {
  for (const reg::Mmu& mmu : mmus) {
    write(mmu.base + reg::mmu_page_table, root_page);
    write(mmu.base + reg::mmu_user_info, 0x20005101);
    write(mmu.base + reg::mmu_refill_id, 0x2726);
    const uint32_t streams = lunar_lake_ ? mmu.lunar_lake_streams : mmu.streams;
    for (uint32_t stream = 0; stream < streams; ++stream) {
      write(mmu.base + reg::mmu_blocks + 4 * stream, 2 * stream);
      write(mmu.base + reg::mmu_blocks + 4 * (streams + stream), 2 * stream);
    }
    write(mmu.zlx + reg::zlx_axi_pool, 0xf30);
    write(mmu.uao_plane, 0x49);
  }
}

void TestDriver::invalidate_tlbs() {
  for (const reg::Mmu& mmu : reg::isys_mmus) write(mmu.base + reg::mmu_invalidate, all_ones);
}

void TestDriver::sync_timestamps() {
  if (lunar_lake_) {
    write(reg::tsc_command, 1);
    poll(reg::power_status, reg::tsc_sync_state, reg::tsc_synced);
  } else {
    write(reg::tsc_control, reg::select_pb_timestamp);
    poll_set(reg::pb_timestamp_valid, 1);
  }
}

bool TestDriver::authenticate(const Bytes& container) {
  write(reg::firmware_source_size, static_cast<uint32_t>(container.size()));
  write(reg::firmware_source_base, allocate(container));
  return ask_cse(boot_load) == boot_load &&
         read(reg::boot_loader_status) == reg::boot_loader_magic &&
         ask_cse(authenticate_run) == authenticate_run &&
         (read(reg::security_control) & reg::setup_state) == reg::authenticated;
}

void TestDriver::prepare(bool secure) {
  enable_pci();
  set_up_buttress();
  power_up(reg::isys);
  if (secure) {
    reset_cse();
    power_up(reg::psys);
    set_up_mmus(reg::psys_mmus);
    authenticate(make_container());
    power_down(reg::psys);
  } else {
    constexpr uint32_t code = 0x4000000 + entry_point;
    table_entry(code) = new_page();
    byte(code) = 0x36;
    write(reg::isys.start_address, entry_point);
  }
  set_up_mmus(reg::isys_mmus);
  sync_timestamps();
}

TestDriver::Bytes TestDriver::boot_config() {
  constexpr unsigned reserved_queue = 2;
  const uint32_t subsystem_config = allocate(page_bytes);
  std::vector<firmware::QueueConfig> queues(isys_messages::first_stream_queue +
                                            isys_messages::stream_count);
  for (unsigned id = 0; id < queues.size(); ++id) {
    if (id == reserved_queue) continue;
    const size_t token_size = id < isys_messages::output_queue_count
                                  ? sizeof(Response)
                                  : sizeof(isys_messages::CommandToken);
    queues[id] = {firmware::Iova{allocate(page_bytes)}, static_cast<uint16_t>(token_size),
                  isys_queue_capacity};
  }
  return configure(queues, isys_messages::output_queue_count, subsystem_config,
                   reg::isys.ratio * 50 / 3);
}

void TestDriver::tune_phy(unsigned port, unsigned lanes, unsigned megabits, bool aggregated) {
  const auto set = [&](uint32_t offset, uint32_t value) {
    write(reg::phy(port) + offset, value, 0, 2);
  };
  for (const uint32_t offset : reg::phy_tuning) set(offset, 1);
  // For 640 to 1999 Mbit/s.
  const bool fast = megabits > 1500;
  const uint32_t clock = (lunar_lake_ && (port == 0 || port == 3) ? 2 : 1) * reg::lane_step;
  set(reg::core_common(7), 0);
  set(reg::core_common(0), aggregated ? 2 : 0);
  set(reg::startup_dphy(7), fast ? 40 : 104);
  set(reg::ddl_calibration(3), fast ? 118 : 0);
  set(clock + reg::afe_lane_control(2), 1);
  set(clock + reg::afe_lane_control(9), (megabits < 1280 ? 4 : 5) << 5);
  for (uint32_t lane = 0; lane < reg::lane_step * lanes; lane += reg::lane_step) {
    set(lane + reg::lane_low_power, 1);
    for (unsigned number = 1; number <= 6; ++number) set(lane + reg::lane_hs_rx(number), 1);
    set(lane + reg::lane_hs_rx(0), (megabits < 750 ? 14 : fast ? 12 : 13) << 8);
    set(lane + reg::lane_config_1, (fast ? 1 : 2) << 2);
  }
  for (int word = 0; fast && word < 128; ++word) set(reg::deskew_memory, 0x404);
}

void TestDriver::start_phy(unsigned port, unsigned lanes, unsigned megabits) {
  const bool aggregated = !lunar_lake_ && lanes == 4;
  const unsigned own_lanes = aggregated ? 2 : lanes;
  if (aggregated) write(reg::csi_aggregation, 1);
  write(reg::csi_host(port) + reg::host_lanes, lanes - 1);
  for (unsigned phy = port; phy <= port + (aggregated ? 1 : 0); ++phy) {
    const uint32_t control = reg::phy_control(phy);
    stop_phy(phy);
    write(control + reg::phy_clock_lane, phy == port ? 1 : 0);
    write(control + reg::phy_force_clock_lane, 2);
    write(control + reg::phy_lanes, bits(own_lanes - 1, 0));
    write(control + reg::phy_force_lanes, 0xf);
    tune_phy(phy, own_lanes, megabits, aggregated);
    for (const uint32_t offset : {reg::phy_reset, reg::phy_shutdown}) write(control + offset, 1);
    for (const uint32_t offset : {reg::host_dphy_rstz, reg::host_phy_shutdownz, reg::host_resetn}) {
      write(reg::csi_host(phy) + offset, 1);
    }
    if (!poll_set(control + reg::phy_ready, 1)) continue;
    write(control + reg::phy_force_lanes, 0);
    write(control + reg::phy_force_clock_lane, 0);
  }
  enable_interrupts(reg::csi_interrupts, 0x1ff);
  enable_interrupts(reg::csi_host(port) + reg::host_interrupts, 0xfff);
}

void TestDriver::stop_phy(unsigned port) {
  for (const uint32_t offset : {reg::host_phy_shutdownz, reg::host_dphy_rstz, reg::host_resetn}) {
    write(reg::csi_host(port) + offset, 0);
  }
  write(reg::phy_control(port) + reg::phy_reset, 0);
  write(reg::phy_control(port) + reg::phy_shutdown, 0);
}

TestDriver::Bytes TestDriver::stream_config(const Format& format) {
  isys_messages::StreamConfig config{};
  isys_messages::InputPin& input = config.inputs[0];
  input.width = format.width;
  input.height = format.height;
  input.sync_messages = 0x55;  // Each frame's start, dropped or not, with an interrupt.
  input.data_type = format.data_type;
  input.keep_packed = format.packed ? 1 : 0;
  input.renamed_data_type = 0x40;
  isys_messages::OutputPin& output = config.outputs[0];
  output.foreign_key = isys_messages::no_foreign_key;
  output.pbk_id = output.pbk_slot = isys_messages::any_pbk;
  output.software_managed = 1;
  output.stride = format.stride;
  output.format = format.frame_format;
  output.interrupt = 1;
  config.messages = 0x3ff;  // All.
  config.port = format.port;
  config.channel = format.channel;
  config.input_count = config.output_count = 1;
  return to_bytes(config);
}

TestDriver::Bytes TestDriver::buffer_set(uint32_t address) {
  isys_messages::CaptureMessage capture{};
  capture.buffers[0].address = firmware::Iova{address};
  capture.messages = 0x3f;  // All.
  return to_bytes(capture);
}

void TestDriver::send(unsigned stream, uint8_t type, uint32_t payload) {
  const isys_messages::CommandToken token{payload, firmware::Iova{payload},
                                          static_cast<uint16_t>(stream), type, 0};
  send_token(isys_messages::first_stream_queue + stream, to_bytes(token));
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
  run_for(10us);
  std::vector<Response> responses;
  for (const Bytes& token : take_tokens(isys_messages::response_queue)) {
    responses.push_back(from_bytes<Response>(token));
  }
  return responses;
}

}  // namespace ipuemu
