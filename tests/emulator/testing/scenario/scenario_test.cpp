#include "testing/scenario/scenario.h"

#include <gtest/gtest.h>

#include <csignal>

#include "base/paths.h"
#include "base/private_dir.h"
#include "base/text.h"
#include "machine/server/device_server.h"
#include "support/refusal.h"
#include "support/schema_agreement.h"
#include "testing/scenario/scenario_run.h"
#include "testing/scenario/suite.h"
#include "testing/scenario/sweep.h"
#include "testing/scenario/workers.h"

namespace ipuemu {
namespace {

std::string with_steps(const std::string& steps, const std::string& more = "") {
  return R"({"version": 1, "summary": "s", )" + more + R"("steps": [)" + steps + "]}";
}

std::string schema_file() { return data_dir() / "scenarios/scenario.schema.json"; }

class ScenarioFile : public testing::Test {
 protected:
  std::string write(const std::string& name, const std::string& text) {
    fs::create_directories((folder_ / name).parent_path());
    fs::remove(folder_ / name);  // A scenario that was loaded is protected.
    write_file(folder_ / name, text);
    return folder_ / name;
  }
  Scenario load(const std::string& text) { return load_scenario(write("test.json", text)); }
  std::string folder() const { return folder_.path(); }

 private:
  PrivateDir folder_;
};

TEST_F(ScenarioFile, ReadsLikeABugReport) {
  const Scenario scenario = load(R"({
    "version": 1,
    "summary": "A sensor that NAKs once at stream-on must not block suspend",
    "board": "ptl",
    "steps": [
      { "inject": "i2c.nak", "device": "front", "times": 1 },
      { "capture": { "frames": 1 }, "expect": { "errno": "EREMOTEIO" } },
      { "suspend": {} },
      { "capture": { "frames": 3 }, "expect": { "matches_scene": true } }
    ]
  })");
  check_names(scenario, machine_catalog());
  EXPECT_EQ(scenario.machine.pace, Pace::lockstep);
  EXPECT_TRUE(scenario.machine.memory_debugging);
  ASSERT_EQ(scenario.steps.size(), 5U);
  EXPECT_TRUE(scenario.steps[0].as<action::Boot>());
  EXPECT_EQ(scenario.steps[1].as<action::Inject>()->fault.device, "front");
  EXPECT_EQ(scenario.steps[1].label, "inject i2c.nak device=front times=1");
  EXPECT_EQ(scenario.steps[2].expect.errnos, std::vector{121});
  EXPECT_TRUE(scenario.steps[3].as<action::Suspend>());
  EXPECT_EQ(scenario.steps[4].as<action::Capture>()->request.frames, 3U);
  EXPECT_EQ(scenario.steps[4].expect.matches_scene, true);
}

TEST_F(ScenarioFile, WritesOutRepeatsAndIncludes) {
  write("parts/nap.json", with_steps(R"({"suspend": {}}, {"reload": {}})"));
  const Scenario scenario = load(with_steps(
      R"({"inject": "a", "times": "always", "value": "0xd20", "after": 1.5}, {"boot": {}},
         {"repeat": 2, "steps": [{"include": "parts/nap.json"}]})"));
  std::vector<std::string> numbers;
  numbers.reserve(scenario.steps.size());
  for (const Step& step : scenario.steps) numbers.push_back(step.number);
  EXPECT_EQ(join(numbers, " "), "1 2 3[1].1.1 3[1].1.2 3[2].1.1 3[2].1.2");
  const FaultSpec& fault = scenario.steps[0].as<action::Inject>()->fault;
  EXPECT_EQ(fault.times, std::nullopt);
  EXPECT_EQ(fault.value, 3360U);
  EXPECT_EQ(fault.after, 1500ms);
}

TEST_F(ScenarioFile, MeasuresBeforeAndAfterEachRoundOfALeakCheck) {
  const Scenario scenario = load(with_steps(
      R"({"repeat": 2, "until_steady": {"vmalloc-kib": 8}, "steps": [{"reload": {}}]}, {"suspend": {}})"));
  std::string outline;
  for (const Step& step : scenario.steps) {
    const auto* gauge = step.as<action::Gauge>();
    outline += step.number + (gauge ? fmt::format("(skips {}) ", gauge->steps_left) : " ");
  }
  EXPECT_EQ(outline, "boot 1[0](skips 4) 1[1].1 1[1](skips 2) 1[2].1 1(skips 0) 2 ");
}

TEST_F(ScenarioFile, NamesWhatIsWrong) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {R"({"captrue": {}})", "capture"},
      {R"({"capture": {}, "suspend": {}})", "a step does one thing"},
      {R"({})", "this step is empty"},
      {R"({"capture": {"size": "640"}})", "2104x1560"},
      {R"({"capture": {"buffers": "0x21"}})", "capture.buffers: write a whole number from 1 to 32"},
      {R"({"capture": {"format": "NV1"}})", "four-character code"},
      {R"({"capture": {}, "nth": 2})", R"(nth: this goes only with "inject")"},
      {R"({"inject": "a", "times": "alway"})", "did you mean 'always'"},
      {R"({"capture": {"camera": "frnot"}})", "did you mean 'front'"},
      {R"({"capture": {}, "expect": {"errno": "EREMOTIO"}})", "EREMOTEIO"},
      {R"({"suspend": {}, "expect": {"frames": 1}})", "this step cannot meet it"},
      {R"({"capture": {}, "expect": {"frames": {"min": 2, "max": 1}}})", "swap them"},
      {R"({"capture": {}, "expect": {"same_frames_as": "a"}})", "no earlier capture"},
      {R"({"expect": {"probes": {"p": {"since": "a", "max": 0}}}})", "no earlier step"},
      {R"({"finish": "front"})", "no such background capture"},
      {R"({"start": {}}, {"start": {"camera": "front"}})", "has a background capture"},
      {R"({"suspend": {}}, {"boot": {}})", "can come before"},
      {R"({"boot": {}}, {"boot": {}})", "reboot"},
      {R"({"scene": "chrat"})", "did you mean 'chart'"},
      {R"({"include": "test.json"})", "include itself"},
      {R"({"repeat": 2000, "steps": [{"repeat": 2000, "steps": [{"suspend": {}}]}]})",
       "at most 2000"},
  };
  for (const auto& wrong : cases) {
    const std::string message = refusal_of([&] { load(with_steps(wrong.first)); });
    EXPECT_NE(message.find(wrong.second), std::string::npos) << message;
    EXPECT_NE(message.find("test.json:1: steps["), std::string::npos) << message;
  }
}

TEST_F(ScenarioFile, TakesOnlyTheStepsOfAnIncludedFile) {
  write("part.json", R"({"version": 1, "seed": "unread", "steps": [{"suspend": {}}]})");
  EXPECT_EQ(load(with_steps(R"({"include": "part.json"})")).steps.size(), 2U);
}

TEST_F(ScenarioFile, KeepsTheStepsOfItsBoardsGeneration) {
  const std::string steps = R"({"only": "ipu6", "repeat": 2, "steps": [{"suspend": {}}]},
                               {"only": "ipu7", "suspend": {}})";
  // The boot comes first.
  EXPECT_EQ(load(with_steps(steps)).steps.size(), 2U);
  EXPECT_EQ(load(with_steps(steps, R"("board": "adl",)")).steps.size(), 3U);
  const Scenario own = load(with_steps(steps, R"("only": "ipu7",)"));
  EXPECT_EQ(why_unfit(own, load_board("lnl")), "");
  EXPECT_EQ(why_unfit(own, load_board("adl")), "it is only for ipu7 boards");
}

TEST_F(ScenarioFile, RefusesNamesThatTheMachineLacks) {
  const Catalog catalog{{{"power.order", ""}}, {{"i2c.nak", ""}}, {}, {{"power.isys", ""}}};
  const auto error = [&](const std::string& step) {
    return refusal_of([&] { check_names(load(with_steps(step)), catalog); });
  };
  EXPECT_TRUE(error(R"({"inject": "i2c.nack"})").ends_with("did you mean 'i2c.nak'?"));
  EXPECT_TRUE(error(R"({"expect": {"checks": "power.oder"}})").ends_with("'power.order'?"));
  EXPECT_TRUE(error(R"({"expect": {"probes": {"power.isis": 0}}})").ends_with("'power.isys'?"));
}

TEST_F(ScenarioFile, AgreesWithItsSchema) {
  write("part.json", with_steps(R"({"reboot": {}})"));
  const std::vector<std::string> samples{
      with_steps(R"({"boot": {}})",
                 R"("$schema": "x", "tags": ["a"], "duration": 1, "step_timeout": 1, "board": "lnl",
                    "scene": "flat", "seed": 1, "pace": "realtime", "kernel_arguments": "a",
                    "vcpus": 2, "iommu": true, "hide_firmware": true, "memory_debugging": false,
                    "intx": "always", "needs_psys": true,
                    "patches": "a", "allow_log": "a", "allow_checks": "a",
                    "known_bugs": [{"summary": "a", "signature": "b", "effects": "c"}],)"),
      with_steps(R"({"capture": {"camera": "back", "size": "2x2", "format": "BA10", "frames": 1,
                     "buffers": 1, "cycles": 1, "stream": 1, "controls": {"a": 1}, "frame_timeout": 1}})"),
      with_steps(R"({"capture": {}, "mark": "a"}, {"capture": {}, "expect": {"errno": "EIO",
                     "frames": 1, "sequence": "gaps", "frame_period_ms": {"min": 1, "max": 2},
                     "error_frames": 1, "sha256": "0123abcd", "same_frames_as": "a",
                     "pixels_sha256": "0123abcd",
                     "matches_scene": true, "probes": {"p": {"since": "a", "max": 0}}}})"),
      with_steps(R"({"capture": {}, "mark": "a"}, {"capture": {}, "expect": {"pixels": {"red": 1,
                     "level": {"ratio_to": "a", "min": 2}, "green": 1, "blue": 1, "saturated": 1,
                     "noise": 1, "sharpness": 1, "banding": 1}}})"),
      with_steps(R"({"run": "a", "expect": {"status": 1, "output": "a", "log": "a",
                     "not_in_log": "a", "allow_log": "a", "checks": "a", "allow_checks": "a"}})"),
      with_steps(R"({"inject": "a", "device": "front", "nth": 1, "frame": 1, "after": 1,
                     "probability": 1, "times": 1, "value": 1, "optional": true}, {"clear": "a"})"),
      with_steps(R"({"start": {}}, {"wait": {"seconds": 1, "frames": 1}}, {"finish": {}},
                    {"start": {}}, {"kill": {}})"),
      with_steps(R"({"suspend": {}}, {"unload": {}}, {"load": {}}, {"reload": {}}, {"reset": {}},
                    {"reboot": {}}, {"unbind": "a"}, {"bind": "a"})"),
      with_steps(R"({"scene": {"name": "flat", "brightness": 1, "temperature": 3000,
                     "distance": 1, "flicker": 50}})"),
      with_steps(R"({"configure": {"camera": "back", "preview": "2x2", "video": "2x2",
                     "still": "2x2", "raw": true, "frame_timeout": 1}}, {"close": {}})"),
      with_steps(R"({"request": {"camera": "back", "frames": 1, "in_flight": 1, "flush_after": 1,
                     "stall_from": 1, "delay": 1, "reprocess": true},
                     "expect": {"errors": {"device": 1, "request": 1, "result": 1, "buffer": 1}}})"),
      with_steps(R"({"request": {"settings": {"streams": "raw", "times": 1, "exposure": "auto",
                     "exposure_ms": 1, "gain": 1, "compensation": 1, "min_fps": 1, "max_fps": 1,
                     "antibanding": "off", "white_balance": "auto", "temperature": 3000,
                     "red_gain": 1, "blue_gain": 1, "focus": "manual", "focus_trigger": "none",
                     "dioptres": 1, "crop": "1x1+0+0", "jpeg_quality": 1, "jpeg_orientation": 0}}})"),
      with_steps(R"({"request": {}, "expect": {"results": {"from": 0, "to": 1, "every": 1,
                     "stream": "raw", "region": [0, 0, 1, 1], "monotonic": "level",
                     "exposure_state": "locked", "white_balance_state": "locked",
                     "focus_state": "inactive", "level": 1, "red": 1, "green": 1, "blue": 1,
                     "red_to_green": 1, "blue_to_green": 1, "saturated": 1, "noise": 1,
                     "sharpness": 1, "banding": 1, "exposure_ms": 1, "frame_ms": 1, "gain": 1,
                     "mains_hz": 1, "red_gain": 1, "blue_gain": 1, "temperature": 1, "dioptres": 1,
                     "crop_left": 1, "crop_top": 1, "crop_width": 1, "crop_height": 1,
                     "shadow_gain": 1, "mean_level": 1}}})"),
      with_steps(R"({"only": "ipu6", "suspend": {}})",
                 R"("only": "ipu6", "board": "tgl", "board_for": {"adl": "adl-sources"},)"),
      with_steps(R"({"repeat": 1, "until_steady": {"a": 1}, "steps": [{"suspend": {}}]},
                    {"include": "part.json"})"),
  };
  const auto parses = [&](const std::string& text) {
    return refusal_of([&] { load(text); }) == "accepted";
  };
  EXPECT_EQ(join(schema_disagreements(schema_file(), samples, parses), "\n"), "");
}

TEST(ShippedScenarios, AreValid) {
  const Suite suite = find_scenarios({});
  EXPECT_GE(suite.size(), 40U);
  for (const Scenario& scenario : suite) {
    check_names(scenario, machine_catalog());
    const std::string text = read_file(data_dir() / "scenarios" / (scenario.name + ".json"));
    EXPECT_TRUE(schema_accepts(schema_file(), text)) << scenario.name;
  }
}

TEST(ShippedScenarios, KnowNothingOfOneDriver) {
  for (const Scenario& scenario : find_scenarios({})) {
    EXPECT_TRUE(scenario.known_bugs.empty()) << scenario.name;
    for (const Step& step : scenario.steps) {
      EXPECT_TRUE(step.expect.log.empty() && step.expect.sha256.empty()) << step.where;
      for (const Pattern& allowed : step.expect.allowed.log)
        EXPECT_EQ(allowed.text, "*") << step.where;
      const auto* run = step.as<action::Run>();
      EXPECT_FALSE(run && any_found_in({{"Intel IPU"}, {"intel_ipu"}}, run->script)) << step.where;
    }
  }
}

TEST_F(ScenarioFile, IsLeftOutWhereTheGuestCouldShowNothing) {
  GuestOptions guest;
  guest.profile = std::make_shared<DriverProfile>(load_profile("ipu7-mainline"));
  const auto why = [&](const std::string& name) {
    const Scenario scenario = find_scenarios({name}).at(0);
    return why_unfit(scenario, scenario.machine.board, guest);
  };
  EXPECT_EQ(why("lifecycle/no-msi"), "the driver needs MSI");
  EXPECT_EQ(why("smoke/ptl-nonsecure"), "");
  EXPECT_EQ(why("01-unbind-oops-patched"), "the patch unbind-order is for another driver");
  EXPECT_EQ(why("psys/process"), "the guest has no PSYS driver");
  EXPECT_EQ(why("hal/loops"), "the guest has no PSYS driver");
  EXPECT_EQ(why("smoke/formats"), "the guest has no driver for the CSI-2 source");
}

TEST(Suites, AreAnErrorIfNoChangedModuleBound) {
  const auto status = [](ModuleState state, bool probe_may_fail) {
    SuiteResult suite(1);
    suite[0].verdict = Verdict::passed;
    suite[0].tested.modules = {{"ov2740", "patched", "", true, state},
                               {"intel_ipu7", "kernel", "", false, ModuleState::bound}};
    require_changes_bound(suite, probe_may_fail);
    return exit_status(suite);
  };
  EXPECT_EQ(status(ModuleState::bound, false), ExitStatus::success);
  EXPECT_EQ(status(ModuleState::loaded, false), ExitStatus::infrastructure);
  EXPECT_EQ(status(ModuleState::loaded, true), ExitStatus::success);
  EXPECT_EQ(status(ModuleState::unused, true), ExitStatus::infrastructure);
}

TEST_F(ScenarioFile, IsFoundAmongBoardsAndReports) {
  const std::string steps = R"({"suspend": {}})";
  write("b.json", with_steps(steps, R"("tags": "quick", "board": "mine.json",)"));
  write("deep/a.json", with_steps(steps));
  write("mine.json", R"({"version": 1, "base": "ptl", "secure": false})");
  write("out/report.html", "");
  write("out/results.json", "{}");
  const Suite suite = find_scenarios({folder(), folder() + "/b.json"});
  ASSERT_EQ(suite.size(), 2U);
  EXPECT_EQ(suite[0].name, "b");
  EXPECT_FALSE(suite[0].machine.board.secure);
  EXPECT_EQ(suite[1].name, "deep/a");
  EXPECT_EQ(with_tags(suite, {"quick"}).size(), 1U);
  EXPECT_TRUE(refusal_of([&] { with_tags(suite, {"quik"}); }).ends_with("'quick'?"));
}

TEST(Shards, SplitByDurationAndLoseNothing) {
  Suite suite;
  for (const double duration : {10, 60, 20, 30, 10, 50}) {
    suite.emplace_back().duration = duration;
    suite.back().name = std::to_string(suite.size());
  }
  const auto names = [&](const std::string& shard) {
    std::string taken;
    for (const Scenario& scenario : take_shard(suite, parse_shard(shard))) taken += scenario.name;
    return taken;
  };
  EXPECT_EQ(names("1/3"), "2");
  EXPECT_EQ(names("2/3"), "61");
  EXPECT_EQ(names("3/3"), "435");
  EXPECT_EQ(names("7/7"), "");
  for (const char* wrong : {"0/2", "3/2", "1", "1/", "1/2x", "-1/2", ""}) {
    EXPECT_THROW(parse_shard(wrong), Error) << wrong;
  }
}

TEST_F(ScenarioFile, IsSweptInSegmentsThatEndIdle) {
  const Scenario scenario = load(with_steps(
      R"({"start": {}}, {"wait": {"frames": 1}}, {"finish": {}}, {"suspend": {}},
         {"unbind": "isys"}, {"bind": "isys"})"));
  using Segment = std::pair<size_t, size_t>;
  EXPECT_EQ(segment_around(scenario.steps, 0), Segment(0, 1));
  EXPECT_EQ(segment_around(scenario.steps, 2), Segment(1, 4));
  EXPECT_EQ(segment_around(scenario.steps, 4), Segment(4, 5));
  EXPECT_EQ(segment_around(scenario.steps, 6), Segment(5, 7));
  EXPECT_EQ(spread_points(9, 3), (std::vector<uint64_t>{1, 5, 9}));
  EXPECT_EQ(spread_points(2, 3), (std::vector<uint64_t>{1, 2}));
  EXPECT_EQ(spread_points(9, 1), std::vector<uint64_t>{1});
  EXPECT_TRUE(spread_points(0, 1).empty());
}

TEST(Workers, ReportOutputErrorsAndSignals) {
  std::map<size_t, Worker::Outcome> outcomes;
  run_workers(
      3, 2,
      [](size_t task, const Worker::Emit& emit) {
        emit(std::to_string(task));
        if (task == 1) throw failure("broken");
        if (task == 2) raise(SIGKILL);
      },
      [&](size_t task, const Worker::Outcome& outcome) {
        return outcomes.emplace(task, outcome).second;
      });
  EXPECT_EQ(outcomes[0].output, "0");
  EXPECT_EQ(outcomes[0].failure, std::nullopt);
  EXPECT_EQ(outcomes[1].failure, "broken");
  EXPECT_EQ(outcomes[2].output, "2");
  EXPECT_EQ(outcomes[2].failure, "the emulator was killed by a signal: Killed");
}

TEST(Workers, StopWhenTold) {
  std::vector<size_t> ended;
  run_workers(
      4, 2,
      [](size_t task, const Worker::Emit&) {
        if (task != 1) pause();
      },
      [&](size_t task, const Worker::Outcome&) {
        ended.push_back(task);
        return false;
      });
  EXPECT_EQ(ended, std::vector<size_t>{1});
}

}  // namespace
}  // namespace ipuemu
