#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>

#include "camera/scene/scene.h"
#include "camera/sensor/catalog.h"
#include "cli/subcommand.h"
#include "machine/server/device_server.h"
#include "testing/scenario/suite.h"

namespace ipuemu {
namespace {

/// Each item has a name and a summary, and may have more for --json.
using Json = nlohmann::ordered_json;

Json item(std::string_view name, std::string_view summary) {
  return {{"name", name}, {"summary", summary}};
}

template <class Items>
Json plain_items(const Items& items) {
  Json list = Json::array();
  for (const auto& each : items) list.push_back(item(each.name, each.summary));
  return list;
}

Json checks() {
  Json list;
  for (const Declaration& check : machine_catalog().checks) {
    list.emplace_back(item(check.name, check.summary))["basis"] = basis_name(*check.basis);
  }
  return list;
}

Json boards() {
  Json list;
  for (const Board& board : built_in_boards()) {
    Json& entry = list.emplace_back(item(board.name, board.summary));
    entry["chip"] = board.chip;
    entry["secure"] = board.secure;
    for (const Camera& camera : board.cameras) {
      entry["cameras"].push_back({{"name", camera.name},
                                  {"sensor", camera.sensor},
                                  {"port", camera.port},
                                  {"lanes", camera.lanes}});
    }
  }
  return list;
}

Json sensors() {
  Json list;
  for (const SensorSummary& sensor : sensor_summaries()) {
    Json& entry = list.emplace_back(item(sensor.name, sensor.summary));
    entry["hid"] = sensor.hid;
    entry["lanes"] = sensor.lane_counts;
  }
  return list;
}

Json scenarios() {
  Json list;
  for (const Scenario& scenario : find_scenarios({})) {
    Json& entry = list.emplace_back(item(scenario.name, scenario.summary));
    entry["tags"] = scenario.tags;
    entry["duration"] = scenario.duration;
  }
  return list;
}

struct Topic {
  std::string name;
  Json (*items)();
};

const std::vector<Topic> topics{
    {"boards", boards},
    {"sensors", sensors},
    {"scenes", [] { return plain_items(built_in_scenes()); }},
    {"faults", [] { return plain_items(machine_catalog().faults); }},
    {"checks", checks},
    {"events", [] { return plain_items(machine_catalog().events); }},
    {"probes", [] { return plain_items(machine_catalog().probes); }},
    {"scenarios", scenarios},
    {"profiles", [] { return plain_items(built_in_profiles()); }},
};

void print_table(const Json& items) {
  size_t width = 0;
  for (const Json& each : items) width = std::max(width, each["name"].get<std::string>().size());
  for (const Json& each : items) {
    const std::string basis =
        each.contains("basis") ? fmt::format("{:10}", each["basis"].get<std::string>()) : "";
    fmt::print("{:{}}  {}{}\n", each["name"].get<std::string>(), width, basis,
               each["summary"].get<std::string>());
  }
}

class ListCommand : public Subcommand {
 public:
  void declare(Options& options) override {
    options.choice("what", names_of(topics), "What to list", topic_).required = true;
    options.flag("--json", "Print a JSON array", json_);
  }

  int run() override {
    if (json_) {
      fmt::print("{}\n", topics[topic_].items().dump(2));
    } else {
      print_table(topics[topic_].items());
    }
    return 0;
  }

 private:
  size_t topic_ = 0;
  bool json_ = false;
};

const Registration<ListCommand> list_command(
    "list", "List the boards, sensors, scenes, faults, checks, scenarios or profiles");

}  // namespace
}  // namespace ipuemu
