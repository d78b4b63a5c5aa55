// Firmware bring-up as a user does it: the tutorial, wrong firmwares, a crash and a debugger.

#include <gmock/gmock.h>

#include "base/paths.h"
#include "base/private_dir.h"
#include "base/text.h"
#include "guest/program.h"
#include "support/example_firmware.h"

namespace ipuemu {
namespace {

using testing::HasSubstr;

/// The shell blocks of one section of a page.
std::string commands_in(const std::string& page, const std::string& heading) {
  const size_t start = page.find("\n## " + heading);
  const std::string section = page.substr(start, page.find("\n## ", start + 1) - start);
  std::string script;
  for (size_t at = 0; (at = section.find("```sh\n", at)) != section.npos;) {
    at += 6;
    script += section.substr(at, section.find("```", at) - at);
  }
  return script;
}

TEST(Firmware, TheTutorialLeadsToAFrame) {
  const PrivateDir folder;
  const Path prefix = folder / "prefix";
  run_checked({{"cmake", "--install", program_path().parent_path(), "--prefix", prefix}});
  const std::string script = commands_in(read_file(source_dir() / "docs/firmware.md"), "Tutorial");
  const ProcessResult result =
      run_process({{"bash", "-ec", script},
                   {"PATH=" + (prefix / "bin").string() + ":" + setting("PATH")},
                   folder.path()});
  ASSERT_EQ(result.status, 0) << result.output << result.errors;
  EXPECT_THAT(result.output, HasSubstr("16 passed, 0 failed"));
  EXPECT_THAT(result.output, HasSubstr("minimal, 1.0"));
  EXPECT_THAT(result.errors, HasSubstr("the minimal firmware is ready"));

  ASSERT_EQ(run_ipuemu({"capture", "--pace", "lockstep", "--no-png", "--out", folder / "reference"})
                .status,
            0);
  EXPECT_TRUE(read_file(folder / "my-firmware/frames/frame-0000.raw") ==
              read_file(folder / "reference/frame-0000.raw"));
}

TEST(Firmware, TheReferencesPassTheWholeSuite) {
  const ProcessResult result =
      run_ipuemu({"firmware", "test", "ipu7-isys", "ipu7-psys", "--strict"});
  EXPECT_EQ(result.status, 0);
  EXPECT_THAT(result.output, HasSubstr("33 passed, 0 failed"));
}

TEST(Firmware, RunsUnderAddressSanitizer) {
  const PrivateDir folder;
  const Path library = build_example_firmware(
      folder / "freed.so", {{"    shut_down(state);", "free(state); shut_down(state);"}},
      {"-fsanitize=address"});
  const ProcessResult result =
      run_ipuemu({"firmware", "test", library, "--case", "frame", "--case", "shutdown"});
  EXPECT_THAT(result.output, HasSubstr("pass frame"));
  EXPECT_THAT(result.output,
              HasSubstr("in interrupt(), AddressSanitizer found heap-use-after-free"));
  EXPECT_THAT(result.errors, HasSubstr("freed by thread"));
}

TEST(Firmware, FiveWrongOnesFailTheSuiteWithTheirDiagnosis) {
  struct Wrong {
    SourceEdits edits;
    const char* verdict;
    const char* diagnosis;
  };
  const PrivateDir folder;
  for (const Wrong& wrong : std::vector<Wrong>{
           {{{"fw->host->interrupt_driver(fw->host->cell);", ""}},
            "FAIL open-close",
            "STREAM_OPEN_DONE for stream 0 is in the queue, but no interrupt came"},
           {{{"READ_INDEX(id), (slot + 1) % queue->capacity", "READ_INDEX(id), slot + 1"}},
            "FAIL many-frames",
            "set queue 4's read index to 40, but it has 40 slots"},
           {{{"response.handle = capture->handle;", ""}},
            "FAIL frame",
            "PIN_DATA_READY echoes handle 0x0"},
           {{{"!command->force && stream->finished != stream->queued", "false"}},
            "FAIL flush",
            "STREAM_FLUSH_ACK came while a frame was being written"},
           {{{"layout = IPUFW_LAYOUT_SWAPPED", "layout = IPUFW_LAYOUT_WIRE"}},
            "FAIL formats",
            "data type 0x1e and frame format 17"}}) {
    const ProcessResult result =
        run_ipuemu({"firmware", "test", build_example_firmware(folder / "wrong.so", wrong.edits)});
    EXPECT_EQ(result.status, 1);
    const std::string first = result.output.substr(result.output.find("FAIL"));
    EXPECT_THAT(first, testing::StartsWith(wrong.verdict));
    EXPECT_THAT(first.substr(0, 400), HasSubstr(wrong.diagnosis));
  }
}

TEST(Firmware, ACrashReachesTheDriverAndTheRunsResultsSurvive) {
  const PrivateDir folder;
  const Path library = build_example_firmware(
      folder / "crash.so",
      {{"fw->stream_count = count", "*(volatile int*)0 = 1; fw->stream_count = count"}});
  ASSERT_EQ(run_ipuemu({"firmware", "pack", library, "--out", folder / "crash.bin"}).status, 0);
  write_file(folder / "board.json", R"({"version": 1, "base": "lnl", "secure": false})");
  const ProcessResult result = run_in_guest(
      "cam -c1 -C1 >/dev/null 2>&1 & until dmesg | grep -q 'boot state'; do sleep 0.3; done; "
      "dmesg >/out/log; find /lib/firmware/ -type f",
      {"--timeout", "120", "--firmware", folder / "crash.bin", "--board", folder / "board.json",
       "--out", folder / "out"});
  EXPECT_EQ(result.status, 121);
  EXPECT_EQ(result.output, "");
  EXPECT_THAT(result.errors, HasSubstr("check firmware.crashed failed"));
  EXPECT_THAT(result.errors, HasSubstr("#0 boot at crash.c:"));
  const std::string log = read_file(folder / "out/log");
  EXPECT_THAT(log, HasSubstr("Name: minimal"));
  EXPECT_THAT(log, HasSubstr("critical boot state error 0xdead0806"));
}

TEST(Firmware, AnIpu6CapturesWithAPackedLibraryAndReplays) {
  const PrivateDir folder;
  const Path file = folder / "adl.bin";
  ASSERT_EQ(run_ipuemu({"firmware", "pack", "ipu6-isys", "--board", "adl", "--out", file}).status,
            0);
  const ProcessResult result =
      run_ipuemu({"capture", "--board", "adl", "--firmware", file, "--frames", "3", "--no-png",
                  "--record", folder / "run.rec", "--out", folder / "frames"});
  EXPECT_EQ(result.status, 0) << result.errors;
  EXPECT_THAT(run_ipuemu({"replay", folder / "run.rec", "--firmware", file}).output,
              testing::StartsWith("identical"));
}

TEST(Firmware, TheCseRefusesADamagedContainer) {
  const PrivateDir folder;
  const Path file = folder / "damaged.bin";
  ASSERT_EQ(run_ipuemu({"firmware", "pack", "--out", file}).status, 0);
  std::string contents = read_file(file);
  contents[contents.rfind("reference")] = 'R';
  write_file(file, contents);
  const ProcessResult inspected = run_ipuemu({"firmware", "inspect", file});
  EXPECT_EQ(inspected.status, 2);
  EXPECT_THAT(inspected.errors, HasSubstr("the hash of its isys module is wrong"));
  const ProcessResult result = run_in_guest("dmesg", {"--container", file});
  EXPECT_EQ(result.status, 121);
  EXPECT_THAT(result.errors, HasSubstr("check cse.container failed"));
  EXPECT_THAT(result.output, HasSubstr("CSE authenticate_run failed"));
}

TEST(Firmware, StopsAtABreakpointForLongerThanTheWatchdogAllows) {
  const PrivateDir folder;
  BackgroundRun suite(
      ipuemu_command({"firmware", "test", build_example_firmware(folder / "mine.so"), "--gdb",
                      "--case", "boot", "--case", "frame"}));
  ASSERT_TRUE(suite.wait_for("gdb -p ") && suite.wait_for("\n"));
  const std::string pid = split(suite.text().substr(suite.text().find("gdb -p ") + 7), '\n')[0];
  const ProcessResult gdb = run_process(
      {{"gdb", "-nx", "-batch", "-p", pid, "-ex", "break open_stream", "-ex", "continue", "-ex",
        "print fw->stream_count", "-ex", "shell sleep 1", "-ex", "delete", "-ex", "detach"}});
  EXPECT_THAT(gdb.output, HasSubstr("$1 = 16")) << gdb.errors;
  EXPECT_EQ(suite.finish(), 0) << suite.text();
}

}  // namespace
}  // namespace ipuemu
