#include "testing/scenario/suite.h"

#include <algorithm>
#include <map>
#include <set>

#include "base/json/reader.h"
#include "base/paths.h"
#include "base/text.h"

namespace ipuemu {
namespace {

constexpr unsigned shard_limit = 1000;

Path built_in_folder() { return data_dir() / "scenarios"; }

std::string name_within(const Path& file, const Path& folder) {
  return file.lexically_relative(folder).replace_extension().string();
}

/// Boards and schemas live beside scenarios. A file that cannot be read counts as a scenario, so
/// that its error shows.
bool is_scenario(const Path& file) {
  if (file.extension() != ".json" || file.stem().extension() == ".schema") return false;
  const JsonValue root = read_json_file(file.string());
  if (!root.is_object()) return true;
  return root.find("steps") || !(root.find("chip") || root.find("base") || root.find("cameras"));
}

std::vector<Path> files_in(const Path& folder) {
  std::vector<Path> files;
  std::error_code error;
  for (fs::recursive_directory_iterator entry(folder, error), end; entry != end;
       entry.increment(error)) {
    const Path& path = entry->path();
    // An earlier run's --out folder is full of JSON too.
    if (path.filename().string().starts_with('.') || fs::exists(path / "report.html", error)) {
      entry.disable_recursion_pending();
    } else if (!entry->is_directory() && is_scenario(path)) {
      files.push_back(path);
    }
  }
  if (error) throw bad_input("cannot search {}: {}", folder.string(), error.message());
  if (files.empty()) throw bad_input("{} holds no scenario (*.json)", folder.string());
  std::ranges::sort(files);
  return files;
}

Path resolve(const std::string& argument) {
  const Path built_in = built_in_folder() / argument;
  std::error_code ignored;
  for (const Path& path : {Path(argument), Path(built_in.string() + ".json"), built_in}) {
    if (!argument.empty() && fs::exists(path, ignored)) return path;
  }
  if (argument.ends_with(".json")) throw bad_input("there is no file {}", argument);
  std::vector<std::string> names;
  for (const Path& file : files_in(built_in_folder())) {
    names.push_back(name_within(file, built_in_folder()));
    if (file.stem() == argument) return file;
  }
  throw bad_input("{} (`ipuemu list scenarios` shows them)",
                  unknown_name("scenario", argument, names));
}

Scenario load(const Path& file, const Path& folder, const std::optional<Board>& chosen) {
  Scenario scenario = load_scenario(file.string(), chosen ? &*chosen : nullptr);
  const std::string built_in =
      name_within(fs::canonical(file), fs::weakly_canonical(built_in_folder()));
  if (!built_in.starts_with("..")) {
    scenario.name = scenario.reference = built_in;
  } else if (file != folder) {
    scenario.name = name_within(file, folder);
  }
  return scenario;
}

}  // namespace

Suite find_scenarios(const std::vector<std::string>& arguments, const std::string& board) {
  const auto chosen = board.empty() ? std::nullopt : std::optional(load_board(board));
  std::vector<Path> places;
  places.reserve(arguments.size());
  for (const std::string& argument : arguments) places.push_back(resolve(argument));
  if (places.empty()) places.push_back(built_in_folder());

  Suite suite;
  std::set<Path> seen;
  std::map<std::string, unsigned> namesakes;
  for (const Path& place : places) {
    for (const Path& file : fs::is_directory(place) ? files_in(place) : std::vector{place}) {
      if (!seen.insert(fs::canonical(file)).second) continue;
      suite.push_back(load(file, place, chosen));
      ++namesakes[suite.back().name];
    }
  }
  for (Scenario& scenario : suite) {
    if (namesakes[scenario.name] > 1) scenario.name = scenario.reference;
  }
  std::ranges::sort(suite, {}, &Scenario::name);
  return suite;
}

Suite with_tags(Suite suite, const std::vector<std::string>& tags) {
  if (tags.empty()) return suite;
  std::set<std::string> known;
  for (const Scenario& scenario : suite) known.insert(scenario.tags.begin(), scenario.tags.end());
  for (const std::string& tag : tags) index_of_name("tag", tag, {known.begin(), known.end()});
  std::erase_if(suite, [&](const Scenario& scenario) {
    return std::ranges::find_first_of(scenario.tags, tags) == scenario.tags.end();
  });
  return suite;
}

Shard parse_shard(const std::string& text) {
  const size_t slash = text.find('/');
  const Shard shard{number_in<unsigned>(text.substr(0, slash)).value_or(0),
                    number_in<unsigned>(text.substr(slash + 1)).value_or(0)};
  if (slash == std::string::npos || shard.index < 1 || shard.index > shard.count ||
      shard.count > shard_limit) {
    throw bad_input("'{}' is no shard; write I/N with I from 1 to N, and N at most {}", text,
                    shard_limit);
  }
  return shard;
}

Suite take_shard(Suite suite, Shard shard) {
  std::ranges::sort(suite, [](const Scenario& a, const Scenario& b) {
    return a.duration != b.duration ? a.duration > b.duration : a.name < b.name;
  });
  std::vector<double> loads(shard.count);
  Suite taken;
  for (Scenario& scenario : suite) {
    const auto lightest = std::ranges::min_element(loads);
    *lightest += scenario.duration;
    if (lightest - loads.begin() == shard.index - 1) taken.push_back(std::move(scenario));
  }
  return taken;
}

}  // namespace ipuemu
