#include "board/board.h"

#include <gmock/gmock.h>

#include "base/paths.h"
#include "base/private_dir.h"
#include "base/process.h"
#include "base/text.h"
#include "board/acpi.h"
#include "board/board_format.h"
#include "json/reader.h"
#include "sensor/catalog.h"

namespace ipuemu {
namespace {

using testing::HasSubstr;
using testing::UnorderedElementsAreArray;
using Keys = std::map<std::string, std::string>;

Board parse(const std::string& text) { return parse_board(parse_json(text, "my.json"), "my"); }

std::string complaint(const std::string& text) {
  try {
    parse(text);
  } catch (const Error& error) {
    return error.what();
  }
  return "accepted";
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

TEST(Board, MistakesNameTheMend) {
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
      {{camera(0, 2, {{"gpios", "[]"}})}, R"(add "power": "int3472")"},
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

/// Tries what the schema says of each key on the parser.
class BoardSchema : public testing::Test {
 protected:
  using Wrap = std::function<std::string(const Keys&)>;

  static std::optional<JsonValue> member(const JsonValue& value, const std::string& key) {
    for (const auto& [name, found] : value.members()) {
      if (name == key) return found;
    }
    return {};
  }

  JsonValue definition(const std::string& name) const {
    return member(member(schema, "definitions").value(), name).value();
  }

  static void hold(const JsonValue& rules, const std::vector<std::string>& parsed_keys,
                   const Keys& least, const Wrap& wrap) {
    ASSERT_EQ(complaint(wrap(least)), "accepted");
    std::vector<std::string> keys;
    for (const auto& [key, rule] : member(rules, "properties")->members()) {
      keys.push_back(key);
      hold_key(rule, [&, name = key](const std::string& value) {
        Keys changed = least;
        changed[name] = value;
        return complaint(wrap(changed)) == "accepted";
      });
    }
    EXPECT_THAT(keys, UnorderedElementsAreArray(parsed_keys));
    for (const JsonValue& required : member(rules, "required")->array()) {
      Keys fewer = least;
      EXPECT_EQ(fewer.erase(required.string()), 1U);
      EXPECT_THAT(complaint(wrap(fewer)), HasSubstr("missing"));
    }
  }

  static void hold_key(const JsonValue& rule, const std::function<bool(std::string)>& accepts) {
    SCOPED_TRACE(rule.where());
    if (const auto choices = member(rule, "enum")) {
      for (const JsonValue& choice : choices->array()) EXPECT_TRUE(accepts(choice.text()));
      EXPECT_FALSE(accepts("\"other\""));
    }
    for (const auto& [limit, outwards] : {std::pair{"minimum", -1}, {"maximum", 1}}) {
      if (const auto bound = member(rule, limit)) {
        const int64_t value = bound->integer(0, INT32_MAX);
        EXPECT_TRUE(accepts(std::to_string(value)));
        EXPECT_FALSE(accepts(std::to_string(value + outwards)));
      }
    }
    if (const auto type = member(rule, "type"); type && type->text() == "\"boolean\"") {
      EXPECT_TRUE(accepts("false"));
      EXPECT_FALSE(accepts("0"));
    }
  }

  static std::vector<std::string> choices(const JsonValue& rules, const std::string& key) {
    std::vector<std::string> names;
    const JsonValue rule = member(member(rules, "properties").value(), key).value();
    for (const JsonValue& name : member(rule, "enum")->array()) names.push_back(name.string());
    return names;
  }

  JsonValue schema = read_json_file(data_dir() / "scenarios/boards/board.schema.json");
};

TEST_F(BoardSchema, AgreesWithTheParserOnBoards) {
  std::vector<std::string> keys = board_format::board_keys;
  keys.insert(keys.end(), {"version", "$schema"});
  hold(schema, keys,
       {{"version", "1"}, {"chip", "\"ipu7\""}, {"cameras", "[" + camera(0, 2) + "]"}}, object);
  std::vector<std::string> names;
  for (const Board& board : built_in_boards()) names.push_back(board.name);
  EXPECT_EQ(choices(schema, "base"), names);
}

TEST_F(BoardSchema, AgreesWithTheParserOnCameras) {
  hold(definition("camera"), board_format::camera_keys,
       {{"name", "\"a\""}, {"sensor", "\"ov13b10\""}, {"port", "0"}, {"lanes", "2"}},
       [](Keys keys) {
         // No one sensor takes every number of lanes and a lens too.
         if (keys.contains("lanes") && keys["lanes"] == "1") keys["sensor"] = "\"ov02c10\"";
         return board_with("ipu7", {object(keys)});
       });
  std::vector<std::string> names;
  for (const SensorSummary& sensor : sensor_summaries()) names.push_back(sensor.name);
  EXPECT_EQ(choices(definition("camera"), "sensor"), names);
}

TEST_F(BoardSchema, AgreesWithTheParserOnGpios) {
  hold(definition("gpio"), board_format::gpio_keys, {{"pin", "\"reset\""}}, [](const Keys& keys) {
    return board_with(
        "ipu7", {camera(0, 2, {{"power", "\"int3472\""}, {"gpios", "[" + object(keys) + "]"}})});
  });
}

}  // namespace
}  // namespace ipuemu
