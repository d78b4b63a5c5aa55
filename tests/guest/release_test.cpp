// What users have from the release 0c4a4a6 keeps working. The expected values are that release's.

#include <gmock/gmock.h>

#include "base/paths.h"
#include "base/private_dir.h"
#include "base/sha256.h"
#include "guest/program.h"
#include "support/example_firmware.h"

namespace ipuemu {
namespace {

class Release : public testing::Test {
 protected:
  /// Runs a script in the release's folder, with $OUT for its results, and returns all that it
  /// said.
  std::string said_by(const std::string& script, int status = 0) const {
    const ProcessResult result = run_process(
        {{"bash", "-ec", script},
         {"PATH=" + program_path().parent_path().string() + ":" + setting("PATH"),
          "BUILD=" + program_path().parent_path().string(), "OUT=" + out.path().string()},
         source_dir() / "tests/release/0c4a4a6"});
    EXPECT_EQ(result.status, status) << result.output << result.errors;
    return result.output + result.errors;
  }

  const PrivateDir out;
};

using testing::HasSubstr;

TEST_F(Release, BoardGivesTheSameFrames) {
  said_by(R"(ipuemu capture --board board.json --camera source --size 128x64 --format BA10 \
               --frames 2 --pace lockstep --out "$OUT"
             cmp {capture,"$OUT"}/frame-0001.raw)");
}

TEST_F(Release, ScenariosKeepTheirVerdicts) {
  EXPECT_THAT(said_by("ipuemu test --jobs 1 scenarios/*.json", 1),
              testing::AllOf(HasSubstr("2 passed, 1 failed"), HasSubstr("expected EIO")));
}

TEST_F(Release, CaptureAndIspParametersGiveTheSamePixels) {
  said_by(R"(ipuemu isp capture --params isp-parameters.json --out "$OUT/out.nv12")");
  EXPECT_EQ(sha256(read_file(out / "out.nv12")),
            "ae551f69a28b00d3b3a6d17fe509c1bbada2dc9ccdb980570bbccaa406fec6a3");
}

TEST_F(Release, RecordingReplays) {
  EXPECT_THAT(
      said_by("ipuemu replay run.rec"),
      HasSubstr("identical: 3732 register accesses, 34 interrupts, 672 messages and 2 frames"));
}

TEST_F(Release, ResultsMerge) {
  EXPECT_THAT(said_by(R"(ipuemu merge shard-1 shard-2 --out "$OUT")", 1),
              HasSubstr("1 passed, 1 failed"));
  EXPECT_THAT(read_file(out / "junit.xml"), HasSubstr("the step succeeded; expected EIO"));
}

TEST_F(Release, SeededBugsAreRead) {
  EXPECT_THAT(said_by("ipuemu driver campaign --bugs seeded-bugs.json --list"),
              HasSubstr("power.link-off"));
}

TEST_F(Release, PackedFirmwareCaptures) {
  EXPECT_THAT(
      said_by(R"(ipuemu capture --board lnl --firmware firmware.bin --pace lockstep --out "$OUT")"),
      HasSubstr("captured 1 frame"));
}

TEST_F(Release, ProgramsBuildAgainstAnInstallationAndRunWithTheTuning) {
  write_file(out / "CMakeLists.txt", R"(cmake_minimum_required(VERSION 3.16)
project(users C CXX)
find_package(ipuemu 0.1 REQUIRED)
add_subdirectory(${RELEASE}/firmware firmware)
add_executable(client ${RELEASE}/hal-client/main.cpp)
target_link_libraries(client ipuemu::hal)
)");
  EXPECT_THAT(said_by(R"(
    cmake --install "$BUILD" --prefix "$OUT/prefix"
    cmake -G Ninja -S "$OUT" -B "$OUT/build" -DCMAKE_PREFIX_PATH="$OUT/prefix" -DRELEASE="$PWD"
    cmake --build "$OUT/build"
    ipuemu firmware test "$OUT/build/firmware/minimal.so"
    ipuemu run --board lnl --pace lockstep --in "$OUT/build/client" --in tuning --out "$OUT" -- \
      env IPUHAL_TUNING=/in/tuning /in/client /out/photo.jpg)"),
              HasSubstr("/out/photo.jpg: ov02c10"));
  EXPECT_THAT(read_file(out / "photo.jpg"), testing::StartsWith("\xff\xd8"));
}

}  // namespace
}  // namespace ipuemu
