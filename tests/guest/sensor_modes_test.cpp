// Every mode that the stock drivers offer, on real guests.

#include <fmt/core.h>

#include <algorithm>

#include "base/json/reader.h"
#include "base/text.h"
#include "guest/camera_guest.h"
#include "image/frame/statistics.h"
#include "testing/picture/scene_match.h"

namespace ipuemu {
namespace {

using testing::ElementsAreArray;
using testing::HasSubstr;

class SensorModes : public CameraGuest {
 protected:
  /// Each size shows the scene, the right way up and in the right colours.
  void expect_modes(uint32_t port, const std::vector<FrameSize>& sizes,
                    const MatchOptions& how = {},
                    const std::vector<ControlSetting>& controls = {}) {
    for (const auto [width, height] : sizes) {
      SCOPED_TRACE(fmt::format("port {}, {}x{}", port, width, height));
      const JobResult job =
          capture({.port = port, .width = width, .height = height, .controls = controls},
                  [&](const FrameView& frame) {
                    const MatchVerdict verdict = match_scene(frame, *stage, how);
                    EXPECT_TRUE(verdict.matches) << verdict.reason;
                  });
      EXPECT_EQ(std::pair(job.format.width, job.format.height), std::pair(width, height));
    }
  }

  void expect_flips(uint32_t port, FrameSize size) {
    MatchOptions how;
    for (const bool mirror : {true, false}) {
      how.mirror = mirror;
      how.flip = !mirror;
      expect_modes(port, {size}, how,
                   {{"horizontal_flip", how.mirror}, {"vertical_flip", how.flip}});
    }
  }

  /// Doubles exposure and both gains at once, on the chart's still centre.
  void expect_linear(uint32_t port, FrameSize size, int64_t unity_gain) {
    const auto level = [&](int64_t times) {
      double result = 0;
      capture({.port = port,
               .width = size.width,
               .height = size.height,
               .controls = {{"exposure", 200 * times},
                            {"analogue_gain", unity_gain * times},
                            {"digital_gain", 1024 * times}}},
              [&](const FrameView& frame) { result = measure(frame, {0.4, 0.4, 0.2, 0.2}).level; });
      return result;
    };
    EXPECT_NEAR(level(2) / level(1) / 8, 1, 0.02) << "port " << port;
  }

  /// The bars run from white at the left to black at the right.
  void expect_colour_bars(uint32_t port) {
    capture({.port = port, .controls = {{"test_pattern", 1}}}, [&](const FrameView& frame) {
      EXPECT_EQ(measure(frame, {0, 0, 0.1, 1}).saturated, 1) << "port " << port;
      EXPECT_LE(measure(frame, {0.9, 0, 0.1, 1}).level, 0) << "port " << port;
    });
  }

  /// The oracle is what the driver tells its clients: blanking and pixel rate.
  void expect_period(uint32_t port, FrameSize size, int64_t vertical_blanking) {
    const JobResult job = capture({.port = port,
                                   .width = size.width,
                                   .height = size.height,
                                   .frames = 12,
                                   .controls = {{"vertical_blanking", vertical_blanking}}});
    const auto control = [&](const std::string& name) {
      const auto found = std::ranges::find(job.controls, name, &ControlState::name);
      return found == job.controls.end() ? 0 : static_cast<double>(found->value);
    };
    const double expected = (size.width + control("horizontal_blanking")) *
                            static_cast<double>(size.height + vertical_blanking) /
                            control("pixel_rate");
    // A busy host delays some timestamps and drops some frames. The median slope minds neither.
    std::vector<double> slopes;
    for (const FrameInfo& late : job.frames) {
      for (const FrameInfo& early : job.frames) {
        if (early.sequence >= late.sequence) continue;
        slopes.push_back(1e-9 * static_cast<double>(late.timestamp_ns - early.timestamp_ns) /
                         (late.sequence - early.sequence));
      }
    }
    ASSERT_FALSE(slopes.empty());
    std::ranges::sort(slopes);
    EXPECT_NEAR(slopes[slopes.size() / 2] / expected, 1, 0.01)
        << "port " << port << ", blanking " << vertical_blanking;
  }

  void expect_the_probe_log_of_a_lunar_lake_laptop();
  void expect_the_media_graph_of_a_lunar_lake_laptop();
};

TEST_F(SensorModes, PtlOffersEveryOv13b10Mode) {
  boot(load_board("ptl"), Pace::realtime);
  expect_modes(0,
               {{4208, 3120}, {4160, 3120}, {4160, 2340}, {2104, 1560}, {2080, 1170}, {1364, 768}});
  expect_modes(2, {{2104, 1560}});
  expect_period(0, {1364, 768}, 4000);
  expect_period(0, {1364, 768}, 9000);
  expect_period(2, {2104, 1560}, 6000);
  expect_flips(0, {1364, 768});
  expect_colour_bars(2);
  expect_clean_run();
}

TEST_F(SensorModes, AUsersBoardOffersEveryModeOfTheOtherSensors) {
  boot(parse_board(parse_json(R"({"version": 1, "chip": "ipu7", "secure": false, "cameras": [
      {"name": "a", "sensor": "ov08x40", "port": 0, "lanes": 4, "power": "int3472"},
      {"name": "b", "sensor": "ov08x40", "port": 1, "lanes": 2},
      {"name": "c", "sensor": "ov02c10", "port": 2, "lanes": 1, "power": "always-on", "rotation": 180},
      {"name": "d", "sensor": "ov2740", "port": 3, "lanes": 2, "power": "int3472"}]})",
                              "four.json"),
                   "four"),
       Pace::realtime);
  expect_modes(0, {{3856, 2416}, {3856, 2176}, {1928, 1208}});
  expect_modes(1, {{3856, 2176}, {1928, 1088}});
  MatchOptions turned;
  turned.mirror = turned.flip = true;
  expect_modes(2, {{1928, 1092}}, turned);
  expect_modes(3, {{1932, 1092}});
  expect_period(0, {1928, 1208}, 9000);
  expect_period(2, {1928, 1092}, 2000);
  expect_period(3, {1932, 1092}, 900);
  expect_flips(0, {1928, 1208});
  expect_linear(0, {1928, 1208}, 128);
  expect_linear(2, {1928, 1092}, 16);
  expect_linear(3, {1932, 1092}, 128);
  expect_colour_bars(1);
  expect_colour_bars(3);
  EXPECT_EQ(shell("head -c 4 /sys/bus/nvmem/devices/i2c-INT3474:00*/nvmem"), "IPUE");
  expect_clean_run();
}

// The two lists restate what an MSI Prestige 13 A2VM printed under Linux 7.0, as published in
// github.com/lhl/msi-prestige13-a2vm-webcam. Its sensor is another, and its firmware may be older.

void SensorModes::expect_the_probe_log_of_a_lunar_lake_laptop() {
  std::vector<testing::Matcher<std::string>> expected;
  for (const char* line : {"Device 0x645d (rev: 0x4)",
                           "IPU7 PCI BAR0 base",
                           "IPU7 PCI BAR0 mapped at",
                           "IPU7 SKU 0 in secure mode mask 0x0",
                           "firmware cpd file: intel/ipu/ipu7_fw.bin",
                           "FW binary0 info:",
                           "Name:  psys",
                           "Version:",
                           "Timestamp:",
                           "Commit:",
                           "FW binary1 info:",
                           "Name:  isys",
                           "Version:",
                           "Timestamp:",
                           "Commit:",
                           "Found supported sensor",
                           "Connected 1 cameras",
                           "Sending BOOT_LOAD to CSE",
                           "Sending AUTHENTICATE_RUN to CSE",
                           "CSE authenticate_run done"}) {
    expected.push_back(HasSubstr(line));
  }
  EXPECT_THAT(
      shell("dmesg | grep intel_ipu7.isys.40:"),
      testing::ContainsRegex(
          "bind ov02c10 [0-9]+-0036 nlanes is 2 port is 0.*All sensor registration completed"));
  // Whether the kernel must enable the device depends on the machine's firmware.
  const std::string log =
      shell("dmesg | grep 'intel-ipu7 0000:00:05.0:' | grep -v 'enabling device'");
  EXPECT_THAT(split(log, '\n'), ElementsAreArray(expected));
}

void SensorModes::expect_the_media_graph_of_a_lunar_lake_laptop() {
  const std::string graph = shell("media-ctl -p | tr -s ' \\t\\n' ' '");
  EXPECT_THAT(graph, HasSubstr("driver intel-ipu7 model ipu7 serial bus info PCI:0000:00:05.0"));
  for (unsigned node = 0; node < 32; ++node) {
    EXPECT_THAT(graph,
                HasSubstr(fmt::format(
                    "entity {}: Intel IPU7 ISYS Capture {} (1 pad, 1 link) type Node subtype "
                    "V4L flags 0 device node name /dev/video{} pad0: SINK,MUST_CONNECT <- "
                    "\"Intel IPU7 CSI2 {}\":{} [",
                    1 + 4 * node, node, node, node / 8, 1 + node % 8)));
  }
  for (unsigned port = 0; port < 4; ++port) {
    EXPECT_THAT(graph,
                HasSubstr(fmt::format(
                    "entity {}: Intel IPU7 CSI2 {} (9 pads, {} links, 0 routes) type V4L2 "
                    "subdev subtype Unknown flags 0 device node name /dev/v4l-subdev{} pad0: "
                    "SINK,MUST_CONNECT [stream:0 fmt:SGRBG10_1X10/4096x3072 field:none]",
                    129 + 10 * port, port, port == 0 ? 9 : 8, port)));
  }
  EXPECT_THAT(graph,
              testing::ContainsRegex(
                  "entity 233: ov02c10 [0-9]+-0036 .1 pad, 1 link, 0 routes. type V4L2 subdev "
                  "subtype Sensor flags 0 device node name /dev/v4l-subdev4 pad0: SOURCE "
                  ".*-> \"Intel IPU7 CSI2 0\":0 .ENABLED,IMMUTABLE. *$"));
}

TEST_F(SensorModes, LnlLooksLikeALunarLakeLaptop) {
  boot(load_board("lnl"), Pace::realtime);
  expect_the_probe_log_of_a_lunar_lake_laptop();
  expect_the_media_graph_of_a_lunar_lake_laptop();
  expect_modes(0, {{1928, 1092}});
  expect_period(0, {1928, 1092}, 5000);
  ASSERT_FALSE(session->suspend());
  expect_flips(0, {1928, 1092});
  expect_colour_bars(0);
  expect_clean_run();
}

}  // namespace
}  // namespace ipuemu
