#include <gmock/gmock.h>

#include "base/paths.h"
#include "base/private_dir.h"
#include "base/text.h"
#include "guest/program.h"

namespace ipuemu {
namespace {

/// This build, installed in one place and then moved to another.
class Installation : public testing::Test {
 protected:
  Installation() {
    run_checked(
        {{"cmake", "--install", program_path().parent_path(), "--prefix", folder / "first"}});
    fs::rename(folder / "first", prefix);
  }

  ProcessResult run_script(const std::string& script) const {
    return run_process({{"bash", "-ec", script},
                        {"PATH=" + (prefix / "bin").string() + ":" + setting("PATH")},
                        prefix});
  }

  const PrivateDir folder;
  const Path prefix = folder / "moved here, now";
};

TEST_F(Installation, StandsAloneAndCaptures) {
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(prefix)) {
    EXPECT_FALSE(entry.is_symlink()) << entry.path();
  }
  for (const char* file :
       {"share/ipuemu/scenarios/scenario.schema.json",
        "share/ipuemu/scenarios/boards/board.schema.json", "share/doc/ipuemu/docs/setup.md"}) {
    EXPECT_TRUE(fs::exists(prefix / file)) << file;
  }
  const ProcessResult result = run_script("ipuemu capture --board lnl --out frames");
  EXPECT_EQ(result.status, 0) << result.errors;
  EXPECT_TRUE(fs::exists(prefix / "frames/frame-0000.png"));
}

TEST_F(Installation, HasAManualOfEveryCommandAndOption) {
  const ProcessResult page = run_script("groff -man -ww -Tascii -P-cbou share/man/man1/ipuemu.1");
  EXPECT_EQ(page.errors, "");
  const std::string words = run_script(R"(
    for command in $(ipuemu --help | sed -n '/^Subcommands/I,$s/^  \([a-z][a-z]*\) .*/\1/p'); do
      echo "ipuemu $command"
      ipuemu $command --help | grep -o -e '^  --[a-z-]*' | tr -d ' '
    done)")
                                .output;
  ASSERT_THAT(words, testing::HasSubstr("--disk-bus"));
  for (const std::string& word : split(words, '\n')) {
    EXPECT_NE(page.output.find(word), std::string::npos) << word;
  }
}

TEST_F(Installation, CompletesInBash) {
  const auto complete = [&](const std::string& words) {
    return run_script(
               ". share/bash-completion/completions/ipuemu; COMP_WORDS=(ipuemu " + words +
               "); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _ipuemu ipuemu; echo ${COMPREPLY[*]}")
        .output;
  };
  EXPECT_EQ(complete("cap"), "capture\n");
  EXPECT_EQ(complete("driver checko"), "checkout\n");
  EXPECT_EQ(complete("shell --write"), "--write-disk\n");
  EXPECT_EQ(complete("capture --pace ''"), "lockstep realtime\n");
  EXPECT_EQ(complete("capture --pace = r"), "realtime\n");
  EXPECT_EQ(complete("run --board lnl-ov"), "lnl-ov2740\n");
  EXPECT_EQ(complete("serve --waive mmu.stale-t"), "mmu.stale-tlb\n");
  EXPECT_EQ(complete("capture --scene sha"), "share\n");
  EXPECT_EQ(complete("test --tag smo"), "smoke\n");
  EXPECT_EQ(complete("list sen"), "sensors\n");
  EXPECT_EQ(complete("run -- ls --bo"), "\n");
}

TEST_F(Installation, IsFoundByCMakeAndPkgConfig) {
  fs::create_directory(prefix / "user");
  write_file(prefix / "user/own.c", "#include <ipufw.h>\nint own;\n");
  write_file(prefix / "user/CMakeLists.txt", R"(cmake_minimum_required(VERSION 3.16)
project(own C CXX)
find_package(ipuemu 0.1 REQUIRED)
ipuemu_add_firmware(own own.c)
add_executable(photograph ${ipuemu_DATA_DIR}/examples/hal/main.cpp)
target_link_libraries(photograph ipuemu::hal)
add_custom_target(boards ALL ipuemu::ipuemu list boards)
)");
  const ProcessResult result = run_script(R"sh(
    cmake -S user -B user/build -G Ninja && cmake --build user/build && ls user/build/own.so
    ldd user/build/photograph 2>&1 | grep "not a dynamic"
    eval cc -fsyntax-only user/own.c "$(PKG_CONFIG_PATH=share/pkgconfig pkg-config --cflags ipufw)"
  )sh");
  EXPECT_EQ(result.status, 0) << result.output << result.errors;
  EXPECT_THAT(result.output, testing::HasSubstr("Panther Lake"));
}

}  // namespace
}  // namespace ipuemu
