#include "cli/suite_arguments.h"

#include <unistd.h>

#include <algorithm>

#include "base/log.h"
#include "base/paths.h"
#include "base/printable.h"
#include "base/process.h"
#include "base/text.h"
#include "testing/report/formats.h"

namespace ipuemu {
namespace {

template <class Element>
void prepend(std::vector<Element>& list, const std::vector<Element>& first) {
  list.insert(list.begin(), first.begin(), first.end());
}

std::string_view colour_of(Verdict verdict) {
  switch (verdict) {
    case Verdict::passed:
      return "32";
    case Verdict::failed:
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
  prepend(arguments.patches, own.patches);
  GuestOptions& guest = arguments.guest;
  prepend(guest.kernel_arguments, own.kernel_arguments);
  if (std::ranges::count(arguments.given, "--vcpus") == 0) guest.vcpus = own.vcpus;
  guest.iommu = guest.iommu || own.iommu;
  guest.hide_firmware = guest.hide_firmware || own.hide_firmware;
  guest.memory_debugging = guest.memory_debugging || own.memory_debugging;

  Testbed testbed{arguments.machine_options(), {}, arguments.waived_checks};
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

void ReportArguments::declare(Options& options) {
  options.text("--out", "DIR", "Write report.html, results.json, results.ktap and junit.xml here",
               folder);
  options.text("--junit", "FILE", "Write JUnit XML to this file", junit);
  options.flag("--ktap", "Print KTAP, and everything else on standard error", ktap);
}

void ReportArguments::prepare() const {
  if (!folder.empty()) make_output_dir(folder);
  if (junit.empty()) return;
  make_output_dir(fs::absolute(junit).parent_path());
  if (fs::is_directory(junit)) throw bad_input("--junit needs a file, and {} is a folder", junit);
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
    details += "\nif it is fixed for good, take it out of \"known_bugs\"";
  write_all(stream, fmt::format("{}{} {} ({:.1f} s)\n{}", progress, verdict, printable(result.name),
                                result.seconds, printable(prefix_lines("    ", details))));
}

void ReportArguments::write(const SuiteResult& suite) const {
  if (ktap) write_all(STDOUT_FILENO, ktap_report(suite));
  if (!junit.empty()) write_file(junit, junit_report(suite));
  if (folder.empty()) return;
  const Path out = folder;
  write_file(out / "report.html", html_report(suite));
  write_file(out / "results.json", json_report(suite));
  write_file(out / "results.ktap", ktap_report(suite));
  write_file(out / "junit.xml", junit_report(suite));
  print(fmt::format("report: {}\n", (out / "report.html").string()));
}

}  // namespace ipuemu
