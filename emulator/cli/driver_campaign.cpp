// `ipuemu driver campaign`: does the suite fail wrong drivers, and pass right ones?

#include <algorithm>
#include <set>

#include "base/log.h"
#include "base/paths.h"
#include "base/private_dir.h"
#include "base/process.h"
#include "base/text.h"
#include "cache/modules/guest_kernel.h"
#include "cache/modules/seeded_bugs.h"
#include "cache/modules/stock_source.h"
#include "cache/store/cache.h"
#include "cli/subcommand.h"
#include "machine/board/board.h"
#include "machine/board/platform.h"
#include "testing/report/formats.h"

namespace ipuemu {
namespace {

struct SuiteRun {
  ExitStatus status{};
  std::string scenario;  ///< The first that failed.
  std::string cause;     ///< Of the failure; after a pass, the scenarios that were not run.
};

struct CorrectChange {
  std::string name;
  Path patch;
};

std::vector<CorrectChange> changes_in(const Path& folder) {
  std::vector<CorrectChange> changes;
  if (folder.empty()) return changes;
  for (const Path& file : std::set<Path>(fs::directory_iterator(folder), {})) {
    if (file.extension() == ".patch") changes.push_back({"correct." + file.stem().string(), file});
  }
  return changes;
}

std::string subject_of(const Path& patch) {
  for (const std::string& line : split(read_file(patch), '\n')) {
    if (!line.starts_with("Subject: ")) continue;
    const size_t tag_end = line.find("] ");
    return line.substr(tag_end != line.npos ? tag_end + 2 : line.find(' ') + 1);
  }
  return "";
}

void print_row(const std::string& name, std::string_view verdict, const std::string& cause) {
  fmt::print("| {} | {} | {} |\n", name, verdict, cause);
  std::fflush(stdout);
}

class Campaign : public Subcommand {
  void declare(Options& options) override {
    options.list("BUG", "BUG", "A bug or a correct change, or an area such as mmu or correct (all)",
                 names_);
    options.text("--bugs", "FILE", "Your own list of bugs, and no correct changes", bugs_file_);
    options.text("--board", "NAME|FILE", "The board whose chip's driver gets them (ptl)", board_);
    options.text("--profile", "NAME|FILE", "Take the driver, bugs and changes of this profile",
                 profile_name_);
    options.text("--tag", "T", "The scenarios to run (smoke)", tag_);
    options.list("--scenario", "SCENARIO", "Run these in place of a tag", scenarios_);
    options.integer("--jobs", "Scenarios to run at once", jobs_, 1, 256);
    options.text("--out", "DIR", "Keep each report here", out_);
    options.flag("--list", "Only check that the bugs fit the source, and list all", list_);
  }

  int run() override {
    const DriverProfile profile =
        profile_name_.empty() ? stock_profile({}, load_board(board_)) : load_profile(profile_name_);
    choose(profile);
    stock_ = stock_driver_sources(choose_kernel({}), profile);
    for (const SeededBug& bug : bugs_) seed_bug(stock_, bug);
    if (list_) {
      for (const SeededBug& bug : bugs_) fmt::print("{:26} {}\n", bug.name, bug.summary);
      for (const auto& [name, patch] : changes_) fmt::print("{:26} {}\n", name, subject_of(patch));
      return 0;
    }

    // One lasting folder keeps the builds incremental, within a campaign and between them.
    folder_ = workshop_dir() / ("campaign-" + Path(profile.folder).filename().string());
    const FileLock lock(folder_.string() + ".lock", "waiting for another campaign");
    const PrivateDir scratch;
    reports_ = out_.empty() ? scratch.path() : Path(out_);
    make_output_dir(reports_);
    const bool catches = bugs_.empty() || try_bugs();
    const bool passes = changes_.empty() || try_changes();
    return to_number(catches && passes ? ExitStatus::success : ExitStatus::scenario_failed);
  }

  void choose(const DriverProfile& profile) {
    const Path file = bugs_file_.empty() ? profile.seeded_bugs : Path(bugs_file_);
    if (!file.empty()) bugs_ = parse_seeded_bugs(read_json_file(file));
    if (bugs_file_.empty()) changes_ = changes_in(profile.correct_changes);
    std::vector<std::string> known = names_of(bugs_);
    std::ranges::copy(names_of(changes_), std::back_inserter(known));
    if (known.empty())
      throw bad_input("the profile {} has no bugs to seed; give --bugs", profile.name);
    if (names_.empty()) return;

    std::set<std::string> chosen;
    for (const std::string& name : names_) {
      const auto is_meant = [&](const std::string& one) {
        return one == name || one.starts_with(name + '.');
      };
      if (std::ranges::none_of(known, is_meant))
        throw bad_input("{}", unknown_name("bug", name, known));
      std::ranges::copy_if(known, std::inserter(chosen, chosen.end()), is_meant);
    }
    const auto is_left_out = [&](const auto& one) { return !chosen.contains(one.name); };
    std::erase_if(bugs_, is_left_out);
    std::erase_if(changes_, is_left_out);
  }

  bool try_bugs() {
    size_t caught = 0;
    bool as_expected = true;
    fmt::print("| Bug | Verdict | Cause named |\n|---|---|---|\n");
    for (const SeededBug& bug : bugs_) {
      const SuiteRun result = run_suite(seed_bug(stock_, bug), suite(), bug.name);
      const bool is_caught = result.status == ExitStatus::scenario_failed;
      const bool is_missed = result.status == ExitStatus::success;
      if (is_caught) verify(result.scenario);
      caught += is_caught ? 1 : 0;
      as_expected = as_expected && (is_caught || (is_missed && !bug.invisible.empty()));
      const char* otherwise = is_missed ? "missed" : "not run";
      print_row(bug.name, is_caught ? "caught" : otherwise,
                is_missed ? bug.invisible : result.cause);
    }
    fmt::print("\nCaught {} of {}.\n", caught, bugs_.size());
    return as_expected;
  }

  /// A scenario that fails anyway would seem to catch every bug.
  void verify(const std::string& scenario) {
    // Only a built-in scenario can be run by its name.
    const Arguments test = scenarios_.empty() ? Arguments{scenario} : scenarios_;
    if (!trusted_.insert(test.front()).second) return;
    log_info("checking that {} passes without a bug", join(test, ", "));
    const SuiteRun result =
        run_suite(stock_, test, ".unchanged/" + std::to_string(trusted_.size()));
    if (result.status != ExitStatus::success) {
      throw failure("a scenario fails without any bug: {}", result.cause);
    }
  }

  bool try_changes() {
    size_t passed = 0;
    fmt::print("{}| Correct change | Verdict | Remark |\n|---|---|---|\n",
               bugs_.empty() ? "" : "\n");
    for (const auto& [name, patch] : changes_) {
      Arguments test = suite();
      test.push_back("--patch=" + patch.string());
      const SuiteRun result = run_suite(stock_, test, name);
      const bool has_passed = result.status == ExitStatus::success;
      const char* otherwise =
          result.status == ExitStatus::scenario_failed ? "false alarm" : "not run";
      passed += has_passed ? 1 : 0;
      print_row(name, has_passed ? "passed" : otherwise, result.cause);
    }
    fmt::print("\nPassed {} of {}.\n", passed, changes_.size());
    return passed == changes_.size();
  }

  Arguments suite() const { return scenarios_.empty() ? Arguments{"--tag", tag_} : scenarios_; }

  SuiteRun run_suite(const SourceFiles& driver, Arguments test, const std::string& name) const {
    mirror_sources(driver, folder_);
    const Path report = reports_ / name;
    test.insert(test.begin(),
                {program_path(), "test", "--driver", folder_, "--out", report, "--fail-fast"});
    // The scenarios bring boards of their own for the default board's generation.
    if (platform_of(load_board(board_)).generation != platform_of(load_board("ptl")).generation) {
      test.insert(test.end(), {"--board", board_});
    }
    if (!profile_name_.empty()) test.insert(test.end(), {"--profile", profile_name_});
    if (jobs_ != 0) test.insert(test.end(), {"--jobs", std::to_string(jobs_)});
    make_output_dir(report);
    const ProcessResult process = run_process({test});
    write_file(report / "output.txt", process.output + process.errors);

    SuiteRun run{static_cast<ExitStatus>(process.status), "", ""};
    const Path file = report / "results.json";
    if (!fs::exists(file)) run.cause = trim(last_lines(process.errors, 3));
    const SuiteResult results =
        fs::exists(file) ? parse_json_report(read_file(file), file).scenarios : SuiteResult{};
    const Verdict telling = run.status == ExitStatus::success           ? Verdict::skipped
                            : run.status == ExitStatus::scenario_failed ? Verdict::failed
                                                                        : Verdict::error;
    if (const auto result = std::ranges::find(results, telling, &ScenarioResult::verdict);
        result != results.end()) {
      run.scenario = result->name;
      run.cause = result->name + (telling == Verdict::skipped ? " was not run: " : ": ") +
                  headline(*result);
    }
    std::ranges::replace(run.cause, '\n', ' ');
    std::ranges::replace(run.cause, '|', '/');
    return run;
  }

  std::vector<std::string> names_;
  std::vector<std::string> scenarios_;
  std::string bugs_file_;
  std::string board_ = "ptl";
  std::string profile_name_;
  std::string tag_ = "smoke";
  unsigned jobs_ = 0;
  std::string out_;
  bool list_ = false;

  std::vector<SeededBug> bugs_;
  std::vector<CorrectChange> changes_;
  SourceFiles stock_;
  Path folder_;
  Path reports_;
  std::set<std::string> trusted_;
};

const Registration<Campaign> campaign_command(
    "driver campaign",
    "See which seeded bugs the suite catches, and which correct changes it passes");

}  // namespace
}  // namespace ipuemu
