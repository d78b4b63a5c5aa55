#include "cache/boot/driver_profile.h"

#include <algorithm>

#include "base/json/schema.h"
#include "base/paths.h"
#include "cache/boot/module_info.h"

namespace ipuemu {
namespace {

Path profiles_folder() { return data_dir() / "driver/profiles"; }

std::vector<std::string> built_in_profile_names() {
  std::vector<std::string> names;
  for (const Path& file : fs::directory_iterator(profiles_folder())) {
    if (file.extension() == ".json") names.push_back(file.stem());
  }
  std::ranges::sort(names);
  return names;
}

Path existing_path(const JsonValue& value) {
  const Path path = Path(value.file()).parent_path() / value.string();
  std::error_code error;
  Path found = fs::canonical(path, error);
  if (error) throw bad_value(value, "cannot find {}: {}", path.string(), error.message());
  return found;
}

template <class Element>
void add_key(const JsonValue& object, std::string_view key, std::vector<Element>& target) {
  std::vector<Element> more;
  read_key(object, key, more);
  target.insert(target.end(), more.begin(), more.end());
}

DriverProfile read_profile(const Path& file) {
  static const JsonSchema schema("profile.schema.json");
  const JsonValue root = schema.check(read_json_file(file));
  DriverProfile profile;
  if (const auto base = root.find("base")) {
    base->one_of(built_in_profile_names());
    profile = load_profile(base->string());
  } else {
    root.at("generations");
    root.at("modules");
  }
  profile.name = file.stem();
  read_key(root, "summary", profile.summary);
  read_key(root, "generations", profile.generations);
  read_key(root, "modules", profile.modules);
  for (std::string& module : profile.modules) std::ranges::replace(module, '-', '_');
  read_key(root, "marker", profile.marker);
  if (const auto source = root.find("source")) {
    profile.folder = profile.config = "";
    read_key(*source, "folder", profile.folder);
    read_key(*source, "config", profile.config);
    read_key(*source, "main_file", profile.main_file);
  }
  read_key(root, "takes_psys_driver", profile.takes_psys_driver);
  read_key(root, "needs_msi", profile.needs_msi);
  if (const auto entities = root.find("entities")) {
    read_key(*entities, "receiver", profile.receiver_name);
    read_key(*entities, "capture", profile.capture_name);
  }
  add_key(root, "harmless_lines", profile.harmless_lines);
  add_key(root, "known_bugs", profile.known_bugs);
  if (const auto patches = root.find("patches")) {
    for (const JsonValue& patch : one_or_many(*patches)) {
      profile.patches.push_back(existing_path(patch));
    }
  }
  if (const auto bugs = root.find("seeded_bugs")) profile.seeded_bugs = existing_path(*bugs);
  if (const auto changes = root.find("correct_changes")) {
    profile.correct_changes = existing_path(*changes);
  }
  return profile;
}

}  // namespace

void store(const JsonValue& value, Pattern& pattern) { pattern.text = value.string(); }

void store(const JsonValue& value, KnownBug& bug) {
  read_key(value, "summary", bug.summary);
  read_key(value, "signature", bug.signature);
  read_key(value, "effects", bug.effects);
  read_key(value, "scenarios", bug.scenarios);
  read_key(value, "tolerated_in", bug.tolerated_in);
  read_key(value, "faults", bug.faults);
  read_key(value, "intermittent", bug.intermittent);
}

DriverProfile load_profile(const std::string& name_or_file) {
  const std::vector<std::string> names = built_in_profile_names();
  if (std::ranges::count(names, name_or_file) != 0) {
    return read_profile(profiles_folder() / (name_or_file + ".json"));
  }
  std::error_code ignored;
  if (fs::exists(name_or_file, ignored)) return read_profile(name_or_file);
  throw bad_input("there is no such file, and it is an {}",
                  unknown_name("profile", name_or_file, names));
}

const std::vector<DriverProfile>& built_in_profiles() {
  static const std::vector<DriverProfile> profiles = [] {
    std::vector<DriverProfile> all;
    std::ranges::transform(built_in_profile_names(), std::back_inserter(all), load_profile);
    return all;
  }();
  return profiles;
}

DriverProfile profile_for(const std::string& module, const Path& file,
                          std::string_view generation) {
  DriverProfile best;
  best.name = "none";
  best.generations = {std::string(generation)};
  best.modules = {module};
  for (const DriverProfile& profile : built_in_profiles()) {
    if (profile.modules.front() != module) continue;
    if (std::ranges::count(profile.generations, generation) == 0) continue;
    if (profile.marker.empty()) {
      best = profile;
    } else if (!file.empty() && read_module(file).find(profile.marker) != std::string::npos) {
      return profile;
    }
  }
  return best;
}

}  // namespace ipuemu
