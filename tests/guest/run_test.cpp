#include <fcntl.h>
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <pty.h>
#include <unistd.h>

#include <csignal>
#include <random>
#include <thread>

#include "base/private_dir.h"
#include "base/socket.h"
#include "base/text.h"
#include "guest/program.h"

namespace ipuemu {
namespace {

using testing::HasSubstr;
using testing::IsEmpty;

/// Runs with a temporary folder of their own, so that what they leave behind can be seen.
class Program : public testing::Test {
 protected:
  Program() { fs::create_directory(temporary); }

  Command isolated(const Arguments& arguments) const {
    Command command = ipuemu_command(arguments);
    command.environment = {"TMPDIR=" + temporary.string(), "IPUEMU_OFFLINE=1"};
    return command;
  }

  ProcessResult control(Arguments words) const {
    words.insert(words.begin(), "control");
    return run_process(isolated(words));
  }

  /// The files in that folder and the watched children that are still there after a while.
  std::vector<std::string> leftovers() const {
    std::vector<std::string> found;
    for (int tries = 0; tries == 0 || (!found.empty() && tries < 100); ++tries) {
      std::this_thread::sleep_for(std::chrono::milliseconds(100));
      found.clear();
      for (const Path& file : fs::directory_iterator(temporary)) found.push_back(file);
      for (const pid_t child : children) {
        std::error_code gone;
        const Path program = fs::read_symlink("/proc/" + std::to_string(child) + "/exe", gone);
        if (!gone) found.push_back(program);
      }
    }
    return found;
  }

  /// Notes the run's children for leftovers(), and returns the last, which is QEMU.
  pid_t watch_children(BackgroundRun& run) {
    const std::string pid = std::to_string(run.process().pid());
    for (const std::string& child :
         split(read_file(fmt::format("/proc/{0}/task/{0}/children", pid)), ' ')) {
      children.push_back(std::stoi(child));
    }
    return children.back();
  }

  PrivateDir folder;
  Path temporary = folder / "a b,c";
  std::vector<pid_t> children;
};

TEST_F(Program, RunPassesStreamsFilesAndStatusThroughWithoutTheNetwork) {
  std::string noise(3'000'000, 0);
  std::generate(noise.begin(), noise.end(), std::minstd_rand(1));  // NOLINT: repeatable on purpose
  fs::create_directories(folder / "my data/empty");
  write_file(folder / "my data/noise", noise);
  write_file(folder / "tool",
             "#!/bin/sh\nprintf '[%s]' \"$@\" >&2; cat; cp -r '/in/my data' /out; exit 42");
  fs::permissions(folder / "tool", fs::perms::owner_all);

  Command command =
      isolated({"run", "--in", folder / "my data/", "--in", folder / "tool", "--out",
                folder / "out", "--", "/in/tool", "a b", "", "--board", "$HOME", "[x,y]"});
  const Fd input(open((folder / "my data/noise").c_str(), O_RDONLY));
  command.input = input.get();
  const ProcessResult run = run_process(command);
  EXPECT_EQ(run.status, 42);
  EXPECT_EQ(run.errors, "[a b][][--board][$HOME][[x,y]]");
  EXPECT_TRUE(run.output == noise) << run.output.size();
  EXPECT_TRUE(read_file(folder / "out/my data/noise") == noise);
  EXPECT_TRUE(fs::is_directory(folder / "out/my data/empty"));
  EXPECT_THAT(leftovers(), IsEmpty());
}

TEST_F(Program, RunObeysModuleArgumentsAndSaysWhyItSkipsTheIdleChecks) {
  const ProcessResult run = run_in_guest(
      "cut -d' ' -f1 /proc/modules; grep ' =p ' /proc/dynamic_debug/control | grep -o ' .intel[^ "
      "]*';"
      "echo on >/sys/bus/pci/devices/0000:00:05.0/power/control",
      {"--append", "modprobe.blacklist=at24 module_blacklist=videobuf2_v4l2", "--append",
       R"(intel_ipu7.dyndbg="func ipu7_boot_start_fw +p")"});
  EXPECT_EQ(run.status, 0);
  EXPECT_THAT(run.output, HasSubstr("ov13b10"));
  for (const char* held_back : {"at24", "videobuf2_v4l2", "intel_ipu7_isys"}) {
    EXPECT_THAT(run.output, testing::Not(HasSubstr(held_back)));
  }
  EXPECT_THAT(run.output, HasSubstr("[intel_ipu7]ipu7_boot_start_fw"));
  EXPECT_THAT(
      run.errors,
      HasSubstr(
          "the idle checks were skipped, because /sys/bus/pci/devices/0000:00:05.0/power/control"));
}

TEST_F(Program, RunFailsIfNoneOfTheUsersModulesBinds) {
  fs::create_directory(folder / "idle");
  write_file(folder / "idle/Makefile", "obj-m := idle.o\n");
  write_file(folder / "idle/idle.c", R"(#include <linux/module.h>
#include <linux/platform_device.h>
static struct platform_driver idle = { .driver.name = "idle" };
module_platform_driver(idle);
MODULE_LICENSE("GPL");
MODULE_DESCRIPTION("A driver of nothing");
)");
  const ProcessResult run = run_in_guest("echo ran", {"--driver", folder / "idle"});
  EXPECT_EQ(run.output, "ran\n");
  EXPECT_EQ(run.status, 125);
  EXPECT_THAT(run.errors, HasSubstr("idle was loaded but bound no device"));
}

TEST_F(Program, AChangeChoosesItsBoardAndRefusesOneThatHasNoUseForIt) {
  const std::string patch = "--patch=ipu6-enable-each-pad";
  // The unknown camera ends it before the boot.
  EXPECT_THAT(run_ipuemu({"capture", patch, "--camera=none", "--out", temporary}).errors,
              HasSubstr("using board adl"));
  for (const Arguments& arguments :
       std::vector<Arguments>{{"capture", patch, "--board=ptl", "--out", temporary},
                              {"run", patch, "--board=ptl", "true"},
                              {"shell", patch, "--board=ptl"}}) {
    const ProcessResult run = run_ipuemu(arguments);
    EXPECT_EQ(run.status, 2) << arguments[0];
    EXPECT_THAT(run.errors, HasSubstr("ptl uses none of the changed modules"));
  }
}

TEST_F(Program, RunEndsAtAPanicWithTheKernelsReport) {
  const ProcessResult run = run_in_guest("echo c >/proc/sysrq-trigger", {"--bare"});
  EXPECT_EQ(run.status, 120);
  EXPECT_THAT(run.errors, HasSubstr("Kernel panic - not syncing: sysrq triggered crash"));
  EXPECT_THAT(run.errors, HasSubstr("sysrq_handle_crash"));
  EXPECT_EQ(run.output, "");
}

TEST_F(Program, RunEndsAtAHangWithTheBlockedTaskAndKeepsItsFiles) {
  const ProcessResult run = run_in_guest(
      "echo kept >/out/note; mkdir /a; exec 3<>/dev/fuse; "
      "mount -t fuse -o fd=3,rootmode=40000,user_id=0,group_id=0 unanswered /a; /bin/touch /a/x",
      {"--bare", "--timeout", "10", "--out", folder / "out"});
  EXPECT_EQ(run.status, 124);
  EXPECT_THAT(run.errors, HasSubstr("timed out after 10 s"));
  EXPECT_THAT(run.errors, HasSubstr("task:touch"));
  EXPECT_EQ(read_file(folder / "out/note"), "kept\n");
}

TEST_F(Program, RunsSideBySideLeaveNothingHoweverTheyEnd) {
  const Arguments waiting{"run",   "--board",      "lnl",
                          "--out", folder / "out", "--",
                          "sh",    "-c",           "echo kept >/out/note; echo up; sleep 999"};
  BackgroundRun interrupted(isolated(waiting));
  BackgroundRun killed(isolated(waiting));
  BackgroundRun orphaned(isolated(waiting));
  for (BackgroundRun* run : {&interrupted, &killed, &orphaned}) {
    ASSERT_TRUE(run->wait_for("up\n")) << run->text();
  }
  watch_children(interrupted);
  watch_children(killed);
  kill(watch_children(orphaned), SIGKILL);
  interrupted.process().signal(SIGINT);
  killed.process().signal(SIGKILL);

  EXPECT_EQ(interrupted.finish(), 128 + SIGINT);
  EXPECT_EQ(read_file(folder / "out/note"), "kept\n");
  EXPECT_EQ(killed.finish(), 128 + SIGKILL);
  EXPECT_EQ(orphaned.finish(), 125);
  EXPECT_THAT(orphaned.text(), HasSubstr("QEMU died of signal 9"));
  EXPECT_THAT(leftovers(), IsEmpty());
}

TEST_F(Program, ShellTakesKeysAndLiveFaultsAndRestoresTheTerminal) {
  int keyboard = -1;
  int terminal = -1;
  const winsize size{31, 97, 0, 0};
  ASSERT_EQ(openpty(&keyboard, &terminal, nullptr, nullptr, &size), 0);
  const std::array owned{Fd(keyboard), Fd(terminal)};
  Command command = isolated({"shell"});
  command.input = terminal;
  BackgroundRun shell(command);
  ASSERT_TRUE(shell.wait_for("guest:/# ")) << shell.text();

  write_all(keyboard, "PS1=ag''ain:; sh -c 'stty size; exec sleep 999'\n");
  ASSERT_TRUE(shell.wait_for("31 97")) << shell.text();
  EXPECT_EQ(control({"inject", "i2c.arbitration-lost,times=always"}).status, 0);
  write_all(keyboard, "\003");
  ASSERT_TRUE(shell.wait_for("again:")) << shell.text();
  write_all(keyboard, "head -c1 /sys/bus/nvmem/devices/i2c*/nvmem; echo sta''tus $?\n");
  ASSERT_TRUE(shell.wait_for("status ")) << shell.text();
  EXPECT_THAT(control({"faults"}).output, testing::ContainsRegex("arbitration-lost.*fired [1-9]"));
  EXPECT_EQ(control({"clear"}).status, 0);

  write_all(keyboard, "exit 3\n");
  EXPECT_EQ(shell.finish(), 3) << shell.text();
  EXPECT_THAT(shell.text(), HasSubstr("status 1"));
  termios mode{};
  tcgetattr(terminal, &mode);
  EXPECT_NE(mode.c_lflag & ICANON, 0U);
}

TEST_F(Program, ServeSurvivesAMalformedMessageAndTakesLiveCommands) {
  EXPECT_THAT(control({"probes"}).errors, HasSubstr("no `ipuemu shell` or `ipuemu serve`"));
  BackgroundRun serve(isolated({"serve"}));
  ASSERT_TRUE(serve.wait_for("}}'\n")) << serve.text();
  const size_t path = serve.text().find(temporary, serve.text().find(R"("addr":"05.0")"));
  const Fd client = connect_to(serve.text().substr(path, serve.text().find('"', path) - path));
  ASSERT_TRUE(client);
  write_all(client.get(), std::string(64, '\xff'));
  EXPECT_TRUE(serve.wait_for("4294967295")) << serve.text();

  EXPECT_THAT(control({"probes"}).output, HasSubstr("isys.powered = 0"));
  EXPECT_EQ(control({"scene", "flat"}).status, 0);
  EXPECT_EQ(control({"brightness", "0.5"}).status, 0);
  for (const Arguments& wrong :
       {Arguments{"brightness", "-1"}, {"scene", "none"}, {"inject", "x"}, {"dance"}}) {
    EXPECT_EQ(control(wrong).status, 2) << wrong[0];
  }
  serve.process().signal(SIGINT);
  EXPECT_EQ(serve.finish(), 0) << serve.text();
  EXPECT_THAT(leftovers(), IsEmpty());
}

TEST_F(Program, NoCommandReplacesItsInput) {
  const Path file = folder / "clip.png";
  const Path link = folder / "link.png";
  write_file(file, "YUV4MPEG2 W4 H2 F30:1 Cmono\nFRAME\n12345678");
  fs::create_symlink(file, link);
  for (const Arguments& arguments : std::vector<Arguments>{
           {"test", file, "--trace", link},
           {"serve", "--scene", file, "--record=" + link.string()},
           {"serve", "--scene", folder.path(), "--trace", link},
           {"-q", "run", "--in", file, "--trace", link, "--", "true"},
           {"run", "--patch", folder / "clip.png", "--record", link, "--", "true"},
           {"isp", file, "--out", link},
           {"firmware", "pack", "--board", file, "--out", link},
           {"firmware", "test", file, "--trace", link}}) {
    const ProcessResult run = run_process(isolated(arguments), std::chrono::seconds(30));
    EXPECT_EQ(run.status, 2) << shell_join(arguments);
    EXPECT_THAT(run.errors, HasSubstr("would replace the input"));
  }
  EXPECT_THAT(read_file(file), testing::EndsWith("12345678"));
}

TEST_F(Program, APatchOptionTakesTheFilesOfAShellPatternButNoScenario) {
  for (const char* name : {"1.patch", "2.patch"}) write_file(folder / name, "From: a\n");
  write_file(folder / "scenario", "// A comment\n{}");
  const auto errors_with = [&](const char* name) {
    return run_ipuemu({"capture", "--patch", folder / "1.patch", folder / name, "--out", temporary,
                       "--jpeg"})
        .errors;
  };
  EXPECT_THAT(errors_with("2.patch"), HasSubstr("need --via hal"));
  EXPECT_THAT(errors_with("scenario"), HasSubstr("not expected"));
}

TEST_F(Program, ListsWhatItHas) {
  for (const auto& [topic, name] : {std::pair{"boards", "lnl"},
                                    {"sensors", "ov2740"},
                                    {"scenes", "chart"},
                                    {"faults", "i2c.nak"},
                                    {"checks", "mmu.stale-tlb"}}) {
    EXPECT_THAT("\n" + run_ipuemu({"list", topic}).output,
                HasSubstr(std::string("\n") + name + " "));
    EXPECT_THAT(run_ipuemu({"list", topic, "--json"}).output,
                HasSubstr(std::string(R"("name": ")") + name + '"'));
  }
  EXPECT_THAT(run_ipuemu({"list", "board"}).errors, HasSubstr("did you mean 'boards'"));
  EXPECT_THAT(run_ipuemu({"captrue"}).errors, HasSubstr("did you mean 'capture'"));
}

TEST_F(Program, DoctorPassesThisHostAndNamesTheFixForABrokenOne) {
  const ProcessResult healthy = run_ipuemu({"doctor"});
  EXPECT_EQ(healthy.status, 0) << healthy.output;
  EXPECT_THAT(healthy.output, HasSubstr("came up in"));

  write_file(folder / "file", "");
  Command command = ipuemu_command({"doctor"});
  command.environment = {"IPUEMU_CACHE=" + (folder / "file/cache").string(),
                         "IPUEMU_KEYRING=" + (folder / "keys").string()};
  const ProcessResult broken = run_process(command);
  EXPECT_EQ(broken.status, 125);
  EXPECT_THAT(broken.output, HasSubstr("set IPUEMU_CACHE"));
  EXPECT_THAT(broken.output, HasSubstr("install debian-archive-keyring"));
}

}  // namespace
}  // namespace ipuemu
