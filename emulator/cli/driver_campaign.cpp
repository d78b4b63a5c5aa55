#include <algorithm>
#include <cstdio>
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
#include "testing/report/formats.h"

namespace ipuemu {
namespace {

struct SuiteRun {
  ExitStatus status{};
  std::string scenario;  ///< The first that failed.
  std::string cause;
};

class Campaign : public Subcommand {
  void declare(Options& options) override {
    options.list("BUG", "BUG", "A bug's name, or an area such as mmu (all)", names_);
    options.text("--bugs", "FILE", "Your own list of bugs", bugs_file_);
    options.text("--board", "NAME|FILE", "The board whose chip's driver gets them (ptl)", board_);
    options.text("--tag", "T", "The scenarios to run (smoke)", tag_);
    options.list("--scenario", "SCENARIO", "Run these in place of a tag", scenarios_);
    options.integer("--jobs", "Scenarios to run at once", jobs_, 1, 256);
    options.text("--out", "DIR", "Keep each bug's report here", out_);
    options.flag("--list", "Only check that the bugs fit the source, and list them", list_);
  }

  int run() override {
    const std::vector<SeededBug> bugs = chosen_bugs();
    const SourceFiles stock = stock_driver_sources(choose_kernel({}), driver());
    for (const SeededBug& bug : bugs) seed_bug(stock, bug);
    if (list_) {
      for (const SeededBug& bug : bugs) fmt::print("{:26} {}\n", bug.name, bug.summary);
      return 0;
    }

    // One lasting folder keeps the builds incremental, within a campaign and between them.
    const Path folder = workshop_dir() / "campaign";
    const FileLock lock(folder.string() + ".lock", "waiting for another campaign");
    const PrivateDir scratch;
    const Path reports = out_.empty() ? scratch.path() : Path(out_);
    make_output_dir(reports);

    // A scenario that fails anyway would seem to catch every bug.
    std::set<std::string> trusted;
    const auto verify = [&](const std::string& scenario) {
      if (!trusted.insert(scenario).second) return;
      log_info("checking that {} passes without a bug", scenario);
      mirror_sources(stock, folder);
      const SuiteRun result = run_suite({scenario}, folder, reports / ".unchanged" / scenario);
      if (result.status != ExitStatus::success) {
        throw failure("a scenario fails without any bug: {}", result.cause);
      }
    };

    size_t caught = 0;
    bool as_expected = true;
    fmt::print("| Bug | Verdict | Cause named |\n|---|---|---|\n");
    for (const SeededBug& bug : bugs) {
      mirror_sources(seed_bug(stock, bug), folder);
      const SuiteRun result = run_suite(scenarios_.empty() ? Arguments{"--tag", tag_} : scenarios_,
                                        folder, reports / bug.name);
      const bool is_caught = result.status == ExitStatus::scenario_failed;
      const bool is_missed = result.status == ExitStatus::success;
      if (is_caught) verify(result.scenario);
      caught += is_caught ? 1 : 0;
      as_expected = as_expected && (is_caught || (is_missed && !bug.invisible.empty()));
      const char* otherwise = is_missed ? "missed" : "not run";
      fmt::print("| {} | {} | {} |\n", bug.name, is_caught ? "caught" : otherwise,
                 is_missed ? bug.invisible : result.cause);
      std::fflush(stdout);
    }
    fmt::print("\nCaught {} of {}.\n", caught, bugs.size());
    return static_cast<int>(as_expected ? ExitStatus::success : ExitStatus::scenario_failed);
  }

  DriverProfile driver() const { return stock_profile({}, load_board(board_)); }

  std::vector<SeededBug> chosen_bugs() const {
    std::vector<SeededBug> all = parse_seeded_bugs(
        read_json_file(bugs_file_.empty() ? driver().seeded_bugs.string() : bugs_file_));
    if (names_.empty()) return all;
    std::vector<SeededBug> chosen;
    for (const std::string& name : names_) {
      const size_t before = chosen.size();
      for (const SeededBug& bug : all) {
        if (bug.name == name || bug.name.starts_with(name + '.')) chosen.push_back(bug);
      }
      if (chosen.size() == before) throw bad_input("{}", unknown_name("bug", name, names_of(all)));
    }
    return chosen;
  }

  SuiteRun run_suite(Arguments test, const Path& folder, const Path& report) const {
    test.insert(test.begin(),
                {program_path(), "test", "--driver", folder, "--out", report, "--fail-fast"});
    // The scenarios bring boards of their own for the default board's driver.
    if (driver().generations != stock_profile({}, load_board("ptl")).generations) {
      test.insert(test.end(), {"--board", board_});
    }
    if (jobs_ != 0) test.insert(test.end(), {"--jobs", std::to_string(jobs_)});
    make_output_dir(report);
    const ProcessResult process = run_process({test});
    write_file(report / "output.txt", process.output + process.errors);

    SuiteRun run{static_cast<ExitStatus>(process.status), "",
                 std::string(trim(last_lines(process.errors, 3)))};
    if (run.status == ExitStatus::scenario_failed) {
      const Path file = report / "results.json";
      for (const ScenarioResult& result : parse_json_report(read_file(file), file)) {
        if (result.verdict != Verdict::failed || !run.scenario.empty()) continue;
        run.scenario = result.name;
        run.cause = result.name + ": " + headline(result);
      }
    }
    std::ranges::replace(run.cause, '\n', ' ');
    std::ranges::replace(run.cause, '|', '/');
    return run;
  }

  std::vector<std::string> names_;
  std::vector<std::string> scenarios_;
  std::string bugs_file_;
  std::string board_ = "ptl";
  std::string tag_ = "smoke";
  unsigned jobs_ = 0;
  std::string out_;
  bool list_ = false;
};

const Registration<Campaign> campaign_command(
    "driver campaign", "Seed bugs in the stock driver and see which are caught");

}  // namespace
}  // namespace ipuemu
