#include "machine/board/board.h"

#include <algorithm>

#include "base/json/schema.h"
#include "base/paths.h"
#include "base/text.h"
#include "camera/sensor/catalog.h"
#include "machine/board/platform.h"

namespace ipuemu {
namespace {

constexpr I2cAddress lens_address{0x0c};
constexpr I2cAddress eeprom_address{0x50};

Path built_in_folder() { return data_dir() / "scenarios" / "boards"; }

std::vector<std::string> built_in_names() {
  std::vector<std::string> names;
  std::error_code error;
  for (const fs::directory_entry& entry : fs::directory_iterator(built_in_folder(), error)) {
    const Path name = entry.path().stem();
    if (entry.path().extension() == ".json" && !name.has_extension()) names.push_back(name);
  }
  if (names.empty()) throw failure("the built-in boards are not in {}", built_in_folder().string());
  std::ranges::sort(names);
  return names;
}

Board load_built_in(const std::string& name) {
  return parse_board(read_json_file(built_in_folder() / (name + ".json")), name);
}

unsigned parse_lanes(const JsonValue& value, const SensorSummary& sensor) {
  const auto lanes = value.integer<unsigned>();
  if (std::ranges::count(sensor.lane_counts, lanes) != 0) return lanes;
  std::vector<std::string> counts;
  counts.reserve(sensor.lane_counts.size());
  for (const unsigned count : sensor.lane_counts) counts.push_back(std::to_string(count));
  throw bad_value(value, "{} has no mode for {} lanes; write {}", sensor.name, lanes,
                  join(counts, " or "));
}

ModuleGpio rightly_described(ModulePin pin) {
  return {pin, int3472_types[static_cast<size_t>(pin)]};
}

std::vector<ModuleGpio> default_gpios(PowerControl power) {
  using enum ModulePin;
  std::vector<ModulePin> pins;
  if (power == PowerControl::acpi) pins = {dovdd, avdd, dvdd, clock, reset};
  if (power == PowerControl::int3472) pins = {reset, avdd, clock, privacy_led};
  std::vector<ModuleGpio> gpios(pins.size());
  std::ranges::transform(pins, gpios.begin(), rightly_described);
  return gpios;
}

std::vector<ModuleGpio> parse_gpios(const JsonValue& list, PowerControl power) {
  if (power != PowerControl::int3472) {
    throw bad_value(list,
                    "only INT3472 lists GPIOs; add \"power\": \"int3472\", or remove the list");
  }
  std::vector<ModuleGpio> gpios;
  for (const JsonValue& entry : list.array()) {
    const JsonValue pin = entry.at("pin");
    ModuleGpio gpio = rightly_described(
        static_cast<ModulePin>(pin.one_of({module_pin_names.begin(), module_pin_names.end()})));
    if (std::ranges::count(gpios, gpio.pin, &ModuleGpio::pin) != 0) {
      throw bad_value(pin, "{} is already in the list; keep one of the two", pin.string());
    }
    read_key(entry, "type", gpio.int3472_type);
    gpios.push_back(gpio);
  }
  return gpios;
}

void parse_module(const JsonValue& object, Camera& camera) {
  const bool is_pattern = camera.sensor == pattern_source_name;
  if (const auto lens = object.find("lens"); lens && lens->string() == "dw9714") {
    camera.lens = lens_address;
  }
  if (const auto eeprom = object.find("eeprom"); eeprom && eeprom->boolean()) {
    camera.eeprom = eeprom_address;
  }
  if (is_pattern && (camera.lens || camera.eeprom)) {
    throw bad_value(object.at(camera.lens ? "lens" : "eeprom"), "{} has none; remove this key",
                    camera.sensor);
  }
  if (is_pattern) camera.power = PowerControl::always_on;
  read_key(object, "power", camera.power, {"acpi", "int3472", "always-on"});
  const auto gpios = object.find("gpios");
  camera.gpios = gpios ? parse_gpios(*gpios, camera.power) : default_gpios(camera.power);
}

Camera parse_camera(const JsonValue& object, unsigned index) {
  const auto& sensors = sensor_summaries();
  const SensorSummary& sensor = sensors[object.at("sensor").one_of(names_of(sensors))];
  Camera camera;
  camera.sensor = sensor.name;
  camera.hid = sensor.hid;
  camera.address = sensor.address;
  camera.i2c_bus = index;
  camera.lanes = parse_lanes(object.at("lanes"), sensor);
  read_key(object, "name", camera.name);
  read_key(object, "port", camera.port);
  read_key(object, "hid", camera.hid);
  read_key(object, "i2c_bus", camera.i2c_bus);
  read_key(object, "address", camera.address);
  read_key(object, "clock_hz", camera.clock_hz);
  read_key(object, "facing", camera.facing, {"front", "back", "external"});
  if (const auto rotation = object.find("rotation"))
    camera.upside_down = rotation->integer() == 180;
  parse_module(object, camera);
  return camera;
}

std::vector<I2cAddress> addresses_of(const Camera& camera) {
  std::vector<I2cAddress> addresses{camera.address};
  if (camera.lens) addresses.push_back(*camera.lens);
  if (camera.eeprom) addresses.push_back(*camera.eeprom);
  return addresses;
}

std::string ports_with(const Platform& platform, unsigned lanes) {
  std::vector<std::string> ports;
  for (unsigned port = 0; port < most_csi2_ports; ++port) {
    if (platform.ports[port].most_lanes >= lanes) ports.push_back(std::to_string(port));
  }
  return join(ports, " or ");
}

/// Why the board's camera `index` does not fit its chip or the cameras before it; empty if it does.
std::string misfit(const Board& board, size_t index) {
  const Platform& platform = platform_of(board);
  const Camera& camera = board.cameras[index];
  const unsigned most_lanes = platform.ports[camera.port].most_lanes;
  if (most_lanes == 0) {
    return fmt::format("the {} has no port {}; choose port {}", board.chip, camera.port,
                       ports_with(platform, camera.lanes));
  }
  if (camera.lanes > most_lanes) {
    return fmt::format("port {} of the {} has only {} lanes; use fewer, or port {}", camera.port,
                       board.chip, most_lanes, ports_with(platform, camera.lanes));
  }
  const std::vector<I2cAddress> addresses = addresses_of(camera);
  if (std::ranges::count(addresses, camera.address) > 1) {
    return "the module's lens or EEPROM has the sensor's address; change \"address\"";
  }
  for (const Camera& other : std::span(board.cameras).first(index)) {
    if (other.name == camera.name)
      return fmt::format("two cameras are named {}; rename one", other.name);
    if (other.port == camera.port) {
      return fmt::format("{} is already on port {}; choose another port", other.name, other.port);
    }
    for (const auto& [wide, lender] : {std::pair{&camera, &other}, std::pair{&other, &camera}}) {
      if (wide->lanes <= 2 || platform.ports[wide->port].borrows != lender->port) continue;
      return fmt::format(
          "with {} lanes on port {}, the {} uses port {}'s lanes too; move {} to another port",
          wide->lanes, wide->port, board.chip, lender->port, lender->name);
    }
    for (const I2cAddress address : addresses_of(other)) {
      if (other.i2c_bus != camera.i2c_bus || std::ranges::count(addresses, address) == 0) continue;
      return fmt::format(
          "{} already uses address {:#04x} on I2C bus {}; choose another \"i2c_bus\"", other.name,
          static_cast<unsigned>(address), other.i2c_bus);
    }
  }
  return {};
}

void parse_isp_timing(const JsonValue& object, IspTiming& timing) {
  read_key(object, "lbff_pixels_per_clock", timing.lbff_pixels_per_clock);
  read_key(object, "bbps_pixels_per_clock", timing.bbps_pixels_per_clock);
  read_key(object, "memory_megabytes_per_second", timing.memory_megabytes_per_second);
  read_key(object, "memory_latency_ns", timing.memory_latency_ns);
  read_key(object, "setup_cycles", timing.setup_cycles);
}

}  // namespace

Board parse_board(const JsonValue& root, std::string name) {
  static const JsonSchema schema("boards/board.schema.json");
  schema.check(root);
  const auto base = root.find("base");
  Board board = base ? load_built_in(base->string()) : Board{};
  board.name = std::move(name);
  board.definition = root.text();
  read_key(root, "summary", board.summary);
  read_key(root, "secure", board.secure);
  if (const auto isp = root.find("isp")) parse_isp_timing(*isp, board.isp_timing);
  if (!base || root.find("chip")) board.chip = root.at("chip").string();

  std::vector<JsonValue> entries;
  if (!base || root.find("cameras")) {
    entries = root.at("cameras").array();
    board.cameras.clear();
    for (const JsonValue& entry : entries) {
      const auto index = static_cast<unsigned>(board.cameras.size());
      board.cameras.push_back(parse_camera(entry, index));
    }
  }
  for (size_t index = 0; index < board.cameras.size(); ++index) {
    const std::string problem = misfit(board, index);
    if (!problem.empty()) (entries.empty() ? *base : entries[index]).refuse(problem);
  }
  return board;
}

Board load_board(const std::string& name_or_file) {
  const std::vector<std::string> names = built_in_names();
  if (std::ranges::count(names, name_or_file) != 0) return load_built_in(name_or_file);
  std::error_code error;
  if (name_or_file.find_first_of("/.") == std::string::npos && !fs::exists(name_or_file, error)) {
    throw bad_input("{}", unknown_name("board", name_or_file, names));
  }
  return parse_board(read_json_file(name_or_file), Path(name_or_file).stem());
}

std::vector<Board> built_in_boards() {
  std::vector<Board> boards;
  for (const std::string& name : built_in_names()) boards.push_back(load_built_in(name));
  return boards;
}

}  // namespace ipuemu
