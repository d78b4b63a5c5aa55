#include "machine/board/camera_hardware.h"

#include "camera/eeprom/eeprom.h"
#include "camera/eeprom/module_data.h"
#include "camera/lens/dw9714.h"
#include "camera/sensor/image_sensor.h"
#include "camera/sensor/pattern_source.h"
#include "core/random.h"
#include "core/simulation.h"
#include "machine/board/platform.h"
#include "platform/gpio/controller.h"
#include "platform/i2c/lpss_i2c.h"

namespace ipuemu {
namespace {

ModulePower::Wiring wiring_of(const Camera& camera) {
  const SensorModel* model = find_sensor_model(camera.sensor);
  ModulePower::Wiring wiring;
  wiring.needs_reset_at_power_up = model != nullptr && model->needs_reset_at_power_up;
  wiring.switched_by_firmware = camera.power == PowerControl::acpi;
  for (const ModuleGpio& gpio : camera.gpios) {
    wiring.switched.push_back(gpio.pin);
    if (gpio.int3472_type != int3472_types[to_number(gpio.pin)]) wiring.misdescribed = true;
  }
  return wiring;
}

/// Gives each camera its own noise and defects.
Seed seed_of(const Simulation& simulation, const Camera& camera) {
  uint64_t state = to_number(simulation.seed());
  return Seed{next_random(state) + camera.port};
}

class CameraModule : public Block {
 public:
  CameraModule(const BlockName& name, Simulation& simulation, const Camera& camera,
               const std::shared_ptr<Stage>& stage, I2cBus& bus, Csi2Sink& sink)
      : Block(name, simulation, camera.name), power("power", simulation, wiring_of(camera)) {
    const char* sensor_name = camera.sensor.c_str();
    if (const SensorModel* model = find_sensor_model(camera.sensor)) {
      ImageSensor::Mounting mounting{
          .clock_hz = static_cast<double>(camera.clock_hz),
          .upside_down = camera.upside_down,
          .stage = stage,
          .seed = seed_of(simulation, camera),
          .otp = module_data(*model, camera.lens.has_value(), camera.port)};
      if (camera.lens) {
        bus.attach(*camera.lens, lens_.emplace("dw9714", simulation, power));
        mounting.focus_dioptres = [this] { return lens_->focus_dioptres(); };
      }
      if (camera.eeprom) {
        bus.attach(*camera.eeprom, eeprom_.emplace("eeprom", simulation, power, mounting.otp));
      }
      source_ = std::make_unique<ImageSensor>(sensor_name, simulation, *model, power, sink,
                                              std::move(mounting));
    } else {
      source_ = std::make_unique<PatternSource>(sensor_name, simulation, power, sink);
    }
    bus.attach(camera.address, *source_);
  }

  ModulePower power;

 private:
  std::optional<Dw9714> lens_;
  std::optional<Eeprom> eeprom_;
  std::unique_ptr<CciSource> source_;
};

}  // namespace

struct CameraHardware::Parts : Block {
  Parts(const BlockName& name, Simulation& simulation, const Board& board,
        const std::shared_ptr<Stage>& stage, const std::function<Csi2Sink&(unsigned)>& csi2_port)
      : Block(name, simulation) {
    const Platform& platform = platform_of(board);
    const unsigned buses = i2c_buses_of(board);
    for (unsigned bus = 0; bus < buses; ++bus) {
      i2c.emplace_back(fmt::format("I2C{}", bus).c_str(), simulation,
                       static_cast<uint16_t>(platform.first_i2c_id + bus), buses > 1);
    }
    if (has_gpios(board)) {
      gpio.emplace("P2SB", simulation, platform.gpio_id, [this] {
        for (CameraModule& module : modules) module.power.reset();
      });
    }
    for (const Camera& camera : board.cameras) {
      CameraModule& module =
          modules.emplace_back(camera.name.c_str(), simulation, camera, stage,
                               i2c[camera.i2c_bus].bus(), csi2_port(camera.port));
      for (const ModuleGpio& line : camera.gpios) {
        gpio->connect(gpio_pad(board, camera, line.pin),
                      [&module, pin = line.pin](bool high) { module.power.drive(pin, high); });
      }
    }
  }

  std::deque<LpssI2c> i2c;
  std::optional<GpioController> gpio;
  std::deque<CameraModule> modules;
};

CameraHardware::CameraHardware(Simulation& simulation, const Board& board,
                               const std::shared_ptr<Stage>& stage,
                               const std::function<Csi2Sink&(unsigned port)>& csi2_port)
    : parts_(std::make_unique<Parts>("board", simulation, board, stage, csi2_port)) {}

CameraHardware::~CameraHardware() = default;

std::vector<PciSlot> CameraHardware::slots() const {
  std::vector<PciSlot> slots;
  if (parts_->gpio) slots.push_back({gpio_address, &*parts_->gpio});
  for (unsigned bus = 0; bus < parts_->i2c.size(); ++bus) {
    slots.push_back({i2c_address(bus), &parts_->i2c[bus]});
  }
  return slots;
}

}  // namespace ipuemu
