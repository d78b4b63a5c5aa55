#include "machine/board/board.h"

#include <gmock/gmock.h>

#include "base/json/schema.h"
#include "base/paths.h"
#include "base/private_dir.h"
#include "base/process.h"
#include "base/text.h"
#include "camera/sensor/catalog.h"
#include "machine/board/acpi.h"
#include "machine/board/platform.h"
#include "support/refusal.h"
#include "support/schema_agreement.h"

namespace ipuemu {
namespace {

using testing::HasSubstr;
using testing::UnorderedElementsAreArray;
using Keys = std::map<std::string, std::string>;

Board parse(const std::string& text) { return parse_board(parse_json(text, "my.json"), "my"); }

std::string complaint(const std::string& text) {
  return refusal_of([&] { parse(text); });
}

std::string object(const Keys& keys) {
  std::vector<std::string> members;
  for (const auto& [key, value] : keys) members.push_back(fmt::format("\"{}\": {}", key, value));
  return "{" + join(members, ", ") + "}";
}

std::string board_with(const std::string& chip, const std::vector<std::string>& cameras) {
  return object(
      {{"version", "1"}, {"chip", '"' + chip + '"'}, {"cameras", "[" + join(cameras, ",") + "]"}});
}

std::string camera(unsigned port, unsigned lanes, Keys more = {}) {
  more.insert({{"name", fmt::format("\"c{}\"", port)},
               {"sensor", "\"ov13b10\""},
               {"port", std::to_string(port)},
               {"lanes", std::to_string(lanes)}});
  return object(more);
}

TEST(Board, PtlIsTheReferenceBoard) {
  const Board board = load_board("ptl");
  EXPECT_EQ(board.chip, "ipu7.5");
  EXPECT_TRUE(board.secure);
  ASSERT_EQ(board.cameras.size(), 2U);
  const Camera& front = board.cameras[0];
  EXPECT_EQ(
      std::tuple(front.name, front.hid, front.port, front.lanes, front.address, front.lens,
                 front.eeprom),
      std::tuple("front", "OVTIDB10", 0, 4, I2cAddress{0x36}, I2cAddress{0x0c}, I2cAddress{0x50}));
  const Camera& back = board.cameras[1];
  EXPECT_EQ(std::tuple(back.name, back.port, back.lanes, back.i2c_bus),
            std::tuple("back", 2, 2, 1));
}

TEST(Board, AUsersFileCanChangeABuiltInBoard) {
  const PrivateDir dir;
  write_file(dir / "open.json", R"({"version": 1, "base": "lnl", "secure": false})");
  const Board board = load_board(dir / "open.json");
  EXPECT_EQ(board.name, "open");
  EXPECT_FALSE(board.secure);
  EXPECT_EQ(board.cameras.at(0).sensor, "ov02c10");
  EXPECT_THAT([] { load_board("plt"); }, testing::ThrowsMessage<Error>(HasSubstr("'ptl'")));
  EXPECT_THAT([] { load_board("no.json"); }, testing::ThrowsMessage<Error>(HasSubstr("no.json")));
}

TEST(Board, LanesFitTheChipsPorts) {
  for (unsigned port = 0; port < 4; ++port) {
    EXPECT_EQ(complaint(board_with("ipu7.5", {camera(port, 4)})) == "accepted", port == 0);
    EXPECT_EQ(complaint(board_with("ipu7", {camera(port, 4)})) == "accepted", port % 3 == 0);
  }
  EXPECT_EQ(complaint(board_with("ipu7", {camera(1, 2), camera(0, 4)})), "accepted");
  EXPECT_EQ(complaint(board_with("ipu7.5", {camera(1, 2), camera(0, 2)})), "accepted");
  EXPECT_THAT(complaint(board_with("ipu7.5", {camera(1, 2), camera(0, 4)})),
              HasSubstr("my.json:1: cameras[1]: with 4 lanes on port 0"));
}

TEST(Board, PairsOfIpu6PortsShareLanes) {
  for (const auto& [chip, wide, lender] : {std::tuple{"ipu6", 5U, 4U},
                                           {"ipu6se", 2U, 3U},
                                           {"ipu6ep", 1U, 0U},
                                           {"ipu6epmtl", 4U, 5U}}) {
    EXPECT_EQ(complaint(board_with(chip, {camera(wide, 4)})), "accepted");
    EXPECT_NE(complaint(board_with(chip, {camera(lender, 4)})), "accepted");
    EXPECT_EQ(complaint(board_with(chip, {camera(lender, 2), camera(wide, 2)})), "accepted");
    EXPECT_THAT(complaint(board_with(chip, {camera(lender, 2), camera(wide, 4)})),
                HasSubstr(fmt::format("with 4 lanes on port {}", wide)));
  }
  EXPECT_NE(complaint(board_with("ipu6ep", {camera(4, 2)})), "accepted");
}

TEST(Board, MistakesNameTheFix) {
  const std::vector<std::pair<std::vector<std::string>, std::string>> cases{
      {{camera(0, 3)}, "cameras[0].lanes: ov13b10 has no mode for 3 lanes; write 2 or 4"},
      {{camera(0, 2, {{"sensor", "\"ov13b1\""}})}, "did you mean 'ov13b10'"},
      {{camera(0, 2), camera(0, 2, {{"name", "\"b\""}})}, "c0 is already on port 0"},
      {{camera(0, 2), camera(2, 2, {{"name", "\"c0\""}})}, "two cameras are named c0"},
      {{camera(0, 2), camera(2, 2, {{"i2c_bus", "0"}})}, "already uses address 0x36"},
      {{camera(0, 2, {{"eeprom", "true"}, {"address", "\"0x50\""}})}, "has the sensor's address"},
      {{camera(0, 2, {{"hid", R"("A\") }} X")"}})}, "capital letters or digits"},
      {{camera(0, 2, {{"name", "\"a.b\""}})}, "lower-case letters"},
      {{camera(0, 2, {{"rotation", "90"}})}, "only 0 or 180"},
      {{camera(0, 2, {{"gpios", R"([{"pin":"avdd"}])"}})}, R"(add "power": "int3472")"},
      {{camera(0, 2, {{"power", "\"int3472\""}, {"gpios", R"([{"pin":"avdd"},{"pin":"avdd"}])"}})},
       "avdd is already in the list"},
      {{camera(0, 2, {{"sensor", "\"csi2-source\""}, {"lens", "\"dw9714\""}})}, "has none"}};
  for (const auto& [cameras, expected] : cases) {
    EXPECT_THAT(complaint(board_with("ipu7", cameras)), HasSubstr(expected));
  }
}

TEST(Board, IaslCompilesEveryTableWithoutAWarning) {
  std::vector<Board> boards = built_in_boards();
  const std::string all_pins = R"([{"pin": "dovdd"}, {"pin": "avdd", "type": "0x08"},
      {"pin": "dvdd"}, {"pin": "clock"}, {"pin": "reset"}, {"pin": "privacy-led"}])";
  boards.push_back(parse(board_with(
      "ipu7", {camera(3, 4, {{"power", "\"int3472\""}, {"gpios", all_pins}, {"eeprom", "true"}}),
               camera(1, 2, {{"hid", "\"OVTI01AS\""}, {"facing", "\"external\""}}),
               camera(0, 2, {{"power", "\"always-on\""}, {"rotation", "180"}})})));
  const PrivateDir dir;
  for (const Board& board : boards) {
    write_file(dir / "board.asl", acpi_source(board));
    const ProcessResult result = run_process({{"iasl", "-we", dir / "board.asl"}});
    EXPECT_EQ(result.status, 0) << board.name << result.output << result.errors;
  }
}

std::string schema_file() { return data_dir() / "scenarios/boards/board.schema.json"; }

JsonValue in_schema(const std::string& path) {
  JsonValue value = read_json_file(schema_file());
  for (const std::string& key : split(path, '/')) value = value.at(key);
  return value;
}

std::vector<std::string> names_in_schema(const std::string& path) {
  std::vector<std::string> names;
  store(in_schema(path), names);
  return names;
}

TEST(BoardSchema, RefusesNothingThatTheParserTakes) {
  const std::vector<std::string> samples{
      R"({"$schema": "", "version": 1, "summary": "", "base": "lnl", "secure": false})",
      R"({"version": 1, "base": "lnl", "isp": {"lbff_pixels_per_clock": 1, "setup_cycles": 0,
          "bbps_pixels_per_clock": 8, "memory_megabytes_per_second": 900, "memory_latency_ns": 7}})",
      R"({"version": 1, "chip": "ipu7", "cameras": [
          {"name": "a", "sensor": "ov13b10", "port": 0, "lanes": 2, "hid": "OVTI13B1", "i2c_bus": 1,
           "address": 16, "clock_hz": 24000000, "facing": "back", "rotation": 180, "lens": "dw9714",
           "eeprom": true, "power": "int3472", "gpios": [{"pin": "avdd", "type": 8}]}]})"};
  const auto parses = [](const std::string& text) { return complaint(text) == "accepted"; };
  EXPECT_THAT(schema_disagreements(schema_file(), samples, parses), testing::IsEmpty());
}

// The machine trusts a board that the schema has let through.
TEST(BoardSchema, ListsWhatTheMachineHas) {
  EXPECT_EQ(in_schema("properties/cameras/maxItems").integer(), most_cameras);
  EXPECT_EQ(in_schema("definitions/camera/properties/port/maximum").integer(), most_csi2_ports - 1);
  EXPECT_EQ(in_schema("definitions/camera/properties/i2c_bus/maximum").integer(),
            i2c_bus_count - 1);
  std::vector<std::string> chips;
  chips.reserve(platforms.size());
  for (const Platform& platform : platforms) chips.emplace_back(platform.chip);
  EXPECT_THAT(names_in_schema("properties/chip/enum"), UnorderedElementsAreArray(chips));
  EXPECT_THAT(names_in_schema("definitions/gpio/properties/pin/enum"),
              UnorderedElementsAreArray(module_pin_names));
  EXPECT_EQ(names_in_schema("definitions/camera/properties/sensor/enum"),
            names_of(sensor_summaries()));
  for (const Board& board : built_in_boards()) {
    const Path file = data_dir() / "scenarios/boards" / (board.name + ".json");
    EXPECT_TRUE(schema_accepts(schema_file(), read_file(file))) << board.name;
  }
  EXPECT_EQ(names_in_schema("properties/base/enum"), names_of(built_in_boards()));
}

}  // namespace
}  // namespace ipuemu
