#include "support/schema_agreement.h"

#include <valijson/adapters/nlohmann_json_adapter.hpp>
#include <valijson/schema_parser.hpp>
#include <valijson/validator.hpp>

#include <set>

#include "base/files.h"

namespace ipuemu {
namespace {

using Json = nlohmann::json;
using Pointer = Json::json_pointer;
using Adapter = valijson::adapters::NlohmannJsonAdapter;

Json parse(const std::string& text) { return Json::parse(text, nullptr, true, true); }

class Schema {
 public:
  explicit Schema(const std::string& file) : document_(parse(read_file(file))) {
    valijson::SchemaParser().populateSchema(Adapter(document_), schema_);
  }

  const Json& document() const { return document_; }
  bool accepts(const Json& value) { return validator_.validate(schema_, Adapter(value), nullptr); }

 private:
  Json document_;
  valijson::Schema schema_;
  valijson::Validator validator_;
};

void visit(const Json& value, const Pointer& place,
           const std::function<void(const Pointer&, const Json&)>& visitor) {
  visitor(place, value);
  if (!value.is_structured()) return;
  for (const auto& member : value.items()) visit(member.value(), place / member.key(), visitor);
}

std::vector<Json> replacements(const Json& value, const std::set<Json>& limits) {
  std::vector<Json> others{
      nullptr, true, 1, 0.5, "", "x", Json::array(), Json::object(), Json::array({value})};
  if (value.is_number()) others.insert(others.end(), limits.begin(), limits.end());
  if (!value.is_object()) return others;
  for (const auto& member : value.items()) others.emplace_back(value).erase(member.key());
  others.emplace_back(value)["unknown_key"] = 1;
  return others;
}

}  // namespace

bool schema_accepts(const std::string& schema_file, const std::string& text) {
  return Schema(schema_file).accepts(parse(text));
}

std::vector<std::string> schema_disagreements(
    const std::string& schema_file, const std::vector<std::string>& samples,
    const std::function<bool(const std::string&)>& parses) {
  Schema schema(schema_file);
  std::set<std::string> unused;
  std::set<Json> limits;
  visit(schema.document(), Pointer(), [&](const Pointer& place, const Json& value) {
    if (place.empty() || place.parent_pointer().empty()) return;
    if (place.parent_pointer().back() == "properties") unused.insert(place.back());
    if (place.back() == "minimum" || place.back() == "maximum") {
      const int past = place.back() == "minimum" ? -1 : 1;
      limits.insert(value);
      limits.insert(value.is_number_float() ? Json(value.get<double>() + past)
                                            : Json(value.get<int64_t>() + past));
    }
  });

  std::vector<std::string> found;
  for (const std::string& text : samples) {
    const Json sample = parse(text);
    if (!parses(text)) found.push_back("the parser refuses " + text);
    if (!schema.accepts(sample)) found.push_back("the schema refuses " + text);
    visit(sample, Pointer(), [&](const Pointer& place, const Json& value) {
      if (!place.empty()) unused.erase(place.back());
      for (const Json& other : replacements(value, limits)) {
        Json changed = sample;
        changed[place] = other;
        if (parses(changed.dump()) && !schema.accepts(changed)) {
          found.push_back("only the parser takes " + other.dump() + " at " + place.to_string());
        }
      }
    });
  }
  for (const std::string& key : unused) found.push_back("no sample uses " + key);
  return found;
}

}  // namespace ipuemu
