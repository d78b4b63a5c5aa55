// What a guest can do to an IPU6: its package directory, registers, queues and messages.

#include "fuzz/targets.h"
#include "ipu/chip/ipu.h"
#include "reference_firmware.h"
#include "support/ipu6_driver.h"

namespace ipuemu::fuzz {
namespace {

void send_ipu6_frame(Csi2Sink& port, Input& input) {
  struct Flat : LineSource {
    void render(uint32_t /*line*/, std::span<uint16_t> samples) const override {
      std::ranges::fill(samples, 0x55);
    }
  };
  const auto lines = std::make_shared<Flat>();
  Csi2Frame frame;
  frame.signal = {2, 720'000'000};
  frame.readout = std::chrono::microseconds(input.below(1000));
  frame.payloads = {{DataType::embedded, 64 + input.below(3), 2, lines},
                    {DataType::raw10, 64, 8 + input.below(3), lines}};
  port.frame_start(frame);
  port.frame_end(frame.channel);
}

void act_on_ipu6(Ipu6Driver& driver, Csi2Sink& port, Input& input) {
  // Where the blocks begin.
  constexpr auto bases = std::to_array<uint32_t>(
      {0x0, 0x100, 0x300, 0x4000, 0x10000, 0x10c00, 0x110000, 0x118000, 0x1b0000, 0x200000,
       0x210000, 0x220000, 0x220200, 0x238000, 0x238100, 0x27c000, 0x2e0000, 0x2e0500});
  const auto type = static_cast<Ipu6Driver::Send>(input.below(8));
  switch (input.below(6)) {
    case 0: {
      const uint32_t base = bases[input.below(bases.size())];
      const uint32_t offset = base + 4 * input.below(64);
      driver.read(offset);
      return driver.write(offset, input.take<uint32_t>());
    }
    case 1:
      return driver.send(type, driver.allocate(mutated(driver.stream_config(), input)));
    case 2:
      driver.queue_buffers(type);
      return;
    case 3:
      driver.write_by_proxy(type, input.take<uint32_t>());
      return;
    case 4:
      driver.take_responses();
      return;
    default:
      return send_ipu6_frame(port, input);
  }
}

}  // namespace

void ipu6_driver(Input input) {
  constexpr std::array chips{"ipu6", "ipu6se", "ipu6ep", "ipu6epmtl"};
  const uint32_t chip = input.below(chips.size());
  const bool secure = input.below(2) != 0;
  Simulation simulation{Simulation::Options{}};
  const auto ipu = make_ipu6(simulation, {chips[chip], secure, {&firmware::ipu6_isys()}});
  Ipu6Driver driver(simulation, ipu->pci(), static_cast<Ipu6Driver::Chip>(chip));
  simulation.run_for(0ns);

  driver.power_up();
  const TestHost::Bytes package = mutated(driver.make_package(), input);
  if (secure) driver.authenticate(package);
  driver.boot(package, secure, [&](const TestHost::Bytes& part) { return mutated(part, input); });
  driver.send(Ipu6Driver::open, driver.allocate(mutated(driver.stream_config(), input)));
  driver.queue_buffers(Ipu6Driver::start_and_capture);
  driver.start_port(2);
  for (int step = 0; step < 200 && !input.empty(); ++step) {
    act_on_ipu6(driver, ipu->port(0), input);
    simulation.run_for(100us);
  }
  simulation.audit_idle();
}

}  // namespace ipuemu::fuzz
