// PSYS in a guest, against the same pipeline run on files.

#include <gmock/gmock.h>

#include "base/private_dir.h"
#include "base/text.h"
#include "guest/program.h"

namespace ipuemu {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;

/// Runs `ipuemu isp` on the raw frames that the guest kept, and compares all that both wrote.
void expect_same_as_host(const Path& guest, const std::string& size, size_t frames) {
  const Path host = guest / "host";
  make_output_dir(host);
  const ProcessResult isp =
      run_ipuemu({"isp", guest / "frames.raw", "--size", size, "--format", "BA10", "--statistics",
                  host, "--out", host / "frames.nv12"});
  ASSERT_EQ(isp.status, 0) << isp.errors;
  for (const char* name :
       {"frames.nv12", "histograms.bin", "grid.bin", "saturation.bin", "focus.bin"}) {
    EXPECT_TRUE(read_file(guest / name) == read_file(host / name)) << name << " differs";
  }
  const std::string pictures = read_file(guest / "frames.nv12");
  const auto [width, height] = size_in(size).value();
  const size_t frame_size = size_t{width} * height * 3 / 2;
  ASSERT_EQ(pictures.size(), frames * frame_size);
  // Noise makes each frame its own, so a stale or blank buffer shows.
  for (size_t at = frame_size; at < pictures.size(); at += frame_size) {
    ASSERT_NE(pictures.compare(at, frame_size, pictures, at - frame_size, frame_size), 0) << at;
  }
}

TEST(Psys, GivesWhatTheIspCommandGivesAcrossTheFrameIdWrap) {
  const PrivateDir out;
  const ProcessResult run = run_in_guest(
      "ipuemu-psys --frames 300 --window 256x128 --out /out/long &&"
      "ipuemu-psys --frames 3 --out /out/whole",
      {"--pace", "lockstep", "--out", out.path()});
  ASSERT_EQ(run.status, 0) << run.output << run.errors;
  EXPECT_THAT(run.output, HasSubstr("300 frames, 0 dropped, 0 failed tasks"));
  expect_same_as_host(out.path() / "long", "256x128", 300);
  expect_same_as_host(out.path() / "whole", "1364x768", 3);
}

TEST(Psys, TakesItsTimingFromTheBoardAndShowsItAsAWaveform) {
  const PrivateDir folder;
  const Path board = folder.path() / "slow.json";
  const Path waveform = folder.path() / "isp.vcd";
  write_file(board, R"({"version": 1, "base": "lnl",
                        "isp": {"setup_cycles": 1048576, "lbff_pixels_per_clock": 1}})");
  const ProcessResult run =
      run_in_guest("ipuemu-psys --frames 2 --foreign", {"--board", board, "--trace", waveform});
  ASSERT_EQ(run.status, 0) << run.output << run.errors;
  const std::string notice = "not in ipuemu's format";
  EXPECT_THAT(run.errors, HasSubstr(notice));
  EXPECT_EQ(run.errors.find(notice), run.errors.rfind(notice));

  const std::string text = read_file(waveform);
  const size_t declared = text.find(" lbff_cycles $end");
  ASSERT_NE(declared, std::string::npos);
  const size_t start = text.rfind(' ', declared - 1);
  const std::string code = text.substr(start, declared - start) + "\n";
  EXPECT_THAT(text, HasSubstr("\nb1" + std::string(20, '0') + code));
  // With a clock for each of 1928 x 1092 pixels, the last figure is just over 3 x 2^20.
  EXPECT_THAT(text.substr(text.rfind('\n', text.rfind(code))),
              ContainsRegex("^\nb1100000[01]{15} "));
}

}  // namespace
}  // namespace ipuemu
