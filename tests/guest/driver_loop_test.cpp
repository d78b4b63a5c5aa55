// Checking out, building, running and debugging a driver, with the real compiler and guest.

#include <gtest/gtest.h>

#include <algorithm>

#include "base/error.h"
#include "base/private_dir.h"
#include "base/sha256.h"
#include "base/text.h"
#include "cache/boot/driver_profile.h"
#include "cache/modules/changes.h"
#include "cache/modules/seeded_bugs.h"
#include "cache/modules/toolchain.h"
#include "guest/program.h"
#include "machine/board/board.h"

namespace ipuemu::driver_loop {
namespace {

using namespace std::chrono_literals;

testing::AssertionResult holds(const std::string& text, const std::string& part) {
  if (text.find(part) != text.npos) return testing::AssertionSuccess();
  return testing::AssertionFailure() << "no '" << part << "' in:\n" << text;
}

/// "ipu7.c:12", for the line on which `part` first stands after `after`.
std::string place_of(const Path& file, const std::string& after, const std::string& part) {
  const std::string text = read_file(file);
  const auto at = static_cast<ptrdiff_t>(text.find(part, text.find(after)));
  return fmt::format("{}:{}", file.filename().string(),
                     1 + std::count(text.begin(), text.begin() + at, '\n'));
}

class DriverLoop : public testing::Test {
 protected:
  Path check_out(const std::string& name, const Arguments& options = {}) const {
    Arguments command{"driver", "checkout", dir_ / name};
    command.insert(command.end(), options.begin(), options.end());
    const ProcessResult result = run_ipuemu(command);
    EXPECT_EQ(result.status, 0) << result.errors;
    return dir_ / name;
  }

  /// A checkout whose driver is one small file, which builds quickly.
  Path small_module(const std::string& body) const {
    Path folder = check_out("small");
    write_file(folder / "Makefile", "obj-m := small.o\n");
    write_file(folder / "small.c",
               "#include <linux/module.h>\nstatic int start(void) {\n" + body +
                   "\nreturn 0; }\nmodule_init(start);\n"
                   "MODULE_LICENSE(\"GPL\");\nMODULE_DESCRIPTION(\"small\");\n");
    return folder;
  }

  /// A patch that adds text before a line of a file in the kernel's tree.
  std::string patch_before(const Path& file, const std::string& path, const std::string& line,
                           const std::string& text) const {
    std::string source = read_file(file);
    write_sources({{"a/" + path, source}, {"b/" + path, source.insert(source.find(line), text)}},
                  dir_.path());
    const Path patch = dir_ / (file.filename().string() + ".patch");
    write_file(patch, run_process({.arguments = {"diff", "-u", "a/" + path, "b/" + path},
                                   .directory = dir_.path()})
                          .output);
    return patch;
  }

 private:
  PrivateDir dir_;
};

TEST_F(DriverLoop, ThePatchesAndSeededBugsFitTheStockSource) {
  Arguments patches;
  Arguments ipu6_patches{"--board=adl"};
  for (const std::string& name : built_in_patches()) {
    (name.starts_with("ipu6-") ? ipu6_patches : patches).push_back("--patch=" + name);
  }
  EXPECT_NE(read_file(check_out("ipu6", {"--board=adl"}) / "ipu6-isys-video.c"),
            read_file(check_out("ipu6-patched", ipu6_patches) / "ipu6-isys-video.c"));
  EXPECT_EQ(run_ipuemu({"driver", "campaign", "--board=adl", "--list"}).status, 0);

  const Path stock = check_out("stock");
  const Path patched = check_out("patched", patches);
  for (const char* file : {"ipu7.c", "ipu7-isys.c", "ipu7-isys-video.c"}) {
    EXPECT_NE(read_file(stock / file), read_file(patched / file)) << file;
  }

  const ProcessResult bugs = run_ipuemu({"driver", "campaign", "--list"});
  EXPECT_EQ(bugs.status, 0) << bugs.errors;
  EXPECT_GE(split(bugs.output, '\n').size(), 24U);

  const ProcessResult again = run_ipuemu({"driver", "checkout", patched});
  EXPECT_EQ(again.status, 2);
  EXPECT_NE(read_file(stock / "ipu7.c"), read_file(patched / "ipu7.c"));
}

TEST_F(DriverLoop, APatchedHeaderAndSensorReachTheGuest) {
  const std::string header = "include/media/ipu6-pci-table.h";
  const Path sensor = check_out("sensor", {"--module=ov13b10"}) / "ov13b10.c";
  const KernelOptions options{
      .patches = {
          patch_before(header_tree(choose_kernel({})) / header, header, "#include",
                       "#define ANSWER 42\n"),
          patch_before(
              sensor, "drivers/media/i2c/ov13b10.c", "MODULE_LICENSE",
              "#include <media/ipu6-pci-table.h>\nMODULE_VERSION(__stringify(ANSWER));\n")}};
  const ProcessResult result =
      run_ipuemu({"run", "--patch", options.patches[0], "--patch", options.patches[1], "--", "cat",
                  "/sys/module/ov13b10/version"});
  EXPECT_EQ(result.output, "42\n") << result.errors;

  GuestOptions guest;
  const GuestKernel kernel = prepare_kernel(options, load_board("ptl"), guest);
  std::map<std::string, TestedModule> tested;
  for (const TestedModule& module : guest.tested.modules) tested[module.name] = module;
  EXPECT_EQ(guest.tested.patches.size(), 2U);
  EXPECT_TRUE(tested["ov13b10"].changed);
  EXPECT_EQ(tested["ov13b10"].origin, "patched");
  EXPECT_EQ(tested["ov13b10"].sha256,
            sha256(read_file(std::ranges::find(kernel.modules, "ov13b10", &Module::name)->file)));
  EXPECT_EQ(tested["intel_ipu7_isys"].origin, "kernel");
  EXPECT_EQ(tested["intel_ipu7_psys"].origin, "ipuemu");
  EXPECT_EQ(guest.profile->name, "ipu7-staging");
}

TEST_F(DriverLoop, ChangesChooseABoardThatUsesThem) {
  const KernelOptions ipu6{.patches = {"ipu6-format-while-busy"}};
  EXPECT_EQ(board_for_changes(ipu6), "adl");
  EXPECT_EQ(changed_generations(ipu6), Arguments{"ipu6"});
  EXPECT_EQ(board_for_changes({.patches = {"unbind-order"}}), "ptl");

  const KernelOptions sensor{.drivers = {check_out("sensor", {"--module=ov08x40"})}};
  EXPECT_EQ(board_for_changes(sensor), "ptl-ov08x40");
  EXPECT_EQ(changed_generations(sensor), Arguments{});
  for (const std::string name : {"ptl", "ptl-ov08x40"}) {
    GuestOptions guest;
    prepare_kernel(sensor, load_board(name), guest);
    EXPECT_EQ(uses_changes(load_board(name), guest), name != "ptl");
  }
  EXPECT_THROW(board_for_changes({.drivers = {check_out("other", {"--module=hi556"})}}), Error);
}

TEST_F(DriverLoop, AFailedBuildEndsWith125AndTheCompilersWords) {
  const ProcessResult result =
      run_ipuemu({"run", "--driver", small_module("typo();"), "--", "true"});
  EXPECT_EQ(result.status, 125);
  EXPECT_TRUE(holds(result.errors, "/small/small.c:3:1: error: implicit declaration"));
}

TEST_F(DriverLoop, AnOopsInTheStockDriverNamesItsLines) {
  const Path source = check_out("stock");
  const ProcessResult result =
      run_in_guest("echo 0000:00:05.0 >/sys/bus/pci/devices/0000:00:05.0/driver/unbind");
  EXPECT_EQ(result.status, 120);
  EXPECT_TRUE(
      holds(result.errors, place_of(source / "ipu7-dma.c", "void ipu7_dma_free", "find_iova")));
  EXPECT_TRUE(
      holds(result.errors, place_of(source / "ipu7.c", "void ipu7_pci_remove", "ipu7_bus_del")));
}

TEST_F(DriverLoop, GdbStopsInAnEditedDriver) {
  const Path ready = small_module("pr_info(\"made by plain make\\n\");");
  run_checked({.arguments = {"make"}, .directory = ready});
  const Path driver = check_out("my driver, v2");
  write_sources(
      seed_bug(read_sources(driver), {"edit", "", "ipu7-isys.c", "isys_probe", "return 0;",
                                      "pr_info(\"edit %d\\n\", EDIT); return 0;"}),
      driver);

  Pipe keys;
  Command command = ipuemu_command({"shell", "--gdb", "--driver", driver, "--driver",
                                    ready / "small.ko", "--make-var", "KCFLAGS=-DEDIT=42"});
  command.input = keys.read_end.get();
  BackgroundRun shell(command);
  // The guest keeps calling the function, so it does not matter when the breakpoint is set.
  write_all(keys.write_end.get(),
            "dmesg | grep -e edit -e plain; echo booted; until [ -e /tmp/done ]; do v4l2-ctl -d 0 "
            "-v width=1234 && sleep 1; done & read -r line; touch /tmp/done; wait; exit\n");
  ASSERT_TRUE(shell.wait_for("booted\n")) << shell.text();
  const std::string text = shell.text();
  EXPECT_TRUE(holds(text, "edit 42"));
  EXPECT_TRUE(holds(text, "made by plain make"));

  ASSERT_TRUE(holds(text, "gdb -x "));
  const std::string script = split(text.substr(text.find("gdb -x ") + 7), '\n').at(0);
  const ProcessResult gdb = run_process(
      {{"gdb", "-nx", "-batch", "-x", script, "-ex", "break ipu7_isys_vidioc_s_fmt_vid_cap", "-ex",
        "continue", "-ex", "print f->fmt.pix.width", "-ex", "list", "-ex", "detach"}},
      120s);
  EXPECT_TRUE(holds(gdb.output, "$1 = 1234")) << gdb.errors;
  EXPECT_TRUE(holds(gdb.output, "video_drvdata(file)"));
  EXPECT_TRUE(holds(gdb.output, "at ipu7-isys-video.c:"));

  write_all(keys.write_end.get(), "\n");
  EXPECT_EQ(shell.finish(), 0) << shell.text();
}

}  // namespace
}  // namespace ipuemu::driver_loop
