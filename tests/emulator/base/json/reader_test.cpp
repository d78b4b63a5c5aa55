#include "base/json/reader.h"

#include <gmock/gmock.h>

#include "support/refusal.h"

namespace ipuemu {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;

std::string complaint(const std::string& text, void (*use)(const JsonValue&) = nullptr) {
  return refusal_of([&] {
    const JsonValue root = parse_json(text, "a.json");
    if (use != nullptr) use(root);
  });
}

std::string utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

TEST(JsonReader, ReadsTheSameValueHoweverAnEditorSavedIt) {
  for (const std::string& bytes :
       {"{\"a\": \"é😀\"}"s, "\xef\xbb\xbf// note\r\n{\"a\": /* b */ \"é😀\"}\r\n"s,
        "// note\r{\"a\": \"é😀\"}"s, utf16(u"\ufeff{\"a\": \"é😀\"}", false),
        utf16(u"\ufeff{\"a\": \"é😀\"}", true), utf16(u"{\"a\": \"é😀\"}", false),
        utf16(u"{\"a\": \"é😀\"}", true)}) {
    EXPECT_EQ(parse_json(bytes, "a.json").object({"a"}).at("a").string(), "é😀");
  }
}

TEST(JsonReader, KeepsOrderAndNumbers) {
  const JsonValue root = parse_json(R"({"z": [1, 2.0, "0x36", -0.5], "a": null})", "a.json");
  EXPECT_EQ(root.text(), R"({"z":[1,2.0,"0x36",-0.5],"a":null})");
  const std::vector<JsonValue> list = root.members().at(0).second.array();
  EXPECT_EQ(list[1].integer(0, 9), 2);
  EXPECT_EQ(list[2].integer(0, 99), 54);
  EXPECT_EQ(list[3].number(-1, 1), -0.5);
}

TEST(JsonReader, SyntaxErrorsGiveTheLineAndTheFix) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {" \n", "the file is empty"},
      {"{\"a\": 1,\n}", "a.json:2: JSON allows no comma before '}'"},
      {"{\n'a': 1}", "a.json:2: JSON knows only straight double quotes"},
      {"{“a”: 1}", "straight double quotes"},
      {"# note\n{}", "a.json:1: a comment starts with //"},
      {"{\"a\": 0x36}", "put it in quotes"},
      {"{\"a\": 1\n\"b\": 2}", "a.json:2: not valid JSON"},
      {"{\"a\": 1e999}", "number overflow"},
      {"{}\n{}", "a.json:2: not valid JSON"},
      {"{\"a\": 1,\n\n\"a\": 2}", "a.json:3: the key \"a\" is already on line 1"},
      {"{\n\"a\": \"\xe9\"}", "a.json:2: this is not UTF-8 text; save the file as UTF-8"},
      {"{}\n\0{"s, "a.json:2: this is not UTF-8"},
      {R"(["\u0000"])", "holds \\u0000"},
      {std::string(33, '['), "deeper than the limit of 32"},
      {std::string(json_size_limit + 1, ' '), "larger than the limit"}};
  for (const auto& [text, expected] : cases) EXPECT_THAT(complaint(text), HasSubstr(expected));
  EXPECT_EQ(complaint(std::string(32, '[') + std::string(32, ']')), "accepted");
}

TEST(JsonReader, WrongValuesNameTheirField) {
  const auto use = [](const JsonValue& root) {
    for (const JsonValue& entry : root.versioned_object(1, {"list"}).at("list").array(1, 2)) {
      entry.object({"port"}).at("port").integer(0, 3);
    }
  };
  const auto with = [&](const std::string& list) {
    return complaint("{\"version\": 1,\n\"list\": " + list + "\n}", use);
  };
  EXPECT_EQ(with("[{\"port\": 3}]"), "accepted");
  EXPECT_EQ(with("[{\"port\": 0},\n{\"port\": 4\n}]"),
            "a.json:3: list[1].port: write a whole number from 0 to 3 here, not 4");
  for (const char* port : {"1.5", "\"1\"", "\"0x\"", "true", "18446744073709551615"}) {
    EXPECT_THAT(with("[{\"port\": "s + port + "}]"), HasSubstr("write a whole number"));
  }
  EXPECT_THAT(with("[{\"prot\": 0}]"), HasSubstr("did you mean 'port'"));
  EXPECT_THAT(with("[{}]"), HasSubstr("list[0]: \"port\" is missing"));
  EXPECT_THAT(with("[]"), HasSubstr("at least 1"));
  EXPECT_THAT(with("[1, 2, 3]"), HasSubstr("the limit is 2"));
  EXPECT_THAT(with("{}"), HasSubstr("write a list"));
  EXPECT_THAT(complaint(R"({"new": 1, "version": 2})", use), HasSubstr("reads version 1, not 2"));
  EXPECT_THAT(complaint(R"({"list": []})", use), HasSubstr("add \"version\": 1"));
}

}  // namespace
}  // namespace ipuemu
