#include "cli/suite_arguments.h"

#include <unistd.h>

#include <algorithm>

#include "base/input_files.h"
#include "base/log.h"
#include "base/paths.h"
#include "base/printable.h"
#include "base/process.h"
#include "base/text.h"
#include "testing/report/comparison.h"
#include "testing/report/formats.h"

namespace ipuemu {
namespace {

constexpr std::array report_names{"results.json", "junit.xml", "results.ktap", "reply.txt",
                                  "report.html"};

template <class Element>
void prepend(std::vector<Element>& list, const std::vector<Element>& first) {
  list.insert(list.begin(), first.begin(), first.end());
}

std::string_view colour_of(Verdict verdict) {
  switch (verdict) {
    case Verdict::passed:
      return "32";
    case Verdict::failed:
    case Verdict::flaky:
    case Verdict::error:
      return "1;31";
    default:
      return "33";
  }
}

}  // namespace

Testbed make_testbed(const Scenario& scenario, MachineArguments arguments) {
  const ScenarioMachine& own = scenario.machine;
  if (arguments.scene.empty()) arguments.scene = own.scene;
  if (!arguments.seed) arguments.seed = own.seed;
  arguments.fixes = own.patches;
  GuestOptions& guest = arguments.guest;
  prepend(guest.kernel_arguments, own.kernel_arguments);
  if (std::ranges::count(arguments.given, "--vcpus") == 0) guest.vcpus = own.vcpus;
  guest.iommu = guest.iommu || own.iommu;
  guest.hide_firmware = guest.hide_firmware || own.hide_firmware;
  guest.memory_debugging = guest.memory_debugging || own.memory_debugging;

  Testbed testbed{
      arguments.machine_options(), {}, arguments.waived_checks, !arguments.profile.empty()};
  if (arguments.board.empty() || own.board_stands_in) testbed.machine.board = own.board;
  if (arguments.pace.empty()) testbed.machine.pace = own.pace;
  testbed.guest = arguments.guest_options(testbed.machine.board);
  return testbed;
}

std::string repeat_command(std::vector<std::string> words, const MachineArguments& arguments) {
  const std::optional<Path> in_path = find_program("ipuemu");
  const bool is_this = in_path && fs::equivalent(*in_path, program_path());
  words.insert(words.begin(), is_this ? "ipuemu" : program_path().string());
  words.insert(words.end(), arguments.given.begin(), arguments.given.end());
  return shell_join(words);
}

Path results_file(const Path& place) {
  std::error_code ignored;
  return fs::is_directory(place, ignored) ? place / "results.json" : place;
}

void ReportArguments::declare(Options& options) {
  options.text("--out", "DIR", "Write report.html, results.json, results.ktap and junit.xml here",
               folder);
  options.text("--junit", "FILE", "Write JUnit XML to this file", junit).writes = true;
  options.flag("--ktap", "Print KTAP, and everything else on standard error", ktap);
}

void ReportArguments::prepare() const {
  std::vector<Path> files;
  if (!folder.empty()) {
    make_output_dir(folder);
    for (const char* name : report_names) files.push_back(Path(folder) / name);
  }
  if (!junit.empty()) {
    make_output_dir(fs::absolute(junit).parent_path());
    if (fs::is_directory(junit)) throw bad_input("--junit needs a file, and {} is a folder", junit);
    files.emplace_back(junit);
  }
  for (const Path& file : files) refuse_to_overwrite_input(file);
  for (const Path& file : files) {
    // A link, such as /dev/stdout, says where the report is to go.
    if (fs::is_regular_file(fs::symlink_status(file))) {
      fs::remove(file);
    } else if (fs::is_regular_file(file) && !file.native().starts_with("/dev/")) {
      fs::resize_file(file, 0);
    }
  }
}

void ReportArguments::prepare_after(const std::function<void()>& reading) const {
  try {
    reading();
  } catch (const Error&) {
    prepare();
    throw;
  }
  prepare();
}

void ReportArguments::reserve_space(size_t results) {
  constexpr uint64_t bytes_of_a_result = 512 << 10;
  if (folder.empty() && junit.empty()) return;
  reserve_.emplace(folder.empty() ? fs::absolute(junit).parent_path() : Path(folder),
                   (results + 1) * bytes_of_a_result);
}

void ReportArguments::print(std::string_view text) const {
  write_all(ktap ? STDERR_FILENO : STDOUT_FILENO, printable(text));
}

void ReportArguments::print_result(const ScenarioResult& result,
                                   const std::string& progress) const {
  const int stream = ktap ? STDERR_FILENO : STDOUT_FILENO;
  std::string verdict = fmt::format("{:9}", name_of(result.verdict));
  if (isatty(stream) != 0 && setting("NO_COLOR").empty()) {
    verdict = fmt::format("\033[{}m{}\033[0m", colour_of(result.verdict), verdict);
  }
  std::string details =
      notes_of(result) + (result.is_failure() ? explanation(result) : headline(result));
  if (result.verdict == Verdict::fixed)
    details +=
        "\nif it is fixed for good, take it out of the \"known_bugs\" of the profile or the "
        "scenario";
  write_all(stream, fmt::format("{}{} {} ({:.1f} s)\n{}", progress, verdict, printable(result.name),
                                result.seconds, printable(prefix_lines("    ", details))));
}

void ReportArguments::write(const SuiteResult& suite, Shard shard) {
  if (reserve_) reserve_->release();
  if (ktap) write_all(STDOUT_FILENO, ktap_report(suite));
  std::exception_ptr failed;
  const auto attempt = [&](const Path& file, const std::string& text) {
    try {
      if (!text.empty()) write_file(file, text);
    } catch (const Error&) {
      failed = std::current_exception();
    }
  };
  if (!junit.empty()) attempt(junit, junit_report(suite));
  if (!folder.empty()) {
    const std::array<std::string, report_names.size()> texts{
        json_report(suite, shard), junit_report(suite), ktap_report(suite), reply_text(suite),
        html_report(suite)};
    for (size_t i = 0; i < texts.size(); ++i) attempt(Path(folder) / report_names[i], texts[i]);
  }
  if (failed) std::rethrow_exception(failed);
  if (!folder.empty()) print(fmt::format("report: {}\n", (Path(folder) / "report.html").string()));
}

}  // namespace ipuemu
