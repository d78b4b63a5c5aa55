#include "machine/board/board.h"

#include <algorithm>

#include "base/json/reader.h"
#include "base/paths.h"
#include "base/text.h"
#include "camera/sensor/catalog.h"
#include "machine/board/board_format.h"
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

unsigned small_number(const JsonValue& value, unsigned least, unsigned most) {
  return static_cast<unsigned>(value.integer(least, most));
}

bool is_made_of(std::string_view text, std::string_view characters, size_t least, size_t most) {
  return text.size() >= least && text.size() <= most &&
         text.find_first_not_of(characters) == std::string_view::npos;
}

std::string parse_name(const JsonValue& value) {
  const std::string& name = value.string();
  if (is_made_of(name, "abcdefghijklmnopqrstuvwxyz0123456789-_", 1, 32)) return name;
  throw value.error("write up to 32 lower-case letters, digits, '-' or '_', such as \"front\"");
}

std::string parse_hid(const JsonValue& value) {
  const std::string& hid = value.string();
  if (is_made_of(hid, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789", 7, 8)) return hid;
  throw value.error("write 7 or 8 capital letters or digits, such as \"OVTI02C1\"");
}

SensorSummary parse_sensor(const JsonValue& value) {
  JsonValue::Names names;
  for (const SensorSummary& sensor : sensor_summaries()) names.push_back(sensor.name);
  return sensor_summaries()[value.one_of(names)];
}

unsigned parse_lanes(const JsonValue& value, const SensorSummary& sensor) {
  const unsigned lanes = small_number(value, 1, 4);
  if (std::ranges::count(sensor.lane_counts, lanes) != 0) return lanes;
  std::vector<std::string> counts;
  counts.reserve(sensor.lane_counts.size());
  for (const unsigned count : sensor.lane_counts) counts.push_back(std::to_string(count));
  throw value.error("{} has no mode for {} lanes; write {}", sensor.name, lanes,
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
    throw list.error("only INT3472 lists GPIOs; add \"power\": \"int3472\", or remove the list");
  }
  std::vector<ModuleGpio> gpios;
  for (const JsonValue& entry : list.array(1, module_pin_names.size())) {
    const JsonObject object = entry.object(board_format::gpio_keys);
    const JsonValue pin = object.at("pin");
    ModuleGpio gpio = rightly_described(
        static_cast<ModulePin>(pin.one_of({module_pin_names.begin(), module_pin_names.end()})));
    if (std::ranges::count(gpios, gpio.pin, &ModuleGpio::pin) != 0) {
      throw pin.error("{} is already in the list; keep one of the two", pin.string());
    }
    if (const auto type = object.find("type")) {
      gpio.int3472_type = static_cast<uint8_t>(type->integer(0, 0xff));
    }
    gpios.push_back(gpio);
  }
  return gpios;
}

void parse_module(const JsonObject& object, Camera& camera) {
  const bool is_pattern = camera.sensor == pattern_source_name;
  if (const auto lens = object.find("lens"); lens && lens->one_of({"none", "dw9714"}) == 1) {
    camera.lens = lens_address;
  }
  if (const auto eeprom = object.find("eeprom"); eeprom && eeprom->boolean()) {
    camera.eeprom = eeprom_address;
  }
  if (is_pattern && (camera.lens || camera.eeprom)) {
    throw object.at(camera.lens ? "lens" : "eeprom")
        .error("{} has none; remove this key", camera.sensor);
  }
  if (is_pattern) camera.power = PowerControl::always_on;
  if (const auto power = object.find("power")) {
    camera.power = static_cast<PowerControl>(power->one_of({"acpi", "int3472", "always-on"}));
  }
  const auto gpios = object.find("gpios");
  camera.gpios = gpios ? parse_gpios(*gpios, camera.power) : default_gpios(camera.power);
}

Camera parse_camera(const JsonObject& object, unsigned index) {
  const SensorSummary sensor = parse_sensor(object.at("sensor"));
  Camera camera;
  camera.name = parse_name(object.at("name"));
  camera.sensor = sensor.name;
  camera.port = small_number(object.at("port"), 0, most_csi2_ports - 1);
  camera.lanes = parse_lanes(object.at("lanes"), sensor);
  const auto hid = object.find("hid");
  camera.hid = hid ? parse_hid(*hid) : sensor.hid;
  const auto bus = object.find("i2c_bus");
  camera.i2c_bus = bus ? small_number(*bus, 0, i2c_bus_count - 1) : index;
  const auto address = object.find("address");
  camera.address = address ? static_cast<I2cAddress>(address->integer(0x08, 0x77)) : sensor.address;
  if (const auto clock = object.find("clock_hz")) {
    camera.clock_hz = small_number(*clock, 6'000'000, 64'000'000);
  }
  if (const auto facing = object.find("facing")) {
    camera.facing = static_cast<Facing>(facing->one_of({"front", "back", "external"}));
  }
  if (const auto rotation = object.find("rotation")) {
    const int64_t degrees = rotation->integer(-360, 360);
    if (degrees != 0 && degrees != 180) throw rotation->error("ACPI can say only 0 or 180");
    camera.upside_down = degrees == 180;
  }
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

void parse_isp_timing(const JsonObject& object, IspTiming& timing) {
  const auto take = [&](const char* key, uint32_t& figure, int64_t least, int64_t most) {
    if (const auto value = object.find(key)) figure = uint32_t(value->integer(least, most));
  };
  take("lbff_pixels_per_clock", timing.lbff_pixels_per_clock, 1, 64);
  take("bbps_pixels_per_clock", timing.bbps_pixels_per_clock, 1, 64);
  take("memory_megabytes_per_second", timing.memory_megabytes_per_second, 100, 1'000'000);
  take("memory_latency_ns", timing.memory_latency_ns, 0, 1'000'000);
  take("setup_cycles", timing.setup_cycles, 0, 100'000'000);
}

}  // namespace

Board parse_board(const JsonValue& root, std::string name) {
  const JsonObject object = versioned_object(root, board_format::version, board_format::board_keys);
  Board board;
  const auto base = object.find("base");
  if (base) {
    const std::vector<std::string> names = built_in_names();
    board = load_built_in(names[base->one_of(names)]);
  }
  board.name = std::move(name);
  board.definition = root.text();
  if (const auto summary = object.find("summary")) board.summary = summary->string();
  if (const auto secure = object.find("secure")) board.secure = secure->boolean();
  if (const auto isp = object.find("isp")) {
    parse_isp_timing(isp->object(board_format::isp_keys), board.isp_timing);
  }
  if (!base || object.find("chip")) {
    JsonValue::Names chips;
    for (const Platform& platform : platforms) chips.emplace_back(platform.chip);
    board.chip = chips[object.at("chip").one_of(chips)];
  }

  std::vector<JsonValue> entries;
  if (!base || object.find("cameras")) {
    entries = object.at("cameras").array(1, most_cameras);
    board.cameras.clear();
    for (const JsonValue& entry : entries) {
      const auto index = static_cast<unsigned>(board.cameras.size());
      board.cameras.push_back(parse_camera(entry.object(board_format::camera_keys), index));
    }
  }
  for (size_t index = 0; index < board.cameras.size(); ++index) {
    const std::string problem = misfit(board, index);
    if (!problem.empty()) throw(entries.empty() ? *base : entries[index]).error("{}", problem);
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
