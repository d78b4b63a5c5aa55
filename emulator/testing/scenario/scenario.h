#pragma once

// A scenario file as data. docs/scenarios.md describes each key.

#include <limits>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "agent/capture_types.h"
#include "base/interrupt.h"
#include "base/text.h"
#include "cache/boot/driver_profile.h"
#include "core/reports.h"
#include "hal_messages.h"
#include "image/frame/statistics.h"
#include "machine/board/board.h"

namespace ipuemu {

/// The values that are expected, both ends included.
struct Range {
  static constexpr double unbounded = std::numeric_limits<double>::infinity();

  double least = -unbounded;
  double most = unbounded;

  bool holds(double value) const { return value >= least && value <= most; }
};

/// A probe or a pixel statistic that is expected in a range, by itself or against an earlier mark.
struct Measurement {
  std::string name;
  std::string device;  ///< Of a probe; empty for the sum over all.
  Range range;
  std::string mark;
};

/// What some of the camera HAL's answers to a step must show.
struct ResultRule {
  uint32_t from = 0;
  uint32_t to = UINT32_MAX;
  uint32_t every = 1;
  std::optional<HalStream> stream{};  ///< None for the first that the frame has.
  FrameRegion region{};
  std::vector<Measurement> values{};
  std::vector<std::pair<std::string, std::string>> states{};
  std::string monotonic{};  ///< A value that must not turn back.
};

enum class SequenceRule { consecutive, increasing, gaps, any };

/// What may go wrong without failing a scenario.
struct Allowance {
  std::vector<Pattern> log;
  std::vector<std::string> checks;
};

/// Among errnos: any error that the kernel returns. A frame that never comes is none of those.
inline constexpr int any_errno = -1;

/// What is left unset has the value that a healthy machine gives.
struct Expectation {
  std::vector<int> errnos{0};  ///< Any one of them; 0 is success.
  Range status{0, 0};
  std::vector<Pattern> output;

  std::optional<Range> frames;
  std::optional<SequenceRule> sequence;
  std::optional<Range> frame_period_ms;
  Range error_frames{0, 0};
  std::vector<std::string> sha256;
  std::vector<std::string> pixels_sha256;
  std::string same_frames_as;
  std::optional<bool> matches_scene;
  std::vector<Measurement> pixels;
  std::array<Range, 4> errors{{{0, 0}, {0, 0}, {0, 0}, {0, 0}}};  ///< By hal::ErrorKind.
  std::vector<ResultRule> results;

  std::vector<Pattern> log;
  std::vector<Pattern> not_in_log;
  std::vector<std::string> checks;
  std::vector<Measurement> probes;
  Allowance allowed;

  bool wants_failure() const { return errnos != std::vector<int>{0}; }
};

/// What a step can do. A new kind needs a struct here, its keys in the schema, a row in
/// step_parser.cpp's table and a perform() in runner.cpp.
namespace action {

struct Nothing {};
struct Boot {};
struct Reboot {};
struct Suspend {};
struct Unload {};
struct Load {};
struct Reload {};
struct FunctionReset {};
struct Unbind {
  std::string device;
};
struct Bind {
  std::string device;
};
struct Capture {
  std::string camera;  ///< Empty for the board's first.
  CaptureRequest request;
};
/// A capture that goes on behind the next steps. Its camera's name stands for it.
struct Start : Capture {};
struct Finish {
  std::string camera;
};
struct Kill {};
struct Wait {
  Duration time{};
  uint32_t frames = 0;  ///< More frames from each background capture.
};
struct Run {
  std::string script;
};
struct Inject {
  FaultSpec fault;
  bool optional = false;  ///< A right driver may give it no chance.
};
struct Clear {
  std::string fault;  ///< Empty for all.
};
struct SetScene {
  std::string scene;
  std::optional<double> brightness;
  std::optional<double> temperature;
  std::optional<double> distance;
  std::optional<double> flicker;
};
/// The camera HAL's steps. Its cameras stay open until `Close`.
struct Configure {
  std::string camera;
  HalConfiguration streams;
};
struct Request {
  std::vector<std::string> cameras{""};
  HalBatch batch;
};
struct Close {};
/// Reads the counters of an `until_steady` loop, before its first round and after each.
struct Gauge {
  std::string loop;
  std::map<std::string, int64_t> tolerances;  ///< How much each may grow in a steady round.
  bool is_first = false;
  size_t steps_left = 0;  ///< Of the later rounds, which a steady round makes needless.
};

}  // namespace action

using Action =
    std::variant<action::Nothing, action::Boot, action::Reboot, action::Suspend, action::Unload,
                 action::Load, action::Reload, action::FunctionReset, action::Unbind, action::Bind,
                 action::Capture, action::Start, action::Finish, action::Kill, action::Wait,
                 action::Run, action::Inject, action::Clear, action::SetScene, action::Configure,
                 action::Request, action::Close, action::Gauge>;

/// Whether the guest takes no part in it.
inline bool is_on_host(const Action& step) {
  return std::holds_alternative<action::Inject>(step) ||
         std::holds_alternative<action::Clear>(step) ||
         std::holds_alternative<action::SetScene>(step);
}

/// The one counter that is the guest's and not a probe.
inline constexpr std::string_view vmalloc_counter = "vmalloc-kib";

struct Step {
  std::string number;  ///< "3", or "3.2" inside an include or a repeat.
  std::string label;
  std::string where;  ///< File, line and field, for errors.
  Action action;
  Expectation expect;
  std::string mark;

  template <class Kind>
  const Kind* as() const {
    return std::get_if<Kind>(&action);
  }
};

/// Whether the guest boots without MSI.
enum class Intx { no, always, if_supported };

/// What is left empty comes from the command line, or else has the default.
struct ScenarioMachine {
  Board board;
  bool board_stands_in = false;  ///< For the one that the command line names.
  std::string scene;
  std::optional<uint64_t> seed;
  Pace pace = Pace::lockstep;
  std::vector<std::string> kernel_arguments;
  unsigned vcpus = 1;
  bool iommu = false;
  Intx intx = Intx::no;
  bool hide_firmware = false;
  bool memory_debugging = true;
  std::vector<std::string> patches;
};

struct Scenario {
  std::string name;
  std::string variant;    ///< Follows the name in results, if it runs on several boards.
  std::string reference;  ///< The argument that makes `ipuemu test` run it.
  std::string summary;
  std::vector<std::string> tags;
  std::string only;  ///< The one generation that it is for; empty for any.
  bool needs_psys = false;
  double duration = 0;  ///< Estimated seconds, for --shard and for the order of starting.
  Duration step_timeout = 60s;
  ScenarioMachine machine;
  Allowance allowed;
  std::vector<KnownBug> known_bugs;
  /// With repeats and includes written out, and with exactly one boot.
  std::vector<Step> steps;
};

/// Throws Error (bad input). Paths in the file are relative to it. `chosen` is the command line's
/// board, if any: the steps are those for its generation.
Scenario load_scenario(const std::string& path, const Board* chosen = nullptr);

/// Refuses faults, checks and probes that the machine does not declare.
void check_names(const Scenario& scenario, const Catalog& catalog);
void check_names(const DriverProfile& profile, const Catalog& catalog);

/// A camera that the steps need and the board lacks, if there is one.
std::optional<std::string> missing_camera(const Scenario& scenario, const Board& board);
/// Why the scenario cannot run on the board; empty if it can.
std::string why_unfit(const Scenario& scenario, const Board& board);

}  // namespace ipuemu
