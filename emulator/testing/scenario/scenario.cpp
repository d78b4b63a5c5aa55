#include "testing/scenario/scenario.h"

#include <algorithm>
#include <set>

#include "base/files.h"
#include "base/input_files.h"
#include "base/text.h"
#include "machine/board/platform.h"
#include "testing/scenario/step_parser.h"

namespace ipuemu {
namespace {

constexpr double boot_seconds = 10;
constexpr double step_seconds = 0.5;

/// An error names the place of `value`.
Board load_board_for(const JsonValue& value, const std::string& name_or_file) {
  try {
    return load_board(name_or_file);
  } catch (const Error& error) {
    value.refuse(error.what());
  }
}

Board parse_board_choice(const std::optional<JsonValue>& value) {
  if (!value) return load_board("ptl");
  if (value->is_object()) return parse_board(*value, "the scenario's own");
  const bool is_file = value->string().find_first_of("./") != std::string::npos;
  if (is_file) protect_input(parse_path(*value));
  return load_board_for(*value, is_file ? parse_path(*value) : value->string());
}

ScenarioMachine parse_machine(const JsonValue& object, const Board* chosen) {
  ScenarioMachine machine;
  machine.board = parse_board_choice(object.find("board"));
  if (const auto stand_ins = object.find("board_for")) {
    for (const auto& [name, value] : stand_ins->members()) {
      Board board = parse_board_choice(value);
      const Board replaced = load_board_for(value, name);
      if (chosen == nullptr || chosen->definition != replaced.definition) continue;
      machine.board = std::move(board);
      machine.board_stands_in = true;
    }
  }
  if (const auto value = object.find("scene")) machine.scene = parse_scene(*value);
  read_key(object, "pace", machine.pace, {"realtime", "lockstep"});
  read_key(object, "seed", machine.seed);
  read_key(object, "kernel_arguments", machine.kernel_arguments);
  read_key(object, "vcpus", machine.vcpus);
  read_key(object, "iommu", machine.iommu);
  read_key(object, "intx", machine.intx, {"no", "always", "if-supported"});
  read_key(object, "hide_firmware", machine.hide_firmware);
  read_key(object, "memory_debugging", machine.memory_debugging);
  read_key(object, "patches", machine.patches);
  return machine;
}

void place_boot(std::vector<Step>& steps) {
  const auto is_boot = [](const Step& step) { return step.as<action::Boot>() != nullptr; };
  if (std::ranges::none_of(steps, is_boot)) {
    steps.insert(steps.begin(), {"boot", "boot", "", action::Boot{}, {}, {}});
  }
  bool booted = false;
  for (const Step& step : steps) {
    if (booted && is_boot(step)) {
      throw bad_input(R"({}: the guest has booted already; use "reboot")", step.where);
    }
    booted = booted || is_boot(step);
    if (!booted && !step.as<action::Inject>() && !step.as<action::SetScene>()) {
      throw bad_input(R"({}: only "inject" and "scene" can come before "boot")", step.where);
    }
  }
}

void check_marks(const std::vector<Step>& steps) {
  std::vector<std::string> marks;
  std::vector<std::string> frame_marks;
  for (const Step& step : steps) {
    const auto need = [&](const std::string& mark, const std::vector<std::string>& known) {
      if (mark.empty() || std::ranges::count(known, mark) > 0) return;
      throw bad_input(R"({}: no earlier {} has "mark": "{}")", step.where,
                      &known == &marks ? "step" : "capture", mark);
    };
    need(step.expect.same_frames_as, frame_marks);
    for (const Measurement& pixel : step.expect.pixels) need(pixel.mark, frame_marks);
    for (const ResultRule& rule : step.expect.results) {
      for (const Measurement& value : rule.values) need(value.mark, frame_marks);
    }
    for (const Measurement& probe : step.expect.probes) need(probe.mark, marks);
    if (step.mark.empty()) continue;
    marks.push_back(step.mark);
    if (step.as<action::Capture>() || step.as<action::Finish>() || step.as<action::Request>())
      frame_marks.push_back(step.mark);
  }
}

void check_background_captures(const std::vector<Step>& steps, const Board& board) {
  const auto camera = [&](const std::string& name) {
    return name.empty() && !board.cameras.empty() ? board.cameras.front().name : name;
  };
  std::set<std::string> running;
  for (const Step& step : steps) {
    const auto* start = step.as<action::Start>();
    if (start && !step.expect.wants_failure() && !running.insert(camera(start->camera)).second) {
      throw bad_input(R"({}: this camera has a background capture; "finish" it first)", step.where);
    }
    const auto* finish = step.as<action::Finish>();
    const auto* wait = step.as<action::Wait>();
    const bool needs_any = step.as<action::Kill>() || (wait && wait->frames > 0);
    if ((finish && running.erase(camera(finish->camera)) == 0) || (needs_any && running.empty())) {
      throw bad_input(R"({}: there is no such background capture; "start" it first)", step.where);
    }
    if (step.as<action::Kill>() || step.as<action::Reboot>()) running.clear();
  }
}

std::vector<std::string> cameras_used(const Step& step) {
  std::vector<std::string> names;
  if (const auto* request = step.as<action::Request>()) names = request->cameras;
  if (const auto* configure = step.as<action::Configure>()) names.push_back(configure->camera);
  if (const auto* capture = step.as<action::Capture>()) names.push_back(capture->camera);
  if (const auto* start = step.as<action::Start>()) names.push_back(start->camera);
  if (const auto* inject = step.as<action::Inject>()) names.push_back(inject->fault.device);
  for (const Measurement& probe : step.expect.probes) names.push_back(probe.device);
  std::erase(names, "");
  return names;
}

void check_name(const std::string& where, std::string_view kind, const std::string& name,
                const std::vector<Declaration>& declared) {
  const std::vector<std::string> known = names_of(declared);
  if (std::ranges::count(known, name) > 0) return;
  throw bad_input("{}: {}", where, unknown_name(kind, name, known));
}

}  // namespace

const JsonSchema& scenario_schema() {
  static const JsonSchema schema("scenario.schema.json");
  return schema;
}

Scenario load_scenario(const std::string& path, const Board* chosen) {
  protect_input(path);
  const JsonValue object = scenario_schema().check(read_json_file(path));
  Scenario scenario;
  scenario.name = Path(path).stem().string();
  scenario.reference = path;
  scenario.machine = parse_machine(object, chosen);
  read_key(object, "summary", scenario.summary);
  read_key(object, "tags", scenario.tags);
  read_key(object, "allow_log", scenario.allowed.log);
  read_key(object, "allow_checks", scenario.allowed.checks);
  read_key(object, "known_bugs", scenario.known_bugs);
  read_key(object, "only", scenario.only);
  read_key(object, "step_timeout", scenario.step_timeout);
  const Board& board = chosen != nullptr ? *chosen : scenario.machine.board;
  scenario.steps = parse_steps(
      object.at("steps"), scenario.only.empty() ? platform_of(board).generation : scenario.only);
  scenario.needs_psys = std::ranges::any_of(
      scenario.steps, [](const Step& step) { return step.as<action::Configure>() != nullptr; });
  read_key(object, "needs_psys", scenario.needs_psys);
  scenario.duration = boot_seconds + step_seconds * static_cast<double>(scenario.steps.size());
  read_key(object, "duration", scenario.duration);

  place_boot(scenario.steps);
  check_marks(scenario.steps);
  const bool runs_on_own_board = chosen == nullptr || scenario.machine.board_stands_in;
  if (const auto camera = missing_camera(scenario, scenario.machine.board);
      camera && runs_on_own_board) {
    const auto user = std::ranges::find_if(scenario.steps, [&](const Step& step) {
      return std::ranges::count(cameras_used(step), *camera) > 0;
    });
    throw bad_input("{}: {}", user->where,
                    unknown_name("camera", *camera, names_of(scenario.machine.board.cameras)));
  }
  check_background_captures(scenario.steps, scenario.machine.board);
  return scenario;
}

void check_names(const Scenario& scenario, const Catalog& catalog) {
  for (const std::string& check : scenario.allowed.checks) {
    check_name(scenario.reference + ": allow_checks", "check", check, catalog.checks);
  }
  for (const Step& step : scenario.steps) {
    if (const auto* inject = step.as<action::Inject>()) {
      check_name(step.where, "fault", inject->fault.name, catalog.faults);
    }
    if (const auto* clear = step.as<action::Clear>(); clear && !clear->fault.empty()) {
      check_name(step.where, "fault", clear->fault, catalog.faults);
    }
    for (const auto* checks : {&step.expect.checks, &step.expect.allowed.checks}) {
      for (const std::string& check : *checks)
        check_name(step.where, "check", check, catalog.checks);
    }
    for (const Measurement& probe : step.expect.probes) {
      check_name(step.where, "probe", probe.name, catalog.probes);
    }
    if (const auto* gauge = step.as<action::Gauge>()) {
      for (const auto& [counter, tolerance] : gauge->tolerances) {
        if (counter != vmalloc_counter) check_name(step.where, "probe", counter, catalog.probes);
      }
    }
  }
}

void check_names(const DriverProfile& profile, const Catalog& catalog) {
  for (const KnownBug& bug : profile.known_bugs) {
    for (const std::string& fault : bug.faults)
      check_name("the profile " + profile.name, "fault", fault, catalog.faults);
  }
}

std::optional<std::string> missing_camera(const Scenario& scenario, const Board& board) {
  const std::vector<std::string> present = names_of(board.cameras);
  for (const Step& step : scenario.steps) {
    for (const std::string& name : cameras_used(step)) {
      if (std::ranges::count(present, name) == 0) return name;
    }
  }
  return std::nullopt;
}

std::string why_unfit(const Scenario& scenario, const Board& board) {
  if (!scenario.only.empty() && scenario.only != platform_of(board).generation) {
    return fmt::format("it is only for {} boards", scenario.only);
  }
  const std::optional<std::string> camera = missing_camera(scenario, board);
  return camera ? fmt::format("the board has no camera '{}'", *camera) : "";
}

}  // namespace ipuemu
