#include <unistd.h>

#include <algorithm>
#include <array>

#include "base/error.h"
#include "base/input_files.h"
#include "base/log.h"
#include "base/printable.h"
#include "base/text.h"
#include "cli/subcommand.h"
#include "machine/board/board.h"
#include "machine/firmware/choice.h"
#include "machine/firmware/container_file.h"
#include "machine/server/device_server.h"
#include "machine/trace/event_log.h"
#include "machine/trace/trace_file.h"
#include "testing/conformance/suite.h"

namespace ipuemu {
namespace {

class FirmwarePackCommand : public Subcommand {
 public:
  void declare(Options& options) override {
    options.list("libraries", "LIB",
                 "An ISYS firmware, a PSYS one, both or neither; the reference fills a gap",
                 words_);
    Options::Option& out = options.text("--out", "FILE", "The container", out_);
    out.required = out.writes = true;
    options.text("--board", "NAME|FILE", "Whose chip it is for (default ptl)", board_);
    options.text("--label", "TEXT", "The version that the driver logs (default 0)", version_);
  }

  int run() override {
    const Board board = load_board(board_);
    std::array<PackedModule, 2> modules;
    FirmwareLibraries libraries;
    for (const std::string& word : words_) {
      const Path file = firmware_file(word);
      std::string contents = read_file(file);
      protect_input(file);
      if (is_container(contents)) throw bad_input("{} is a container already", word);
      const IpufwFirmware& firmware =
          libraries.emplace_back(load_firmware({file}).at(0))->firmware();
      modules.at(firmware.subsystem) = {
          std::move(contents), *firmware.name != '\0' ? firmware.name : file.stem().string()};
    }
    firmware_for(board, libraries);
    const std::string container = pack_container(board.chip, modules[0], modules[1], version_);
    make_output_dir(fs::absolute(out_).parent_path());
    if (fs::is_directory(out_)) throw bad_input("--out needs a file, and {} is a folder", out_);
    write_file(out_, container);
    log_info("wrote {}, which the driver knows as {}", out_, container_name_for(board.chip));
    return 0;
  }

 private:
  std::vector<std::string> words_;
  std::string out_;
  std::string board_ = "ptl";
  std::string version_ = "0";
};

class FirmwareInspectCommand : public Subcommand {
 public:
  void declare(Options& options) override {
    options.text("container", "FILE", "One of ours or of Intel's", file_).required = true;
  }

  int run() override {
    const std::string contents = read_file(file_, largest_container_file);
    if (contents.starts_with("\177ELF")) {
      throw bad_input("{} is a library, not a container; `ipuemu firmware pack` makes one", file_);
    }
    const std::vector<ContainerPart> parts = inspect_container(contents, file_);
    fmt::print("{}: {} bytes; its checksum and hashes are right\n{:<12} {:>9} {:>9}\n", file_,
               contents.size(), "entry", "offset", "size");
    for (const ContainerPart& part : parts) {
      fmt::print("{:<12} {:>#9x} {:>9}", part.name, part.offset, part.size);
      if (!part.notes.empty()) fmt::print("  {}", join(part.notes, ", "));
      if (part.placement) {
        fmt::print("; loads at {:#x}, starts at {:#x}", part.placement->load_offset,
                   part.placement->entry_point);
      }
      if (!part.library.empty()) fmt::print("; holds a library");
      fmt::print("\n");
    }
    return 0;
  }

 private:
  std::string file_;
};

class FirmwareTestCommand : public Subcommand {
 public:
  void declare(Options& options) override {
    options
        .list("firmware", "LIB",
              "A library, a packed container, or a reference: ipu7-isys, ipu7-psys", words_)
        .required = true;
    options.list("--case", "NAME", "Run only these cases", chosen_);
    options.flag("--strict", "Fail the advised cases too, which otherwise only warn", strict_);
    options.flag("--gdb", "Wait for a debugger to attach to the firmware", debug_);
    options.text("--trace", "FILE", "Write registers and the firmware's log by name", trace_path_)
        .writes = true;
  }

  int run() override {
    const FirmwareLibraries libraries = load_firmware(words_, debug_);
    if (libraries.empty())
      throw bad_input("there is no firmware library in {}", join(words_, " or "));
    check_names(libraries);
    if (!trace_path_.empty()) trace_.emplace(trace_path_, machine_catalog());
    for (const auto& library : libraries) {
      say(fmt::format("{}: {} firmware, API version {}\n", library->firmware().name,
                      library->role(), library->api_version()));
      for (const ConformanceCase& test : cases_for(*library)) {
        if (chosen_.empty() || std::ranges::count(chosen_, test.name) != 0) judge(test, *library);
      }
    }
    if (trace_) trace_->flush();
    say(fmt::format("{} passed, {} failed, {} warned\n", passed_, failed_, warned_));
    return static_cast<int>(failed_ == 0 ? ExitStatus::success : ExitStatus::scenario_failed);
  }

 private:
  static void say(const std::string& text) { write_all(STDOUT_FILENO, printable(text)); }

  void check_names(const FirmwareLibraries& libraries) const {
    std::vector<std::string> known;
    for (const auto& library : libraries) {
      for (const ConformanceCase& test : cases_for(*library)) known.emplace_back(test.name);
    }
    for (const std::string& name : chosen_) {
      if (std::ranges::count(known, name) != 0) continue;
      throw bad_input("--case: {}", unknown_name("case", name, known));
    }
  }

  void judge(const ConformanceCase& test, const FirmwareLibrary& library) {
    // The log of a whole suite would bury its verdicts.
    EventLog log;
    std::vector<TraceSink*> sinks;
    if (!chosen_.empty()) sinks.push_back(&log);
    if (trace_) {
      trace_->record({{}, EventKind::normal, "conformance", "case", test.name});
      sinks.push_back(&*trace_);
    }
    const std::string problem = run_case(test, library, sinks);
    const bool counts = strict_ || test.level == ConformanceCase::Level::required;
    ++(problem.empty() ? passed_ : counts ? failed_ : warned_);
    // One mistake often fails many cases, and only its time differs.
    const std::string gist = problem.substr(std::min(problem.find('\n'), problem.size()));
    const bool repeats = !problem.empty() && std::exchange(last_gist_, gist) == gist;
    say(fmt::format("{} {}: {}\n{}",
                    problem.empty() ? "pass"
                    : counts        ? "FAIL"
                                    : "warn",
                    test.name, test.rule, prefix_lines("    ", repeats ? "as above" : problem)));
  }

  std::vector<std::string> words_;
  std::vector<std::string> chosen_;
  bool strict_ = false;
  bool debug_ = false;
  std::string trace_path_;
  std::optional<TraceFile> trace_;
  std::string last_gist_;
  unsigned passed_ = 0;
  unsigned failed_ = 0;
  unsigned warned_ = 0;
};

const Registration<FirmwarePackCommand> firmware_pack_command(
    "firmware pack", "Write a firmware container that has nothing of Intel's in it");
const Registration<FirmwareInspectCommand> firmware_inspect_command(
    "firmware inspect", "Check a firmware container and list what it holds");
const Registration<FirmwareTestCommand> firmware_test_command(
    "firmware test", "Run the conformance suite against a firmware, with no VM");

}  // namespace
}  // namespace ipuemu
