#include <numeric>

#include "support/camera_bench.h"

namespace ipuemu {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

constexpr uint8_t lens = 0x0c;
constexpr uint8_t eeprom = 0x50;

class CameraModuleTest : public CameraBench {
 protected:
  void SetUp() override {
    build(R"("sensor": "ov02c10", "lanes": 2, "lens": "dw9714", "eeprom": true)");
  }
  bool move_lens(unsigned word) {
    return transfer(lens, {static_cast<uint8_t>(word >> 8), static_cast<uint8_t>(word)})
        .has_value();
  }
};

TEST_F(CameraModuleTest, AnUnpoweredModuleAnswersNothing) {
  EXPECT_FALSE(move_lens(0));
  EXPECT_FALSE(transfer(eeprom, {0, 0}, 1));
  EXPECT_FALSE(read(0x300a));
  const std::vector<Finding> findings = simulation.take_findings();
  ASSERT_EQ(findings.size(), 1U);
  EXPECT_EQ(findings[0].check, "sensor.unpowered-access");
  EXPECT_EQ(findings[0].device, "front");
  EXPECT_THAT(findings[0].text, HasSubstr("dovdd, avdd, dvdd, clock, reset"));
}

TEST_F(CameraModuleTest, TheSensorForgetsItsRegistersInReset) {
  power_up();
  EXPECT_EQ(probe("sensor.powered"), 1);
  ASSERT_TRUE(write({{0x3662, 0x92}}));
  EXPECT_EQ(read(0x3662), 0x92U);
  set_pin(ModulePin::reset, false);
  EXPECT_EQ(probe("sensor.powered"), 0);
  set_pin(ModulePin::reset, true);
  EXPECT_EQ(read(0x3662), 0U);
}

TEST_F(CameraModuleTest, APadDrivesItsPinOnlyAsAGpioOutput) {
  power_up();
  for (const uint32_t config : {0x101U, 0x401U}) {
    set_pin(ModulePin::reset, true);
    write_word(gpio(), 0x640, config);
    EXPECT_EQ(probe("sensor.powered"), 0);
  }
}

TEST_F(CameraModuleTest, ResetComesLastAtPowerUpAndFirstAtPowerDown) {
  set_pin(ModulePin::reset, true);
  EXPECT_THAT(take_failed_checks(), ElementsAre("sensor.power-sequence"));
  power_up();
  set_pin(ModulePin::clock, false);
  EXPECT_THAT(take_failed_checks(), ElementsAre("sensor.power-sequence"));
}

TEST_F(CameraModuleTest, AcpiMayLeaveAnIdleCameraOnOnlyUntilItsNextUse) {
  power_up();
  read(0x300a);
  set_pin(ModulePin::reset, false);
  power_up();
  simulation.audit_idle();
  EXPECT_THAT(take_failed_checks(), ElementsAre());
  read(0x300a);
  simulation.audit_idle();
  EXPECT_THAT(take_failed_checks(), ElementsAre("sensor.left-powered"));
}

TEST_F(CameraModuleTest, ARebootCutsThePowerAndBlamesNobody) {
  power_up();
  gpio().bus_reset();
  EXPECT_EQ(probe("sensor.powered"), 0);
  simulation.audit_idle();
}

TEST_F(CameraModuleTest, AStuckRailSilencesTheSensorUntilTheNextPowerUp) {
  inject({.name = "sensor.rail-stuck"});
  power_up();
  EXPECT_FALSE(read(0x300a));
  EXPECT_THAT(traced("sensor.off"), ElementsAre(HasSubstr("low: avdd")));
  set_pin(ModulePin::reset, false);
  power_up();
  EXPECT_EQ(read(0x300a), 0x56U);
}

TEST_F(CameraModuleTest, TheLensFollowsItsCodeAndRestsWithoutCurrent) {
  power_up();
  move_lens(700 << 4);
  EXPECT_EQ(probe("lens.position"), 700);
  EXPECT_EQ(transfer(lens, {}, 2), (Bytes{0x2b, 0xc0}));
  for (const unsigned setting : {0xeca3, 0xa105, 0xf200, 0xdc51}) move_lens(setting);
  EXPECT_EQ(probe("lens.position"), 700);
  move_lens(0x8000 | 700 << 4);
  EXPECT_EQ(probe("lens.position"), 0);
  move_lens(1023 << 4);
  set_pin(ModulePin::reset, false);
  EXPECT_EQ(probe("lens.position"), 1023);
  set_pin(ModulePin::avdd, false);
  EXPECT_EQ(probe("lens.position"), 0);
}

TEST_F(CameraModuleTest, TheLensCanStickOrRefuse) {
  power_up();
  inject({.name = "lens.nak"});
  inject({.name = "lens.stuck", .nth = 2});
  EXPECT_FALSE(move_lens(50 << 4));
  for (const unsigned position : {100, 200, 300}) EXPECT_TRUE(move_lens(position << 4));
  EXPECT_EQ(probe("lens.position"), 100);
}

TEST_F(CameraModuleTest, TheEepromHoldsTheModulesDataAndIsWriteProtected) {
  set_pin(ModulePin::dovdd, true);
  EXPECT_FALSE(transfer(eeprom, {0, 0, 0x55}));
  const Bytes data = transfer(eeprom, {0, 0}, 43).value();
  EXPECT_EQ(std::string(data.begin(), data.begin() + 4), "IPUE");
  EXPECT_EQ(std::string(data.begin() + 8, data.begin() + 15), "ov02c10");
  EXPECT_EQ(data[40] << 8 | data[41], std::accumulate(data.begin(), data.begin() + 40, 0));
  EXPECT_EQ(data[42], 0xff);
  EXPECT_EQ(transfer(eeprom, {0x1f, 0xff}, 2), (Bytes{0xff, 'I'}));
  inject({.name = "eeprom.nak"});
  inject({.name = "eeprom.corrupt"});
  EXPECT_FALSE(transfer(eeprom, {0, 0}, 2));
  EXPECT_EQ(transfer(eeprom, {0, 0}, 2), (Bytes{'H', 'P'}));
}

using CameraBoardTest = CameraBench;

TEST_F(CameraBoardTest, ADriverLeavesNoRailOfAnIdleCameraOn) {
  build(R"("sensor": "ov02c10", "lanes": 2, "power": "int3472")");
  simulation.audit_idle();
  EXPECT_THAT(take_failed_checks(), ElementsAre());
  set_pin(ModulePin::avdd, true);
  simulation.audit_idle();
  EXPECT_THAT(take_failed_checks(), ElementsAre("sensor.left-powered"));
}

TEST_F(CameraBoardTest, ARailThatInt3472MisnamesIsNotTheDriversFault) {
  build(R"("sensor": "ov02c10", "lanes": 2, "power": "int3472",
           "gpios": [{"pin": "reset"}, {"pin": "avdd", "type": 8}, {"pin": "privacy-led"}])");
  set_pin(ModulePin::reset, true);
  set_pin(ModulePin::privacy_led, true);
  EXPECT_FALSE(read(0x300a));
  EXPECT_THAT(traced("sensor.off"), ElementsAre(HasSubstr("low: avdd")));
  EXPECT_EQ(probe("sensor.privacy-led"), 1);
}

class PatternSourceTest : public CameraBench {
 protected:
  void SetUp() override {
    build(R"("sensor": "csi2-source", "lanes": 2)");
    write({{0x0110, 2}, {0x0112, 800, 2}});
  }
};

TEST_F(PatternSourceTest, SendsThePatternWithEmbeddedLinesFirst) {
  EXPECT_EQ(read(0, 2), 0x4353U);
  write(
      {{0x1031, 0x2c}, {0x1032, 640, 2}, {0x1034, 480, 2}, {0x1036, 2}, {0x1037, 5}, {0x1030, 1}});
  next_frame();
  const Csi2Frame frame = next_frame();
  EXPECT_EQ(frame.channel, VirtualChannel{3});
  EXPECT_EQ(frame.signal.bits_per_second, 800'000'000U);
  EXPECT_EQ(frame.period, 33333us);
  EXPECT_EQ(frame.readout, 482 * 4800ns);
  ASSERT_EQ(frame.payloads.size(), 2U);
  EXPECT_EQ(frame.payloads[0].type, DataType::embedded);
  EXPECT_EQ(frame.payloads[0].width, 960U);
  // 11 + 59 * 3 + 5 = 193, and 193 + 37 * 600 + 2 + 101 * 300 + 1 = 52696.
  EXPECT_EQ(line(frame.payloads[0], 0)[0], 255 - 193);
  EXPECT_EQ(line(frame.payloads[1], 300)[600], 52696 % 4096);
}

TEST_F(PatternSourceTest, ChannelsStartAndStopOnTheirOwn) {
  for (const uint16_t channel : Bytes{0x00, 0xf0}) {
    const auto at = [&](int offset) { return static_cast<uint16_t>(0x1000 + channel + offset); };
    write({{at(1), 0x24}, {at(2), 64, 2}, {at(4), 8, 2}, {at(0), 1}});
  }
  simulation.run_for(10ms);
  ASSERT_EQ(frames.size(), 2U);
  EXPECT_EQ(line(frames[0].payloads[0], 0).size(), 192U);
  write({{0x1000, 0}});
  simulation.run_for(30ms);
  ASSERT_EQ(frames.size(), 3U);
  EXPECT_EQ(frames[2].channel, VirtualChannel{15});
  write({{0x0112, 400, 2}});
  EXPECT_THAT(take_failed_checks(), ElementsAre("sensor.mode-change"));
}

TEST_F(PatternSourceTest, RefusesAnUnknownDataType) {
  write({{0x1001, 0x30}, {0x1002, 64, 2}, {0x1004, 8, 2}, {0x1000, 1}});
  EXPECT_TRUE(stays_silent());
  EXPECT_THAT(take_failed_checks(), ElementsAre("sensor.bad-mode"));
}

}  // namespace
}  // namespace ipuemu
