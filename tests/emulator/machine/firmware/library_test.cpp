// Wrong firmwares are the tutorial's with one mistake each.

#include "machine/firmware/library.h"

#include <gmock/gmock.h>

#include <algorithm>

#include "base/error.h"
#include "base/private_dir.h"
#include "machine/board/board.h"
#include "machine/firmware/choice.h"
#include "support/example_firmware.h"
#include "testing/conformance/rig.h"

namespace ipuemu {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::ThrowsMessage;

const std::string ready_line = "set(fw, BOOT(STATE), IPUFW_STATE_READY);";

class FirmwareLibraryTest : public testing::Test {
 protected:
  std::shared_ptr<const FirmwareLibrary> build(const SourceEdits& edits,
                                               const Arguments& options = {}) {
    return load_firmware({build_example_firmware(folder / "mine.so", edits, options)}).at(0);
  }

  static const ConformanceCase& find_case(const FirmwareLibrary& library, std::string_view name) {
    const auto cases = cases_for(library);
    return cases[std::ranges::find(cases, name, &ConformanceCase::name) - cases.begin()];
  }

  const PrivateDir folder;
};

TEST_F(FirmwareLibraryTest, OneOfVersion1StillWorks) {
  const auto library = build(
      {{"fw->host->spend_cycles(fw->host->cell, 900);", "if (fw->host->api_version != 1) abort();"},
       {"fw->host->log(", "// "},
       {".family = ipufw_family_ipu7,", ""},
       {".subsystem = ipufw_subsystem_isys", ""},
       // What follows the shorter struct must not be taken for its later fields.
       {"return &firmware;",
        "static struct { IpufwFirmware known; long more[2]; } old = "
        "{.more = {-1, -1}}; old.known = firmware; return &old.known;"}},
      {"-I", source_dir() / "tests/emulator/machine/firmware/version-1"});
  EXPECT_EQ(library->api_version(), 1U);
  EXPECT_EQ(library->role(), "IPU7 ISYS");
  EXPECT_EQ(run_case(find_case(*library, "frame"), *library), "");
}

TEST_F(FirmwareLibraryTest, WhatIsNoFirmwareIsRefused) {
  const auto refused = [&](const SourceEdits& edits, const char* reason) {
    EXPECT_THAT([&] { build(edits); },
                ThrowsMessage<Error>(AllOf(HasSubstr("mine.so"), HasSubstr(reason))));
  };
  refused({{"ipufw_firmware(void)", "other(void)"}}, "does not export ipufw_firmware()");
  refused({{"= IPUFW_API_VERSION", "= 99"}}, "API version 99");
  refused({{".stop = on_stop,", ""}}, "lacks one of the handlers");
  refused({{"return &firmware;", "abort();"}}, "SIGABRT");
  write_file(folder / "notes.txt", "hello");
  EXPECT_THAT([&] { load_firmware({folder / "notes.txt"}); },
              ThrowsMessage<Error>(HasSubstr("neither a shared library nor")));
  EXPECT_THAT([] { load_firmware({"ipu7-isis"}); }, ThrowsMessage<Error>(HasSubstr("'ipu7-isys'")));
  EXPECT_THAT([] { firmware_for(load_board("ptl"), load_firmware({"ipu7-isys", "ipu7-isys"})); },
              ThrowsMessage<Error>(HasSubstr("a second IPU7 ISYS")));
  EXPECT_THAT([&] { firmware_for(load_board("ptl"), {build({{"family_ipu7", "family_ipu6"}})}); },
              ThrowsMessage<Error>(HasSubstr("IPU6 ISYS firmware, but board ptl")));
}

TEST_F(FirmwareLibraryTest, AFaultExcusesOnlyTheHandlerInWhichItFires) {
  const auto library =
      build({{"fw->host->spend_cycles(fw->host->cell, 900);",
              R"(fw->host->fault_fires(0, "my.fault", 0); set(fw, READ_INDEX(1), 0);
           if (command->type == stream_flush) fw->host->check_failed(0, "my.rule", "No.");)"},
             {"static const IpufwFirmware firmware = {",
              R"(static const IpufwDeclaration mine[] = {{ipufw_declare_fault, "my.fault", "Mine"},
               {ipufw_declare_check, "my.rule", "[reported] Mine"}};
           static const IpufwFirmware firmware = {.declarations = mine, .declaration_count = 2,)"}});
  Rig rig(find_case(*library, "boot"), *library);
  rig.driver.prepare(true);
  rig.driver.boot(rig.driver.boot_config());
  rig.simulation().faults().arm({.name = "my.fault"});
  rig.driver.open_stream(0, {});
  EXPECT_THAT(rig.simulation().take_findings(), testing::IsEmpty());
  rig.driver.send(0, TestDriver::flush);
  const std::vector<Finding> findings = rig.simulation().take_findings();
  ASSERT_EQ(findings.size(), 2U);
  EXPECT_EQ(findings[0].check, "firmware.queue");
  EXPECT_THAT(describe(findings[1]), AllOf(HasSubstr("my.rule"), HasSubstr("rule is reported")));
}

struct Mistake {
  const char* name;
  SourceEdits edits;
  const char* failing_case;
  std::vector<std::string> diagnosis;
};

void PrintTo(const Mistake& mistake, std::ostream* out) { *out << mistake.name; }

struct WrongFirmwareTest : FirmwareLibraryTest, testing::WithParamInterface<Mistake> {};

TEST_P(WrongFirmwareTest, IsDiagnosed) {
  const auto library = build(GetParam().edits);
  const std::string problem = run_case(find_case(*library, GetParam().failing_case), *library);
  for (const std::string& words : GetParam().diagnosis) EXPECT_THAT(problem, HasSubstr(words));
}

INSTANTIATE_TEST_SUITE_P(
    Mistakes, WrongFirmwareTest,
    testing::Values(
        Mistake{"NeverReady", {{ready_line, ""}}, "boot", {"ended in state 0x57a7d000"}},
        Mistake{"ReadyBeforeIndices",
                {{"fw->stream_count = count", ready_line + "fw->stream_count = count"}},
                "boot",
                {"firmware.handshake", "QUEUE_INDICES = 0x0", "boot at mine.c:"}},
        Mistake{"InactiveButRunning",
                {{"fw->host->halt(fw->host->cell, ipufw_halt_clean);", ""}},
                "shutdown",
                {"firmware.handshake", "went on running"}},
        Mistake{"KeepsOldIndices",
                {{"set(fw, READ_INDEX(queue), 0);", ""}},
                "reboot",
                {"Set both to 0"}},
        Mistake{"IndexBeforeToken",
                {{"fw->host->write_memory(",
                  "set(fw, WRITE_INDEX(0), slot + 1); fw->host->write_memory("}},
                "open-close",
                {"firmware.queue", "which it has not written", "respond at mine.c:"}},
        Mistake{"MovesTheDriversIndex",
                {{"set(fw, READ_INDEX(id),", "set(fw, WRITE_INDEX(id),"}},
                "open-close",
                {"firmware.queue", "that one is the driver's"}},
        Mistake{"OverrunsTheQueue",
                {{"used + pin_count + 1 < capacity", "true"}},
                "full-queue",
                {"firmware.queue", "past the driver's"}},
        Mistake{"WritesOutsideItsQueues",
                {{"cell, address, &response", "cell, address + 4096, &response"}},
                "open-close",
                {"firmware.address", "in none of its queues"}},
        Mistake{"FollowsAWildPointer",
                {{"fetch(fw, command->payload, config",
                  "fetch(fw, command->payload ^ 0x40000000, config"}},
                "open-close",
                {"firmware.address", "no address from the driver", "open_stream at mine.c:"}},
        Mistake{"TouchesPsys",
                {{ready_line, "set(fw, IPUFW_PS_DMEM, 1);"}},
                "boot",
                {"firmware.register", "offset 0x100000"}},
        Mistake{"QueuesOnAStoppedDma",
                {{"IPUFW_STREAM_ENABLE |", ""}},
                "frame",
                {"firmware.register", "Set ENABLE"}},
        Mistake{"UsesANinthTimer",
                {{"boot_timer, 2000000", "8, 2000000"}},
                "boot",
                {"firmware.api", "timer 8"}},
        Mistake{"UsesAnUndeclaredName",
                {{ready_line, "fw->host->trace(fw->host->cell, \"my.event\", 0);"}},
                "boot",
                {"firmware.api", "'my.event'"}},
        Mistake{"WrongSize",
                {{"input->height << 16", "(input->height - 1) << 16"}},
                "frame",
                {"the firmware brought this about", "isys.frame-size"}},
        Mistake{
            "SameTimestamp",
            {{"Response response = {.stream", "#define get(a, b) 1\nResponse response = {.stream"},
             {"const bool dropped", "\n#undef get\nconst bool dropped"}},
            "many-frames",
            {"Give each frame its own"}},
        Mistake{"HidesDamage",
                {{"dropped ? frame_dropped : bad_frame", "dropped ? frame_dropped : 0"}},
                "damaged-frame",
                {"without an error"}},
        Mistake{"CrashesInStop",
                {{"free(state);", "abort();"}},
                "shutdown",
                {"in stop(), it got SIGABRT"}}),
    [](const auto& test) { return test.param.name; });

struct Demise {
  const char* name;
  const char* code;  ///< Runs in boot(), in place of the step to READY.
  uint32_t state;
  std::vector<std::string> report;
  Arguments options{};
};

void PrintTo(const Demise& demise, std::ostream* out) { *out << demise.name; }

struct DyingFirmwareTest : FirmwareLibraryTest, testing::WithParamInterface<Demise> {};

TEST_P(DyingFirmwareTest, LeavesACriticalStateAndABacktraceAndBootsAgain) {
  // It dies only while the boot configuration has the usual 17 input queues. Timer 7 never rests.
  const auto library = build(
      {{ready_line, fmt::format("if (count == 20) {{ {} }} else {}", GetParam().code, ready_line)},
       {"if (timer == retry_timer)",
        "if (timer == 7) ((Firmware*)state)->host->start_timer(0, 7, 0); if (timer == "
        "retry_timer)"}},
      GetParam().options);
  Rig rig(find_case(*library, "boot"), *library);
  rig.driver.prepare(true);
  TestDriver::Bytes config = rig.driver.boot_config();
  rig.driver.boot(config);
  rig.simulation().run_for(50ms);
  EXPECT_EQ(rig.driver.boot_state(), GetParam().state);
  const std::vector<Finding> findings = rig.simulation().take_findings();
  ASSERT_EQ(findings.size(), 1U);
  for (const std::string& words : GetParam().report)
    EXPECT_THAT(describe(findings[0]), HasSubstr(words));

  put(config, 274, 16, 2);
  EXPECT_EQ(rig.driver.boot(config), TestDriver::ready);
}

constexpr uint32_t exception_state = 0xdead0806;
constexpr uint32_t watchdog_state = 0xdead0401;
constexpr const char* in_boot = "boot at mine.c:";

INSTANTIATE_TEST_SUITE_P(
    Causes, DyingFirmwareTest,
    testing::Values(
        Demise{
            "NullPointer",
            "*(volatile int*)8 = 1;",
            exception_state,
            {"firmware.crashed", "ISYS firmware crashed: in timer(), it got SIGSEGV at address 0x8",
             "#0 boot at mine.c:", "#1 on_timer at mine.c:"}},
        Demise{"NullCall", "((void (*)(void))0)();", exception_state, {"SIGSEGV", in_boot}},
        Demise{"StackOverflow",
               "void dive(void) { dive(); } dive();",
               exception_state,
               {"SIGSEGV", "dive"}},
        Demise{"BadPointerToTheHost",
               "fw->host->write_memory(0, address, (void*)8, 4);",
               exception_state,
               {"SIGSEGV", in_boot}},
        Demise{"Exit", "exit(0);", exception_state, {"ended its process", in_boot}},
        Demise{"Panic",
               "fw->host->panic(0, ipufw_panic_exception, \"no way\");",
               exception_state,
               {"crashed: no way", in_boot}},
        Demise{"EndlessLoop",
               "for (;;);",
               watchdog_state,
               {"firmware.watchdog", "its timer() did not return", in_boot}},
        Demise{"Sleep",
               "unsigned sleep(unsigned); sleep(1000);",
               watchdog_state,
               {"did not return", in_boot}},
        Demise{"EndlessPolling",
               "while (get(fw, BOOT(STATE)));",
               watchdog_state,
               {"Time stands still", in_boot}},
        Demise{"TimerStorm", "fw->host->start_timer(0, 7, 0);", watchdog_state, {"2000 handlers"}},
        Demise{"HeapOverflow",
               "((char*)(fw + 1))[0] = 1;",
               exception_state,
               {"AddressSanitizer found heap-buffer-overflow (WRITE of size 1)", in_boot},
               // With no runtime of its own, it suits a runner that has one too.
               {"-fsanitize=address", "-nodefaultlibs"}}),
    [](const auto& test) { return test.param.name; });

}  // namespace
}  // namespace ipuemu
