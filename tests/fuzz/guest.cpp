// What a guest or a vfio-user client can do to the machine. Failed checks are expected; a crash, a
// hang or an access outside the guest's RAM is a finding.

#include <sys/eventfd.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/json/reader.h"
#include "camera/scene/stage.h"
#include "fuzz/targets.h"
#include "machine/hardware/machine.h"
#include "machine/vfio/connection.h"
#include "machine/vfio/framer.h"
#include "testing/conformance/psys_driver.h"

namespace ipuemu::fuzz {
namespace {

constexpr int most_steps = 200;
constexpr uint8_t source_address = 0x10;

constexpr const char* board_text = R"({"version": 1, "chip": "ipu7.5", "secure": false, "cameras": [
  {"name": "source", "sensor": "csi2-source", "port": 0, "lanes": 2, "i2c_bus": 0, "address": 16,
   "power": "always-on"},
  {"name": "sensor", "sensor": "ov13b10", "port": 2, "lanes": 2, "i2c_bus": 0, "power": "always-on",
   "lens": "dw9714", "eeprom": true}]})";

/// One machine serves many inputs, until its record of faults grows long: building one is slow.
Machine& fresh_machine() {
  static auto& machine = *new std::optional<Machine>;
  if (!machine || machine->simulation().faults().status().size() > 50) {
    machine.emplace(parse_board(parse_json(board_text, "fuzz.json"), "fuzz"),
                    std::make_shared<Stage>(built_in_scene("flat")), Simulation::Options{});
  }
  machine->simulation().faults().disarm();
  for (const PciSlot& slot : machine->slots()) slot.device->bus_reset();
  machine->simulation().take_findings();
  return *machine;
}

/// A machine in the middle of a capture, so that short inputs reach deep states.
struct Streaming {
  Streaming() {
    driver.prepare(false);
    driver.boot(driver.boot_config());
    driver.open_stream(0, {});
    buffer = driver.queue_buffer(0, TestDriver::start, {});
    driver.start_phy(0, 2, 1120);
    for (const PciSlot& slot : machine.slots()) enable_memory_and_dma(*slot.device);
    write_word(i2c, 0x204, 7);
    write_word(i2c, 0x00, 0x65);
  }
  ~Streaming() {
    machine.simulation().audit_idle();
    machine.simulation().read_probes();
  }

  void write_i2c(uint8_t address, std::span<const uint8_t> bytes) {
    write_word(i2c, 0x6c, 0);
    write_word(i2c, 0x04, address);
    write_word(i2c, 0x6c, 1);
    for (const uint8_t& byte : bytes)
      write_word(i2c, 0x10, byte | (&byte == &bytes.back() ? 0x200U : 0));
  }

  /// Straight into the receiver, so that any shape of frame arrives.
  void send_frame(Input& input) {
    struct Flat : LineSource {
      void render(uint32_t /*line*/, std::span<uint16_t> samples) const override {
        std::ranges::fill(samples, 0x155);
      }
    };
    Csi2Frame frame;
    frame.signal = {2, 1'120'000'000};
    const bool odd = input.below(4) == 1;
    frame.payloads.push_back({odd ? DataType{input.take<uint8_t>()} : DataType::raw10,
                              odd ? input.below(300) : 64, odd ? input.below(100) : 8,
                              std::make_shared<Flat>()});
    machine.port(0).frame_start(frame);
    if (input.below(8) != 1) machine.port(0).frame_end(frame.channel);
  }

  /// The steps that every target mixes with its own.
  void common_step(Input& input) {
    Simulation& simulation = machine.simulation();
    switch (input.below(6)) {
      case 0:
        return simulation.run_for(std::chrono::microseconds(input.below(40'000)));
      case 1:
        driver.take_responses();
        return;
      case 2:
        driver.queue_buffer(0, TestDriver::capture, {});
        return;
      case 3: {
        const auto& faults = simulation.faults().summaries();
        return machine.inject({.name = std::next(faults.begin(), input.below(faults.size()))->first,
                               .value = input.take<uint32_t>()});
      }
      default:
        return send_frame(input);
    }
  }

  template <class Step>
  void run(Input& input, Step own_step) {
    for (int step = 0; step < most_steps && !input.empty(); ++step) {
      input.below(3) == 0 ? common_step(input) : own_step();
      machine.simulation().run_for(10us);
    }
  }

  Machine& machine = fresh_machine();
  PciDevice& i2c = *machine.slots().back().device;
  TestDriver driver{machine.simulation(), *machine.slots().front().device};
  uint32_t buffer = 0;
};

}  // namespace

void vfio_stream(Input input) {
  Machine& machine = fresh_machine();
  const std::vector<PciSlot> slots = machine.slots();
  vfio::SharedRam ram;
  vfio::Connection connection(*slots[input.below(slots.size())].device, ram);
  vfio::Framer framer;
  if (input.below(8) != 0) connection.handle({{0, vfio::Command::version}, {4, std::byte{}}, {}});
  try {
    while (!input.empty()) {
      const std::span<std::byte> space = framer.space();
      const auto bytes = input.take(space.size());
      std::memcpy(space.data(), bytes.data(), bytes.size());
      std::optional<vfio::Message> message = framer.received(bytes.size(), {});
      if (!message) continue;
      // The id means nothing to a server, so here it chooses the descriptor.
      if (message->header.id % 3 == 1) message->descriptors.emplace_back(eventfd(0, 0));
      if (message->header.id % 3 == 2) {
        const Fd& file = message->descriptors.emplace_back(memfd_create("ram", 0));
        if (ftruncate(file.get(), message->header.id) != 0) return;
      }
      connection.handle(std::move(*message));
      machine.simulation().run_for(100us);
    }
  } catch (const vfio::Malformed&) {
    return;
  }
}

void mmio_sequence(Input input) {
  // Where the IPU's blocks begin: most of BAR0 is empty.
  constexpr auto bases = std::to_array<uint32_t>(
      {0x0,      0x2000,   0x2100,   0x2200,   0x2300,   0x2500,   0x3000,   0x4000,
       0x134000, 0x148000, 0x200100, 0x234000, 0x241000, 0x274000, 0x275000, 0x276000,
       0x27e000, 0x281800, 0x2c0000, 0x2c0c00, 0x2c0d00, 0x2c9000, 0x2c9200, 0x2d3400});
  Streaming state;
  const std::vector<PciSlot> slots = state.machine.slots();
  state.run(input, [&] {
    const uint32_t kind = input.below(8);
    if (kind == 0) {
      constexpr auto addresses = std::to_array<uint8_t>({source_address, 0x36, 0x36, 0x0c, 0x50});
      const uint8_t address = addresses[input.below(addresses.size())];
      return state.write_i2c(address, input.take(input.below(8)));
    }
    PciDevice& device = *slots[kind == 1 || kind == 2 ? input.below(slots.size()) : 0].device;
    const uint32_t base = kind <= 2 ? 0x100 * input.below(16) : bases[input.below(bases.size())];
    const uint32_t offset = base + input.take<uint8_t>();
    const uint32_t shape = input.below(256);
    auto value = input.take<uint64_t>();
    const auto data = std::as_writable_bytes(std::span(&value, 1)).first(1U << shape % 4);
    const unsigned bar = shape / 16 == 1 ? 4 : 0;
    const unsigned region = kind == 1 ? PciDevice::config_region : bar;
    (shape & 4) != 0 ? device.region_read(region, offset, data)
                     : device.region_write(region, offset, data);
  });
}

void firmware_messages(Input input) {
  Streaming state;
  TestDriver& driver = state.driver;
  state.run(input, [&] {
    const uint32_t stream = input.below(2) * input.below(16);
    const auto type = static_cast<uint8_t>(input.below(9));
    if (type == 7) {
      driver.shut_down();
      driver.boot(mutated(driver.boot_config(), input));
    } else if (type == 8) {
      const uint32_t index = driver.indices(input.below(20)) + 4 * input.below(2);
      driver.write(index, input.take<uint8_t>());
    } else {
      const auto message = type == TestDriver::open ? TestDriver::stream_config({})
                                                    : TestDriver::buffer_set(driver.allocate(8192));
      driver.send(stream, type, driver.allocate(mutated(message, input)));
    }
  });
}

void psys_messages(Input input) {
  Streaming state;
  PsysDriver psys(state.driver);
  psys.prepare(false);
  psys.boot(psys.boot_config());
  psys.call(PsysDriver::dev_open_message());
  psys.call(PsysDriver::graph_open_message(PsysDriver::video_graph()));
  const PsysDriver::Frame frame = psys.allocate_frame();
  std::array<uint8_t, 2> frame_ids{};
  state.run(input, [&] {
    const uint32_t kind = input.below(8);
    const auto graph = static_cast<uint8_t>(input.below(2) * input.below(9));
    const auto node = static_cast<uint8_t>(input.below(2));
    const PsysDriver::Terminals& buffers = node == 0 ? frame.lbff : frame.bbps;
    if (kind < 3) {
      const auto task = PsysDriver::task_message(graph, node, frame_ids[node]++, buffers);
      psys.send(4U + node, mutated(task, input));
    } else if (kind == 3) {
      state.driver.store(buffers.at(0), mutated(state.driver.bytes(buffers.at(0), 208), input));
    } else if (kind == 4) {
      psys.take_replies(1ms);
    } else {
      const std::array commands{
          PsysDriver::graph_open_message(PsysDriver::video_graph(graph)),
          PsysDriver::graph_close_message(graph),
          node == 0 ? PsysDriver::dev_open_message() : PsysDriver::dev_close_message()};
      psys.send(PsysDriver::device_queue, mutated(commands[kind - 5], input));
    }
  });
}

void page_tables(Input input) {
  Streaming state;
  TestDriver& driver = state.driver;
  state.run(input, [&] {
    const uint32_t kind = input.below(5);
    const uint32_t entry = input.below(2) == 0 ? input.below(300) : input.take<uint32_t>();
    if (kind == 0) {
      driver.table_entry(state.buffer + 4096 * (input.below(64) - 32)) = entry;
    } else if (kind == 1) {
      driver.ram()[1024 + input.below(3 * 1024)] = entry;
    } else if (kind == 2) {
      driver.write(0x274008 + 0x1000 * input.below(4), entry);
    } else if (kind == 3) {
      driver.invalidate_tlbs();
    } else {
      driver.send(0, TestDriver::capture, driver.allocate(TestDriver::buffer_set(entry << 6)));
    }
  });
}

}  // namespace ipuemu::fuzz
