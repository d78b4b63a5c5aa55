#include <gtest/gtest.h>

#include <algorithm>

#include "base/process.h"
#include "base/text.h"
#include "cache/modules/driver_builds.h"
#include "cache/modules/helper_modules.h"
#include "cache/modules/seeded_bugs.h"
#include "cache/modules/symboliser.h"
#include "cache/modules/toolchain.h"
#include "emulator/cache/own_cache.h"
#include "machine/board/board.h"

namespace ipuemu {
namespace {

std::string bz_image(const std::string& version) {
  std::string image(0x400, '\0');
  image.replace(0x202, 4, "HdrS");
  image.replace(0x20e, 2, "\x80\x01");
  return image.replace(0x380, version.size(), version);
}

TEST(KernelChoiceTest, ReadsTheReleaseOfAnImage) {
  EXPECT_EQ(image_release(bz_image("7.4.0-rc1+ (a@b) #1 SMP")), "7.4.0-rc1+");
  EXPECT_EQ(image_release("\177ELF Linux version %s Linux version 6.12.3 (a@b)"), "6.12.3");
  EXPECT_EQ(image_release(bz_image("7.4").substr(0, 0x300)), std::nullopt);
  EXPECT_EQ(image_release(""), std::nullopt);
}

TEST(KernelChoiceTest, AVersionMeansItsNewestRelease) {
  const std::vector<std::string> releases{"7.2.9+deb13-amd64", "7.2.12+deb13-amd64",
                                          "7.2.1+deb13-amd64", "7.21.1+deb13-amd64"};
  EXPECT_EQ(newest_release("7.2", releases), "7.2.12+deb13-amd64");
  EXPECT_EQ(newest_release("7.2.1", releases), "7.2.1+deb13-amd64");
  EXPECT_EQ(newest_release("7.2.9+deb13-amd64", releases), "7.2.9+deb13-amd64");
  EXPECT_EQ(newest_release("7.2.2", releases), std::nullopt);
}

/// A kernel build folder whose Makefile stands in for kbuild: it makes one module of each C file
/// with the host's compiler, and notes which files it compiled.
class KernelFolderTest : public OwnCache {
 protected:
  KernelFolderTest() {
    write_sources({{"arch/x86/boot/bzImage", bz_image("7.4.0-test")},
                   {"include/config/kernel.release", "7.4.0-test\n"},
                   {"Module.symvers", ""},
                   {"Makefile", R"make(
modules: $(patsubst %.c,%.ko,$(wildcard $(M)/*.c))
	cd $(M) && ls *.c | sed 's/c$$/o/' >modules.order
	cat $(KBUILD_EXTRA_SYMBOLS) >>log; echo "exports of $(notdir $^)" >$(M)/Module.symvers
%.ko: %.c
	echo $(notdir $<) >>log; cc $(KCFLAGS) -DGREETING='"$(GREETING)"' -c $< -o $@
)make"}},
                  folder / "linux");
    write_sources(
        {{"Kbuild", ""},
         {"ipu7.c", "const char greeting[] = GREETING;\n"},
         {"b-b.c",
          R"c(__attribute__((section(".modinfo"))) const char magic[] = "vermagic=7.4.0-test SMP";)c"}},
        driver);
    options.drivers = {driver};
  }

  std::vector<Module> build() const {
    return build_drivers(choose_kernel(folder / "linux"), options, load_board("ptl"), {})
        .built.modules;
  }

  /// A build has made the file an input, which write_file() does not replace.
  void edit(const std::string& text) const {
    fs::remove(driver / "ipu7.c");
    write_file(driver / "ipu7.c", text);
  }

  /// What was compiled since the last call.
  std::vector<std::string> compiled() const {
    const Path log = folder / "linux/log";
    std::vector<std::string> lines = split(fs::exists(log) ? read_file(log) : "", '\n');
    fs::remove(log);
    std::ranges::sort(lines);
    return lines;
  }

  const Path driver = folder / "my driver, v2";
  KernelOptions options;
};

using Lines = std::vector<std::string>;

TEST_F(KernelFolderTest, FindsTheKernelFromItsFolderOrItsImage) {
  for (const Path& name : {folder / "linux", folder / "linux/arch/x86/boot/bzImage"}) {
    const KernelChoice choice = choose_kernel(name);
    EXPECT_EQ(choice.release, "7.4.0-test");
    EXPECT_EQ(choice.build, fs::canonical(folder / "linux"));
  }
  write_sources({{"boot/vmlinuz", bz_image("7.5.0")}, {"lib/modules/7.5.0/a.ko", ""}},
                folder / "root");
  const KernelChoice installed = choose_kernel(folder / "root/boot/vmlinuz");
  EXPECT_EQ(installed.modules, fs::canonical(folder / "root/lib/modules/7.5.0"));
  EXPECT_TRUE(fails(ExitStatus::bad_input, "no headers", [&] { find_toolchain(installed); }));
}

TEST_F(KernelFolderTest, RefusesWhatIsNoKernel) {
  EXPECT_TRUE(fails(ExitStatus::bad_input, "bzImage is missing", [&] { choose_kernel(driver); }));
  EXPECT_TRUE(fails(ExitStatus::bad_input, "no x86 kernel image",
                    [&] { choose_kernel(driver / "ipu7.c"); }));
  EXPECT_TRUE(fails(ExitStatus::bad_input, "no file or folder", [] { choose_kernel("../linx"); }));
}

TEST_F(KernelFolderTest, RebuildsOnlyWhatChangedAndLeavesTheFolderClean) {
  const std::vector<Module> first = build();
  ASSERT_EQ(first.size(), 2U);
  EXPECT_EQ(first[0].name, "b_b");
  EXPECT_EQ(compiled(), (Lines{"b-b.c", "ipu7.c"}));
  EXPECT_EQ(std::distance(fs::directory_iterator(driver), {}), 3);
  const std::string first_module = read_file(first[1].file);

  EXPECT_EQ(build()[1].file, first[1].file);
  EXPECT_EQ(compiled(), Lines{});

  edit("const char greeting[] = \"edited\";\n");
  EXPECT_NE(read_file(build()[1].file).find("edited"), std::string::npos);
  EXPECT_EQ(compiled(), Lines{"ipu7.c"});
  EXPECT_EQ(read_file(first[1].file), first_module);

  fs::remove(driver / "b-b.c");
  EXPECT_EQ(build().size(), 1U);
}

TEST_F(KernelFolderTest, ARebuiltKernelGetsRebuiltModules) {
  const Path before = build()[0].file;
  write_file(folder / "linux/Module.symvers", "changed");
  EXPECT_NE(build()[0].file, before);
}

TEST_F(KernelFolderTest, PassesMakeVariablesAndEarlierExports) {
  write_sources({{"Makefile", ""}, {"second.c", "int second;\n"}}, folder / "second");
  options.drivers.push_back(folder / "second");
  options.make_variables = {"GREETING=good day"};
  const std::vector<Module> modules = build();
  ASSERT_EQ(modules.size(), 3U);
  EXPECT_NE(read_file(modules[1].file).find("good day"), std::string::npos);
  EXPECT_EQ(compiled(), (Lines{"b-b.c", "exports of b-b.ko ipu7.ko", "ipu7.c", "second.c"}));

  options.make_variables = {"clean"};
  EXPECT_TRUE(fails(ExitStatus::bad_input, "NAME=VALUE", [&] { build(); }));
}

TEST_F(KernelFolderTest, AFailedBuildGivesTheCompilersWordsWithTheUsersPath) {
  write_file(driver / "ipu7.c", "\nint x = undeclared;\n");
  EXPECT_TRUE(
      fails(ExitStatus::infrastructure, "my driver, v2/ipu7.c:2:9: error", [&] { build(); }));
}

TEST_F(KernelFolderTest, AHelperThatDoesNotBuildIsLeftOutAndNotTriedAgain) {
  options.drivers.clear();
  const Board board = load_board("ptl-sources");
  const BuiltDrivers drivers = build_drivers(choose_kernel(folder / "linux"), options, board, {});
  for (const bool first : {true, false}) {
    Lines notes;
    EXPECT_THAT(build_helpers(drivers, {}, load_profile("ipu7-staging"), board, false, notes),
                testing::IsEmpty());
    EXPECT_THAT(notes, testing::ElementsAre(testing::HasSubstr("has no ipuemu_csi2_source")));
    EXPECT_EQ(compiled().empty(), !first);
  }
}

TEST_F(KernelFolderTest, AFixThatDoesNotBuildWithTheUsersDriverIsLeftOut) {
  write_file(folder / "fix",
             "--- a/ipu7.c\n+++ b/ipu7.c\n@@ -1 +1,2 @@\n const char greeting[] = GREETING;\n"
             "+int x = renamed;\n");
  options.fixes = {folder / "fix"};
  const BuiltDrivers drivers =
      build_drivers(choose_kernel(folder / "linux"), options, load_board("ptl"), {});
  EXPECT_EQ(drivers.changed, (std::set<std::string>{"b_b", "ipu7"}));
  EXPECT_THAT(drivers.patches, testing::IsEmpty());
  EXPECT_THAT(drivers.notes, testing::ElementsAre(testing::HasSubstr("does not build with")));
}

TEST_F(KernelFolderTest, TakesReadyModulesOfThisKernelOnly) {
  const std::string module = read_file(build()[0].file);
  write_sources({{"ready-one.ko", module}}, folder / "ready");
  run_checked({{"xz", folder / "ready/ready-one.ko"}});
  options.drivers = {folder / "ready"};
  const std::vector<Module> modules = build();
  ASSERT_EQ(modules.size(), 1U);
  EXPECT_EQ(modules[0].name, "ready_one");
  EXPECT_EQ(read_file(modules[0].file), module);

  write_file(folder / "linux/include/config/kernel.release", "7.5.0\n");
  EXPECT_TRUE(fails(ExitStatus::bad_input, "built for kernel 7.4.0-test", [&] { build(); }));
  write_file(folder / "text.ko", "text");
  options.drivers = {folder / "text.ko"};
  EXPECT_TRUE(fails(ExitStatus::bad_input, "not a kernel module", [&] { build(); }));
  options.drivers = {folder / "linux/include"};
  EXPECT_TRUE(fails(ExitStatus::bad_input, "none of these", [&] { build(); }));
}

TEST_F(KernelFolderTest, PatchesACopyOfTheUsersDriver) {
  write_file(folder / "mail.patch",
             "--- a/drivers/staging/media/ipu7/ipu7.c\n+++ b/drivers/staging/media/ipu7/ipu7.c\n"
             "@@ -1 +1 @@\n-const char greeting[] = GREETING;\n"
             "+__attribute__((section(\".modinfo\"))) char greeting[] = \"patched\";\n");
  options.patches = {folder / "mail.patch"};
  EXPECT_NE(read_file(build()[1].file).find("patched"), std::string::npos);
  EXPECT_EQ(read_file(driver / "ipu7.c").find("patched"), std::string::npos);

  edit("int other;\n");
  EXPECT_TRUE(fails(ExitStatus::infrastructure, "does not fit", [&] { build(); }));
  options.patches = {"unbind-ordre"};
  EXPECT_TRUE(fails(ExitStatus::bad_input, "unbind-order", [&] { build(); }));
}

TEST(SourceFilesTest, LeavesOutProductsAndEndsAtALoop) {
  const PrivateDir dir;
  write_sources({{"a.c", "a"},
                 {"abi/a.h", "h"},
                 {"a.o", ""},
                 {"a.mod.c", ""},
                 {".a.o.cmd", ""},
                 {".git/config", ""},
                 {"shots/frame-0000.raw", ""}},
                dir.path());
  EXPECT_EQ(read_sources(dir.path()), (SourceFiles{{"a.c", "a"}, {"abi/a.h", "h"}}));
  fs::create_directory_symlink(".", dir / "loop");
  EXPECT_TRUE(fails(ExitStatus::bad_input, dir.path(), [&] { read_sources(dir.path()); }));
}

TEST(SeededBugTest, ChangesOnlyTheNamedFunction) {
  const auto source = [](const std::string& value) {
    return "int stop(void);\nint full_stop(void)\n{\n\treturn stop(1);\n}\n"
           "static int\nstop(int a,\n     int b)\n{\n\ta = b;\n\treturn " +
           value +
           ";\n}\n"
           "int after(void)\n{\n\treturn 1;\n}\n";
  };
  const SourceFiles files{{"a.c", source("1")}};
  EXPECT_EQ(seed_bug(files, {"x", "", "a.c", "stop", "1", "0"}).at("a.c"), source("0"));
  const auto refuses = [&](const SeededBug& bug, const char* words) {
    return fails(ExitStatus::bad_input, words, [&] { seed_bug(files, bug); });
  };
  EXPECT_TRUE(refuses({"x", "", "a.c", "stop", ";", ""}, "more often"));
  EXPECT_TRUE(refuses({"x", "", "a.c", "stop", "2", ""}, "nowhere"));
  EXPECT_TRUE(refuses({"x", "", "a.c", "top", "1", ""}, "does not define top()"));
  EXPECT_TRUE(refuses({"x", "", "b.c", "stop", "1", ""}, "no b.c"));
}

TEST(SymboliserTest, NamesTheLineOfAFaultAndOfEachCall) {
  const PrivateDir dir;
  write_file(dir / "m.s", R"(.file 1 "m.c"
.text
.type other,@function
other: .loc 1 5
  nop
  nop
  nop
.size other,.-other
.section .text.unlikely,"ax"
.type probe,@function
probe: .loc 1 10
  nop
  .loc 1 11
  nop
  .loc 1 12
  nop
.size probe,.-probe
)");
  run_checked({{"as", "-o", dir / "m.ko", dir / "m.s"}});
  const auto symbolised = [&](const std::string& report) {
    return symbolise(
        report, [&](const std::string& module) { return module == "m" ? dir / "m.ko" : Path(); });
  };
  EXPECT_EQ(symbolised("[ 1.5] RIP: 0010:probe+0x1/0x10 [m]\n[ 1.5]  probe+0x1/0x3 [m 5e1f]\n"),
            "[ 1.5] RIP: 0010:probe+0x1/0x10 [m] at m.c:11\n"
            "[ 1.5]  probe+0x1/0x3 [m 5e1f] at m.c:10\n");
  EXPECT_EQ(symbolised("other+0x1/0x3 [m]"), "other+0x1/0x3 [m] at m.c:5");
  for (const char* untouched : {" ? probe+0x1/0x3 [m]", " probe+0x1/0x80 [m]", " probe+0x1/0x3",
                                " probe+0x1/0x3 [n]", "+0x/0x [", "\n\nplain\n"}) {
    EXPECT_EQ(symbolised(untouched), untouched);
  }
}

TEST(SymboliserTest, NamesWhereCodeWasInlined) {
  const PrivateDir dir;
  write_file(dir / "m.c",
             "static inline void poke(volatile int* p) {\n  *p = 1;\n}\n"
             "void probe(int* p) {\n  poke(p);\n}\n");
  run_checked(
      {{"cc", "-O2", "-g1", "-fcf-protection=none", "-c", "-o", dir / "m.ko", dir / "m.c"}});
  EXPECT_EQ(symbolise("RIP: 0010:probe+0x1/0x10 [m]", [&](auto&) { return dir / "m.ko"; }),
            "RIP: 0010:probe+0x1/0x10 [m] at m.c:2, inlined at m.c:5");
}

}  // namespace
}  // namespace ipuemu
