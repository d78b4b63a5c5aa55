// What a series reaches: folders of --driver, a scenario's fixes, and the modules to build.

#include "cache/modules/selection.h"

#include <sys/resource.h>

#include <csignal>

#include "base/input_files.h"
#include "cache/modules/binding.h"
#include "cache/modules/checkout.h"
#include "cache/modules/driver_builds.h"
#include "emulator/cache/tiny_kernel.h"
#include "machine/board/board.h"

namespace ipuemu {
namespace {

using ModuleNames = std::set<std::string>;

ModuleIndex tiny_index() {
  ModuleIndex index;
  for (const ModuleInfo& module : std::vector<ModuleInfo>{
           {"videodev"},
           {"v4l2_cci"},
           {"ipu_bridge"},
           {"intel_ipu6", {"ipu_bridge"}, {"pci:v00008086d0000465Dsv*sd*bc*sc*i*"}},
           {"intel_ipu6_isys", {"intel_ipu6", "videodev"}, {"auxiliary:intel_ipu6.isys"}},
           {"intel_ipu7", {"ipu_bridge"}, {"pci:v00008086d0000B05Dsv*sd*bc*sc*i*"}},
           {"intel_ipu7_isys", {"intel_ipu7", "videodev"}, {"auxiliary:intel_ipu7.isys"}},
           {"ov13b10", {"videodev"}, {"acpi*:OVTIDB10:*"}},
           {"ov2740", {"videodev"}, {"acpi*:INT3474:*"}}}) {
    index[module.name] = module;
  }
  return index;
}

class SeriesReach : public TinyKernel {
 protected:
  /// For the edits that are not committed, on the board ptl.
  Selection selected() const {
    const PatchedTree result = patched({diffed()});
    return select_modules(result, CameraModules(result.tree), tiny_index(),
                          modules_for_board(tiny_index(), load_board("ptl")));
  }

  Selection selected_for(const std::string& path) const {
    edit(path, 20);
    return selected();
  }

  Path checked_out(const std::string& module) {
    check_out(module_sources(patched({}), module).files, kernel, folder / module);
    options.drivers.push_back(folder / module);
    return folder / module;
  }
};

TEST_F(SeriesReach, AFileSelectsItsModulesAndWhatTheBoardLoadsOnTopOfThem) {
  const auto expect = [&](const std::string& path, const ModuleNames& changed, ModuleNames more) {
    const Selection selection = selected_for(path);
    more.insert(changed.begin(), changed.end());
    EXPECT_EQ(selection.changed, changed) << path;
    EXPECT_EQ(selection.to_build, more) << path;
    EXPECT_THAT(selection.notes, testing::IsEmpty()) << path;
  };
  expect(ipu7 + "ipu7-isys.c", {"intel_ipu7_isys"}, {});
  expect(ipu7 + "abi/boot.h", {"intel_ipu7", "intel_ipu7_isys"}, {});
  expect(ipu6 + "ipu6-isys.c", {"intel_ipu6_isys"}, {});
  expect(i2c + "ov2740.c", {"ov2740"}, {});
  expect("drivers/media/pci/intel/ipu-bridge.c", {"ipu_bridge"}, {"intel_ipu7", "intel_ipu7_isys"});
  expect(core + "v4l2-priv.h", {"videodev"}, {"intel_ipu7_isys", "ov13b10"});
  expect("include/media/ipu6-pci-table.h", {"intel_ipu6"}, {});
}

TEST_F(SeriesReach, AHeaderSelectsTheLoadedModulesThatIncludeIt) {
  const Selection selection = selected_for("include/uapi/linux/videodev2.h");
  EXPECT_EQ(selection.to_build, (ModuleNames{"videodev", "intel_ipu7_isys", "ov13b10"}));
  EXPECT_TRUE(selection.changed.contains("intel_ipu6_isys"));
  EXPECT_THAT(edited_headers(patched({folder / "change.diff"}).tree),
              testing::ElementsAre(testing::Key("include/linux/videodev2.h"),
                                   testing::Key("include/uapi/linux/videodev2.h")));
  EXPECT_THAT(selected_for("include/linux/device.h").notes, has_note("kernel itself was built"));
}

TEST_F(SeriesReach, NewDriversAndFlagsComeFromTheMakefiles) {
  write_sources({{"imx1.c", "#include \"imx1.h\"\n"},
                 {"imx1.h", "\n"},
                 {"big/Makefile", "big-y := a.o\nobj-$(CONFIG_BIG) += big.o\n"},
                 {"big/a.c", "\n"},
                 {"Makefile", read_file(repository / i2c / "Makefile") +
                                  "obj-$(CONFIG_IMX1) += imx1.o\nobj-$(CONFIG_BIG) += big/\n"}},
                repository / i2c);
  EXPECT_EQ(selected().to_build, (ModuleNames{"big", "imx1"}));
  EXPECT_THAT(module_sources(patched({folder / "change.diff"}), "imx1").files,
              testing::ElementsAre(testing::Key("Kbuild"), testing::Key("Makefile"),
                                   testing::Key("imx1.c"), testing::Key("imx1.h")));

  shell("echo 'ccflags-y += -DDEBUG' >>" + i2c + "Makefile");
  EXPECT_EQ(selected().changed, ModuleNames{"ov13b10"});
}

TEST_F(SeriesReach, WhatCannotMatterIsLeftOutWithANote) {
  for (const std::string& path :
       std::vector<std::string>{"MAINTAINERS", i2c + "Kconfig",
                                "drivers/media/usb/uvc/uvc_driver.c", i2c + "ov2740.c"}) {
    edit(path, 1);
  }
  const PatchedTree result = patched({diffed()});
  EXPECT_EQ(result.changed, ModuleNames{i2c + "ov2740.c"});
  EXPECT_THAT(result.notes, has_note("MAINTAINERS, drivers/media/i2c/Kconfig, drivers/media/usb"));

  EXPECT_THAT(selected_for("include/media/rc-core.h").notes,
              has_note("uses include/media/rc-core"));
  EXPECT_THAT(selected_for(core + "v4l2-spi.c").notes, has_note("v4l2-spi.c, so its change"));
  options.make_variables = {"CONFIG_SPI=y"};
  EXPECT_EQ(selected_for(core + "v4l2-spi.c").changed, ModuleNames{"videodev"});
}

TEST_F(SeriesReach, APatchThatChangesNoModuleIsAnErrorUnlessItIsThere) {
  const auto build = [&] {
    return build_drivers(kernel, options, load_board("ptl"), tiny_index());
  };
  for (const char* path : {"MAINTAINERS", "include/media/rc-core.h"}) {
    edit(path, 1);
    options.patches = {diffed()};
    EXPECT_TRUE(fails(ExitStatus::bad_input, "changes no camera module", build)) << path;
  }
  shell("git -C ../linux apply ../change.diff");
  EXPECT_THAT(build().notes, has_note("is there already"));
}

TEST_F(SeriesReach, TheCoreOfTheKernelNeedsAKernelThatHasTheChange) {
  edit("mm/slub.c", 1);
  commit();
  edit(ipu7 + "ipu7.c", 1);
  commit();
  const std::string series = mailed();
  EXPECT_TRUE(fails(ExitStatus::bad_input, "--kernel BUILD_DIR", [&] { patched({series}); }));
  shell("cp mm/slub.c ../linux/mm");
  EXPECT_EQ(patched({series}).changed, ModuleNames{ipu7 + "ipu7.c"});
}

TEST_F(SeriesReach, AConflictNamesThePatchAndTheFile) {
  edit(ipu7 + "ipu7.c", 1);
  commit();
  shell("git tag -f base");
  edit(ipu7 + "ipu7.c", 2);
  commit("media: second");
  EXPECT_TRUE(fails(ExitStatus::infrastructure,
                    "'[PATCH] media: second' does not fit the source of Linux 7.4.0-test:\n"
                    "error: patch failed: " +
                        ipu7 + "ipu7.c",
                    [&] { patched({mailed()}); }));
}

TEST_F(SeriesReach, PatchesReachCopiesOfTheUsersFolders) {
  const Path driver = checked_out("intel-ipu7");
  write_sources({{"Makefile", "obj-m := ov13b10.o\n"},
                 {"ov13b10.c", read_file(repository / i2c / "ov13b10.c")}},
                folder / "sensor");
  options.drivers.push_back(folder / "sensor");
  for (const std::string& path : {ipu7 + "ipu7.c", i2c + "ov13b10.c", i2c + "ov2740.c"}) {
    edit(path, 1);
  }
  const Selection selection = selected();
  EXPECT_EQ(selection.to_build, ModuleNames{"ov2740"});
  EXPECT_TRUE(selection.changes_drivers);
  const KernelTree tree = patched({folder / "change.diff"}).tree;
  EXPECT_THAT(tree.driver_files(0).at("ipu7.c"), testing::HasSubstr("edited"));
  EXPECT_THAT(tree.driver_files(1).at("ov13b10.c"), testing::HasSubstr("edited"));
  EXPECT_EQ(tree.driver_files(1).size(), 2U);
  EXPECT_EQ(read_file(driver / "ipu7.c"), read_file(repository / ipu7 / "ipu7.c"));
  EXPECT_TRUE(is_protected_input(driver / "ipu7.c"));
  EXPECT_TRUE(is_protected_input(folder / "change.diff"));
}

TEST_F(SeriesReach, PathsMayStartAtAFolderThatIsNotTheKernels) {
  const std::string own = "drivers/media/pci/intel/ipu7/";
  fs::create_directories(repository / own);
  shell("cp -r " + ipu7 + "* " + own + "; mkdir -p ../theirs; cp -r --parents " + own +
        " ../theirs");
  write_file(folder / "theirs/Makefile", "obj-y += " + own + '\n');
  options.drivers = {folder / "theirs"};
  commit();
  edit(own + "ipu7.c", 1);
  write_file(repository / own / "new.h", "\n");
  const SourceFiles files = patched({diffed()}).tree.driver_files(0);
  EXPECT_THAT(files.at(own + "ipu7.c"), testing::HasSubstr("edited"));
  EXPECT_TRUE(files.contains(own + "new.h"));

  const Selection selection = selected_for(ipu7 + "ipu7.c");
  EXPECT_THAT(selection.to_build, testing::IsEmpty());
  EXPECT_THAT(selection.notes, has_note("--driver brings its own intel_ipu7"));
  options.fixes = {folder / "change.diff"};
  EXPECT_THAT(patched({}).patches, testing::IsEmpty());
}

TEST_F(SeriesReach, AFixChangesNothingAndGivesWayToTheUser) {
  edit(ipu7 + "ipu7.c", 10, " fixed");
  options.fixes = {diffed("fix")};
  EXPECT_EQ(patched({}).patches.size(), 1U);
  EXPECT_THAT(patched({}).changed, testing::IsEmpty());

  const Selection beside = selected_for(i2c + "ov13b10.c");
  EXPECT_EQ(beside.changed, ModuleNames{"ov13b10"});
  EXPECT_EQ(beside.patched, (ModuleNames{"intel_ipu7", "ov13b10"}));
  EXPECT_EQ(patched(options.fixes).changed, ModuleNames{ipu7 + "ipu7.c"});

  edit(ipu7 + "ipu7.c", 11);
  const PatchedTree clash = patched({diffed()});
  EXPECT_EQ(clash.patches.size(), 1U);
  EXPECT_THAT(clash.notes, has_note("fix does not fit your driver"));
  EXPECT_THAT(*clash.tree.read(ipu7 + "ipu7.c"), testing::Not(testing::HasSubstr("fixed")));

  write_file(checked_out("intel_ipu7") / "ipu7.c", "rewritten\n");
  EXPECT_THAT(patched({}).notes, has_note("fix does not fit your driver"));
}

TEST_F(SeriesReach, ACheckoutHasWhatItsModuleNeedsAndSaysWhatItLacks) {
  const SourceFiles files = read_sources(checked_out("videodev"));
  EXPECT_TRUE(files.contains("v4l2-priv.h") && files.contains("v4l2-spi.c"));
  EXPECT_FALSE(files.contains("v4l2-cci.c"));
  EXPECT_THAT(files.at("Kbuild"), testing::EndsWith("obj-m := videodev.o\n"));
  options.drivers.clear();
  EXPECT_EQ(module_sources(patched({}), "v4l2-core").files.at("Kbuild"), files.at("Kbuild"));
  EXPECT_TRUE(fails(ExitStatus::bad_input, "did you mean 'ov2740'", [&] { checked_out("ov274"); }));

  edit(i2c + "ov2740.c", 1);
  edit(i2c + "ov13b10.c", 1);
  const PatchedTree tree = patched({diffed()});
  EXPECT_THAT(module_sources(tree, "ov2740").notes, has_note("ov13b10.c is not in the checkout"));
  EXPECT_TRUE(
      fails(ExitStatus::bad_input, "changes nothing", [&] { module_sources(tree, "ipu-bridge"); }));
}

TEST_F(SeriesReach, ACheckoutThatDoesNotFitTheDiskLeavesNothing) {
  const SourceFiles files{{"abi/a.h", "a"}, {"large.c", std::string(9000, 'x')}};
  fs::create_directory(folder / "empty");
  rlimit saved{};
  getrlimit(RLIMIT_FSIZE, &saved);
  const rlimit small{4096, saved.rlim_max};
  const auto handler = signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  const auto refusal = [&](const char* name) {
    return fails(ExitStatus::infrastructure, "large.c",
                 [&] { check_out(files, kernel, folder / name); });
  };
  const auto in_new = refusal("new/driver");
  const auto in_empty = refusal("empty");
  setrlimit(RLIMIT_FSIZE, &saved);
  signal(SIGXFSZ, handler);
  EXPECT_TRUE(in_new);
  EXPECT_TRUE(in_empty);
  EXPECT_FALSE(fs::exists(folder / "new"));
  EXPECT_TRUE(fs::is_empty(folder / "empty"));
}

TEST(BindingTest, TheModuleThatClaimsTheIpuGivesTheProfile) {
  ModuleIndex index = tiny_index();
  const Board ptl = load_board("ptl");
  EXPECT_EQ(ipu_module_for(index, ptl, {}, {}), "intel_ipu7");
  EXPECT_EQ(ipu_module_for(index, load_board("adl"), {"intel_ipu7"}, {}), "intel_ipu6");
  EXPECT_EQ(ipu_module_for(index, load_board("tgl"), {}, {}), std::nullopt);

  index["intel_ipu6"].aliases.push_back(index["intel_ipu7"].aliases.front());
  EXPECT_EQ(ipu_module_for(index, ptl, {}, {}), "intel_ipu6");
  EXPECT_EQ(ipu_module_for(index, ptl, {"ipu_bridge"}, {}), "intel_ipu6");
  EXPECT_EQ(ipu_module_for(index, ptl, {"intel_ipu7_isys"}, {}), "intel_ipu7");
  EXPECT_EQ(ipu_module_for(index, ptl, {}, {"intel_ipu6.force_no_probe_ipu7=0"}), "intel_ipu6");
  for (const char* argument : {"quiet intel-ipu6.force_no_probe_ipu7=1",
                               "modprobe.blacklist=a,intel_ipu6", "module_blacklist=intel_ipu6"}) {
    EXPECT_EQ(ipu_module_for(index, ptl, {}, {argument}), "intel_ipu7") << argument;
  }
}

TEST(BindingTest, AModuleIsUnusedOnlyOnEvidence) {
  ModuleIndex index = tiny_index();
  index["discrete"] = {"intel_skl_int3472_discrete", {}, {"acpi*:INT3472:*"}};
  index["lens"] = {"dw9714", {"v4l2_async"}, {"i2c:dw9714"}};
  index["unknown"] = {"mine", {}, {"acpi*:ABCD0001:*"}};
  const auto unused = [&](const char* board, const char* profile) {
    ModuleNames names;
    for (const auto& [name, module] : index) {
      if (!may_use(load_board(board), load_profile(profile), module)) names.insert(name);
    }
    return names;
  };
  EXPECT_EQ(unused("ptl", "ipu7-staging"),
            (ModuleNames{"discrete", "intel_ipu6", "intel_ipu6_isys", "ov2740"}));
  EXPECT_EQ(unused("tgl", "ipu6"), (ModuleNames{"intel_ipu7", "intel_ipu7_isys", "lens"}));
}

}  // namespace
}  // namespace ipuemu
