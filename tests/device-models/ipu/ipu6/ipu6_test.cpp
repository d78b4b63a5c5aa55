#include "camera/link/transmitter.h"
#include "ipu/chip/ipu.h"
#include "reference_firmware.h"
#include "support/bench.h"
#include "support/ipu6_driver.h"

namespace ipuemu::ipu6_test {
namespace {

using enum Ipu6Driver::Chip;
using Names = std::vector<std::string>;
using testing::ElementsAre;
using testing::Field;

constexpr std::array chip_names{"ipu6", "ipu6se", "ipu6ep", "ipu6epmtl"};

struct Ramp : LineSource {
  explicit Ramp(uint32_t limit) : modulus(limit) {}
  uint32_t at(uint32_t x, uint32_t y) const { return (37 * x + 301 * y + 5) % modulus; }
  void render(uint32_t line, std::span<uint16_t> samples) const override {
    for (uint32_t x = 0; x < samples.size(); ++x) samples[x] = static_cast<uint16_t>(at(x, line));
  }
  uint32_t modulus;
};

/// An IPU6 with the reference firmware, a test driver, and a source of ramps on port 0.
class Ipu6Bench : public Bench {
 protected:
  explicit Ipu6Bench(Ipu6Driver::Chip chip = adl, bool secure_mode = true)
      : secure(secure_mode),
        ipu(make_ipu6(
            simulation,
            {chip_names.at(static_cast<size_t>(chip)), secure, {&firmware::ipu6_isys()}})),
        driver(simulation, ipu->pci(), chip) {}

  uint32_t boot() {
    driver.power_up();
    const TestHost::Bytes package = driver.make_package();
    if (secure) driver.authenticate(package);
    return driver.boot(package, secure);
  }

  std::vector<Ipu6Driver::Response> capture() {
    driver.send(Ipu6Driver::open, driver.allocate(driver.stream_config()));
    driver.take_responses();
    std::tie(image, embedded) = driver.queue_buffers(Ipu6Driver::start_and_capture);
    driver.start_port(2);
    source_.start(0ns);
    simulation.run_for(9ms);
    source_.stop();
    return driver.take_responses();
  }

  void stop() {
    for (const auto command : {Ipu6Driver::flush, Ipu6Driver::close}) driver.send(command);
    driver.power_down();
    for (const uint32_t buffer : {image, embedded}) driver.unmap(buffer, TestHost::page_bytes);
  }

  bool secure;
  std::unique_ptr<Ipu> ipu;
  Ipu6Driver driver;
  Csi2Signal signal{2, 720'000'000};
  SimTime readout = 5ms;
  uint32_t image = 0;
  uint32_t embedded = 0;

 private:
  Csi2Transmitter source_{
      "source", simulation, ipu->port(0), VirtualChannel{0}, [this](FrameNumber) {
        return Csi2Frame{
            .signal = signal,
            .readout = readout,
            .period = 10ms,
            .payloads = {
                {DataType::embedded, Ipu6Driver::embedded_bytes, 2, std::make_shared<Ramp>(251)},
                {DataType{0x2b}, driver.width, driver.height, std::make_shared<Ramp>(1024)}}};
      }};
};

struct EveryIpu6 : testing::WithParamInterface<std::tuple<Ipu6Driver::Chip, bool>>, Ipu6Bench {
  EveryIpu6() : Ipu6Bench(std::get<0>(GetParam()), std::get<1>(GetParam())) {}
};

TEST_P(EveryIpu6, CapturesAFrameWithItsEmbeddedLinesAndEndsIdle) {
  ASSERT_EQ(boot(), Ipu6Driver::ready);
  std::vector<int> types;
  for (const auto& response : capture()) {
    types.push_back(response.type);
    EXPECT_EQ(response.error, 0U);
  }
  EXPECT_THAT(types, ElementsAre(Ipu6Driver::start_ack, Ipu6Driver::sof, Ipu6Driver::data_ready,
                                 Ipu6Driver::data_ready, Ipu6Driver::start_done));
  for (uint32_t at = 0; at < 64 * 8; ++at) {
    ASSERT_EQ(from_bytes<uint16_t>(driver.bytes(image + 2 * at, 2)),
              Ramp(1024).at(at % 64, at / 64));
  }
  for (uint32_t at = 0; at < 64 * 2; ++at) {
    ASSERT_EQ(driver.byte(embedded + at), Ramp(251).at(at % 64, at / 64));
  }
  // Alder Lake and Meteor Lake have no MSI.
  const Ipu6Driver::Chip chip = std::get<0>(GetParam());
  EXPECT_EQ(driver.messages != 0, chip == tgl || chip == jsl);
  stop();
  simulation.audit_idle();
  EXPECT_THAT(traced("unmodelled"), testing::IsEmpty());
}

INSTANTIATE_TEST_SUITE_P(Chips, EveryIpu6,
                         testing::Combine(testing::Values(tgl, jsl, adl, mtl), testing::Bool()),
                         [](const auto& test) { return std::to_string(test.index); });

/// One write that a driver leaves out or gets wrong, and the check that must name it.
struct WrongWrite {
  const char* name;
  Ipu6Driver::Chip chip;
  uint32_t offset;
  std::optional<uint32_t> value;
  const char* check;
};

struct WrongIpu6Write : testing::WithParamInterface<WrongWrite>, Ipu6Bench {
  WrongIpu6Write() : Ipu6Bench(GetParam().chip, false) {}
};

TEST_P(WrongIpu6Write, IsNamedFirst) {
  driver.tampered[GetParam().offset] = GetParam().value;
  boot();
  capture();
  stop();
  simulation.audit_idle();
  const Names failed = take_failed_checks();
  ASSERT_FALSE(failed.empty());
  EXPECT_EQ(failed.front(), GetParam().check);
}

INSTANTIATE_TEST_SUITE_P(Writes, WrongIpu6Write,
                         testing::ValuesIn(std::to_array<WrongWrite>({
                             {"ClockTooFast", adl, 0x34, 0x80000030, "power.clock"},
                             {"LatencyRequestLeft", adl, 0x68, 0x08140814, "power.left-on"},
                             {"NoTimestampSync", adl, 0x88, {}, "timestamp.not-synchronised"},
                             {"NoPageTableForCode", adl, 0x2e0a04, {}, "mmu.not-set-up"},
                             {"PixelsToTheWrongBus", adl, 0x2e0508, 0x200, "mmu.not-set-up"},
                             {"NoPackageDirectory", adl, 0x200000, {}, "boot.sequence"},
                             {"NoCodeBase", adl, 0x210010, {}, "boot.sequence"},
                             {"WrongEntryPoint", adl, 0x210004, 0, "boot.sequence"},
                             {"StartWithoutRun", adl, 0x210000, 0x2, "boot.sequence"},
                             {"NoSyscomCommand", adl, 0x200008, {}, "boot.handshake"},
                             {"NeverShutDown", adl, 0x200008, 0x57a7f000, "boot.left-running"},
                             {"PortInterruptsMasked", mtl, 0x238704, {}, "irq.never-enabled"},
                             {"NoClockForTheFirmware", mtl, 0x236000, {}, "phy.not-running"},
                             {"LaneCountOffByOne", adl, 0x220204, 0x10, "phy.lanes"},
                             {"McdLeftInReset", tgl, 0x238008, 0x1, "phy.not-running"},
                             {"McdReleasedAtOnce", tgl, 0x238008, 0x11, "phy.sequence"},
                             {"McdLaneMissing", tgl, 0x10880, {}, "phy.lanes"},
                             {"McdWithoutCommonTable", tgl, 0x10044, {}, "phy.tuning"},
                             {"JslSplitForOneLane", jsl, 0x238050, 0x13, "phy.lanes"},
                             {"JslSettlesTooSoon", jsl, 0x238074, 8 * 70, "phy.tuning"},
                             {"DwcRangeFor1000Megabits", mtl, 0x238040, 0x0a, "phy.tuning"},
                             {"DwcLanesNeverForced", mtl, 0x238068, {}, "phy.sequence"},
                             {"DwcLeftRunning", mtl, 0x238038, 1, "phy.left-on"},
                         })),
                         [](const auto& test) { return test.param.name; });

using Ipu6Test = Ipu6Bench;

TEST_F(Ipu6Test, TheCseRefusesAChangedComponent) {
  driver.power_up();
  const TestHost::Bytes package = driver.make_package();
  driver.byte(from_bytes<uint32_t>(package, 32) + 299) ^= 1;
  EXPECT_EQ(driver.authenticate(package), 0xd20U);
  EXPECT_NE(driver.boot(package, true), Ipu6Driver::ready);
  EXPECT_EQ(take_failed_checks(), (Names{"cse.container", "boot.not-authenticated"}));
}

TEST_F(Ipu6Test, TheCseRefusesAMislabelledComponent) {
  driver.power_up();
  TestHost::Bytes package = driver.make_package();
  package[46] ^= 2;
  EXPECT_EQ(driver.authenticate(package), 0xd20U);
  EXPECT_EQ(take_failed_checks(), Names{"cse.container"});
}

TEST_F(Ipu6Test, TheFirmwareRefusesAWrongFieldOfAStream) {
  boot();
  // In order: dt, bits_per_pix, stride, the pixel order, pt, sensor_type, the pin count and src.
  for (const size_t field : {24U, 26U, 88U, 116U, 126U, 132U, 365U, 370U}) {
    TestHost::Bytes config = driver.stream_config();
    config[field] ^= 0x88;
    driver.send(Ipu6Driver::open, driver.allocate(config));
    EXPECT_THAT(driver.take_responses(), ElementsAre(Field(&Ipu6Driver::Response::error, 5)))
        << field;
    take_failed_checks();
  }
}

TEST_F(Ipu6Test, TheProxyKnowsItsRegions) {
  boot();
  EXPECT_EQ(driver.write_by_proxy(3, 1), 0U);
  EXPECT_EQ(driver.write_by_proxy(4, 1), 1U);
  EXPECT_EQ(driver.write_by_proxy(3, 1, 4), 2U);
  EXPECT_EQ(take_failed_checks(), Names{"syscom.proxy"});
  inject({.name = "firmware.proxy-unanswered"});
  EXPECT_EQ(driver.write_by_proxy(3, 1), std::nullopt);
}

TEST_F(Ipu6Test, AHandlerMustRearmTheFirmwaresInterrupt) {
  driver.tampered[0x27c414] = std::nullopt;
  boot();
  capture();
  stop();
  EXPECT_EQ(take_failed_checks(), Names{"irq.not-rearmed"});
}

TEST_F(Ipu6Test, AProxyResponseCanNameAnotherRequest) {
  boot();
  inject({.name = "firmware.proxy-bad-id"});
  driver.write_by_proxy(3, 1);
  EXPECT_EQ(driver.last_proxy_id, 200U);
  driver.write_by_proxy(3, 1);
  EXPECT_EQ(driver.last_proxy_id, 0U);
}

TEST_F(Ipu6Test, TheFirmwareOpensAStreamOfY16) {
  boot();
  auto config = from_bytes<firmware::isys::ipu6::StreamConfig>(driver.stream_config());
  config.inputs[0].data_type = 0x2e;
  config.inputs[0].bits_per_pixel = 16;
  // Linux asks for whole packets wherever a pixel is as wide in memory as on the link.
  config.inputs[0].discard_headers = 1;
  config.outputs[0].type = firmware::isys::ipu6::PinType::packets;
  driver.send(Ipu6Driver::open, driver.allocate(to_bytes(config)));
  EXPECT_THAT(driver.take_responses(), ElementsAre(Field(&Ipu6Driver::Response::error, 0)));
}

TEST_F(Ipu6Test, TheTimestampsHighHalfIsLive) {
  driver.power_up();
  const uint32_t before = driver.read(0x168);
  simulation.run_for(112s);
  EXPECT_EQ(driver.read(0x168), before + 1);
}

TEST_F(Ipu6Test, AStuckDomainIsNotCalledOn) {
  driver.enable_pci();
  inject({.name = "power.stuck"});
  driver.write(0x34, 0x80001008);
  EXPECT_FALSE(driver.poll_set(0x5c, bits(4, 3)));
  simulation.audit_idle();
  EXPECT_THAT(simulation.take_findings(),
              ElementsAre(Field(&Finding::text, testing::HasSubstr("ISYS never came up"))));
}

struct TigerLakeTest : Ipu6Bench {
  TigerLakeTest() : Ipu6Bench(tgl) {}
};

TEST_F(TigerLakeTest, AStormReachesADriverAndDoesNotBlameOneThatHasYetToProbe) {
  inject({.name = "irq.storm", .value = 5});
  simulation.run_for(1ms);
  driver.power_up();
  const unsigned before = driver.messages;
  inject({.name = "irq.storm", .value = 50});
  simulation.run_for(10ms);
  EXPECT_EQ(driver.messages - before, 50U);
}

TEST_F(TigerLakeTest, APhyCanWithholdItsPower) {
  driver.power_up();
  inject({.name = "phy.never-powered"});
  driver.write(0x238008, 1);
  EXPECT_FALSE(driver.poll_set(0x23800c, 1));
}

/// In the order of Linux's dphy_rx_errors, which is that of their bits.
constexpr std::array receiver_errors{"csi2.header-corrected",
                                     "csi2.header-error",
                                     "csi2.crc-error",
                                     "csi2.transfer-overflow",
                                     "csi2.reserved-short-packet",
                                     "csi2.reserved-long-packet",
                                     "csi2.packet-too-short",
                                     "csi2.frame-sync-error",
                                     "csi2.line-sync-error",
                                     "csi2.sync-corrected",
                                     "csi2.phy-fatal",
                                     "csi2.phy-overflow",
                                     "csi2.short-packet-discarded",
                                     "csi2.long-packet-discarded",
                                     "csi2.generator-overflow",
                                     "csi2.generator-data-loss",
                                     "csi2.fifo-overflow",
                                     "csi2.lane-deskew",
                                     "csi2.sync-error",
                                     "csi2.hs-idle"};

struct Ipu6ReceiverErrorTest : testing::WithParamInterface<unsigned>, Ipu6Bench {};

TEST_P(Ipu6ReceiverErrorTest, SetsTheBitThatTheDriverNames) {
  inject({.name = receiver_errors[GetParam()]});
  boot();
  capture();
  EXPECT_EQ(driver.read(0x220088), bit(GetParam()));
  EXPECT_EQ(driver.read(0x238208), 1U);
}

INSTANTIATE_TEST_SUITE_P(Faults, Ipu6ReceiverErrorTest,
                         testing::Range(0U, unsigned{receiver_errors.size()}),
                         [](const auto& test) {
                           return name_for_test(receiver_errors[test.param]);
                         });

/// At 400 MB/s, the 256 KiB of the pixel buffer last 655 us. A unit of LTR or DID is 1.024 us.
struct Watermarks {
  const char* name;
  Ipu6Driver::Chip chip;
  uint32_t latency;
  uint32_t idle_time;
  std::optional<uint32_t> wake_pages;
  bool overflows;
};

struct WatermarkTest : testing::WithParamInterface<Watermarks>, Ipu6Bench {
  WatermarkTest() : Ipu6Bench(GetParam().chip) {}
};

TEST_P(WatermarkTest, DecideWhetherThePixelBufferOverflows) {
  const Watermarks& marks = GetParam();
  driver.width = 1024;
  driver.height = 200;
  readout = 1024us;
  boot();
  driver.write(0x68, 0x08000800 | marks.idle_time << 16 | marks.latency);
  if (marks.wake_pages) {
    driver.write_by_proxy(1, *marks.wake_pages);
    driver.write_by_proxy(2, 1);
  }
  const auto responses = capture();
  EXPECT_EQ(std::ranges::count(responses, 8U, &Ipu6Driver::Response::error) != 0, marks.overflows);
  EXPECT_EQ(driver.read(0x220088), marks.overflows ? bit(3) : 0);
  EXPECT_EQ(take_failed_checks(), marks.overflows ? Names{"isys.watermarks"} : Names{});
}

INSTANTIATE_TEST_SUITE_P(Settings, WatermarkTest,
                         testing::ValuesIn(std::to_array<Watermarks>({
                             {"JustInTime", tgl, 100, 535, {}, false},
                             {"JustTooLate", tgl, 100, 545, {}, true},
                             {"WakeInTime", tgl, 100, 20, 105, false},
                             {"WakeTooLate", tgl, 100, 20, 110, true},
                             {"EnhancedWakeIgnoresLatency", adl, 1000, 20, 110, false},
                             {"LatencyCountsWithoutWake", adl, 1000, 20, {}, true},
                         })),
                         [](const auto& test) { return test.param.name; });

}  // namespace
}  // namespace ipuemu::ipu6_test
