#include "support/ipu_bench.h"

namespace ipuemu {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::IsEmpty;

/// A field of a message that is set wrongly, and the ABI's answer.
struct WrongField {
  const char* name;
  size_t offset;
  size_t size;
  uint32_t value;
  uint32_t answer;
};

std::string field_name(const testing::TestParamInfo<WrongField>& test) { return test.param.name; }

struct BootConfigTest : testing::WithParamInterface<WrongField>, IpuBench {};

TEST_P(BootConfigTest, EndsInACriticalState) {
  driver.prepare(true);
  TestDriver::Bytes config = driver.boot_config();
  put(config, GetParam().offset, GetParam().value, GetParam().size);
  EXPECT_EQ(driver.boot(config), GetParam().answer);
  EXPECT_EQ(take_failed_checks(), Names{"boot.config"});
}

INSTANTIATE_TEST_SUITE_P(Fields, BootConfigTest,
                         testing::Values(WrongField{"Length", 0, 4, 276, 0xdead0101},
                                         WrongField{"Version", 7, 1, 2, 0xdead0201},
                                         WrongField{"MessageVersion", 15, 1, 2, 0xdead0301},
                                         WrongField{"Frequency", 32, 4, 400, 0xdead0001},
                                         WrongField{"QueueCount", 272, 2, 17, 0xdead1012},
                                         WrongField{"TokenSize", 280, 2, 16, 0xdead1012},
                                         WrongField{"Capacity", 282, 2, 1, 0xdead1012},
                                         WrongField{"QueuesOverlap", 290, 2, 65, 0xdead1014}),
                         field_name);

struct IsysFirmwareTest : BootedIpuBench {
  void start_quietly() {
    start_stream();
    driver.take_responses();
  }
};

struct StreamConfigTest : testing::WithParamInterface<WrongField>, IsysFirmwareTest {};

TEST_P(StreamConfigTest, IsRefusedWithTheAbisCode) {
  TestDriver::Bytes config = TestDriver::stream_config({});
  put(config, GetParam().offset, GetParam().value, GetParam().size);
  driver.send(0, TestDriver::open, driver.allocate(config));
  const auto answer = find(driver.take_responses(), TestDriver::open_done);
  EXPECT_EQ(answer.error.group, 2U);
  EXPECT_EQ(answer.error.code, GetParam().answer);
  EXPECT_EQ(take_failed_checks(), Names{"stream.config"});
}

INSTANTIATE_TEST_SUITE_P(
    Fields, StreamConfigTest,
    testing::Values(WrongField{"Width", 0, 4, 0, 30}, WrongField{"Height", 4, 4, 9000, 31},
                    WrongField{"DataType", 10, 1, 0x3f, 17}, WrongField{"Packing", 11, 1, 1, 35},
                    WrongField{"ForeignKey", 68, 2, 0, 7}, WrongField{"StreamingMode", 72, 1, 1, 8},
                    WrongField{"ShortStride", 88, 4, 64, 37},
                    WrongField{"OddStride", 88, 4, 130, 37},
                    WrongField{"FrameFormat", 92, 2, 20, 35}, WrongField{"InputPin", 95, 1, 1, 16},
                    WrongField{"Port", 210, 1, 4, 21}, WrongField{"Channel", 211, 1, 16, 20},
                    WrongField{"InputPins", 212, 1, 5, 3}, WrongField{"OutputPins", 213, 1, 0, 2}),
    field_name);

TEST_F(IsysFirmwareTest, SixteenStreamsOpenButNoTwoOnOneSource) {
  for (uint8_t id = 0; id < 15; ++id) driver.open_stream(id, {.channel = id});
  driver.open_stream(15, {.channel = 3});
  EXPECT_EQ(driver.take_responses().back().error.code, 24U);
  EXPECT_EQ(take_failed_checks(), Names{"stream.config"});
  driver.open_stream(15, {.port = 3, .channel = 3});
  EXPECT_EQ(find(driver.take_responses(), TestDriver::open_done).error.code, 0U);
}

TEST_F(IsysFirmwareTest, CommandsOutOfOrderAreRefused) {
  driver.queue_buffer(0, TestDriver::capture, {});
  EXPECT_EQ(find(driver.take_responses(), TestDriver::capture_ack).error.code, 13U);
  start_quietly();
  driver.send(0, TestDriver::close);
  EXPECT_EQ(find(driver.take_responses(), TestDriver::close_ack).error.code, 26U);
  driver.shut_down();
  EXPECT_EQ(take_failed_checks(), (Names{"stream.state", "stream.left-open"}));
}

TEST_F(IsysFirmwareTest, AFlushWaitsForItsFramesAndHoldsBackTheClose) {
  start_quietly();
  driver.send(0, TestDriver::flush);
  driver.send(0, TestDriver::close);
  simulation.run_for(3s);
  EXPECT_THAT(driver.take_responses(), IsEmpty());
  EXPECT_THAT(types(run_one_frame()),
              ElementsAre(TestDriver::sof, TestDriver::data_ready, TestDriver::start_done,
                          TestDriver::flush_ack, TestDriver::close_ack));
}

TEST_F(IsysFirmwareTest, AnAbortDoesNotWait) {
  start_quietly();
  driver.send(0, TestDriver::abort);
  EXPECT_THAT(types(driver.take_responses()), ElementsAre(TestDriver::abort_ack));
}

TEST_F(IsysFirmwareTest, ResponsesWaitWhileTheQueueIsFullAndKeepTheirOrder) {
  std::vector<uint32_t> queued{start_stream()};
  while (queued.size() < 50) queued.push_back(driver.queue_buffer(0, TestDriver::capture, {}));
  start_source();
  simulation.run_for(50 * frame_period - 1ms);
  stop_source();
  std::vector<uint32_t> filled;
  for (int round = 0; round < 8; ++round) {
    for (const auto& response : driver.take_responses()) {
      if (response.type == TestDriver::data_ready)
        filled.push_back(to_number(response.buffer.address));
    }
    simulation.run_for(1ms);
  }
  EXPECT_EQ(filled, queued);
}

struct DoorbellTest : IsysFirmwareTest {
  void SetUp() override {
    IsysFirmwareTest::SetUp();
    driver.tampered[reg::isys.control] = std::nullopt;
    driver.open_stream(0, {});
    driver.tampered.clear();
    simulation.run_for(1900ms);
    ASSERT_THAT(driver.take_responses(), IsEmpty());
  }
};

TEST_F(DoorbellTest, ALateOneIsFine) {
  driver.write(reg::isys.control, reg::control_run | reg::control_wakeup);
  EXPECT_THAT(types(driver.take_responses()), ElementsAre(TestDriver::open_done));
}

TEST_F(DoorbellTest, AMissedOneIsNamedAtTheNextCommand) {
  driver.send(0, TestDriver::close);
  EXPECT_EQ(take_failed_checks(), Names{"syscom.missed-doorbell"});
}

TEST_F(DoorbellTest, AMissedOneIsNamedAtShutdown) {
  driver.shut_down();
  EXPECT_EQ(take_failed_checks(), Names{"syscom.missed-doorbell"});
}

TEST_F(IsysFirmwareTest, BadIndicesAreNamed) {
  const auto after_writing = [this](uint32_t address, uint32_t value) {
    driver.write(address, value);
    driver.write(reg::isys.control, reg::control_run | reg::control_wakeup);
    simulation.run_for(1ms);
    return take_failed_checks();
  };
  EXPECT_EQ(after_writing(driver.indices(4) + 4, 40), Names{"syscom.index"});
  EXPECT_EQ(after_writing(driver.indices(5), 1), Names{"syscom.index"});
  EXPECT_EQ(after_writing(driver.indices(6) + 4, 1), Names{"stream.command"});
  EXPECT_EQ(after_writing(driver.indices(0), 5), Names{"syscom.index"});
}

TEST_F(IsysFirmwareTest, ACommandInTheDeviceQueueIsNamedAndGoesUnanswered) {
  // Stream 0's queue follows the device's.
  driver.send(all_ones, TestDriver::open, driver.allocate(TestDriver::stream_config({})));
  EXPECT_THAT(driver.take_responses(), IsEmpty());
  EXPECT_EQ(take_failed_checks(), Names{"stream.wrong-queue"});
}

TEST_F(IsysFirmwareTest, PollingIsFineButSpinningOnAResponseIsNamed) {
  driver.open_stream(0, {});
  const uint32_t read_index = driver.indices(0);
  for (int read = 0; read < 1000; ++read) driver.read(read_index);
  EXPECT_THAT(take_failed_checks(), IsEmpty());
  for (int read = 0; read < 10'000; ++read) driver.read(read_index);
  EXPECT_EQ(take_failed_checks(), Names{"syscom.not-consumed"});
}

TEST_F(IsysFirmwareTest, ABufferWithNoRoomForTheOvershootIsNamed) {
  const Format one_page{.height = 32};
  start_stream(one_page);
  const uint32_t message = driver.allocate(4096);
  driver.store(message, TestDriver::buffer_set(driver.allocate(4096)));
  driver.send(0, TestDriver::capture, message);
  EXPECT_EQ(take_failed_checks(), Names{"dma.overrun"});
}

TEST_F(IsysFirmwareTest, AMessageThatIsStillInUseIsRefused) {
  start_quietly();
  const uint32_t message = driver.allocate(TestDriver::buffer_set(driver.allocate(4096)));
  driver.send(0, TestDriver::capture, message);
  driver.send(0, TestDriver::capture, message);
  EXPECT_EQ(driver.take_responses().back().error.code, 2U);
  EXPECT_EQ(take_failed_checks(), Names{"stream.capture"});
}

TEST_F(IsysFirmwareTest, FaultsLoseDelayAndRepeatReplies) {
  inject({.name = "firmware.reply-lost"});
  driver.open_stream(0, {});
  EXPECT_THAT(driver.take_responses(), IsEmpty());
  inject({.name = "firmware.reply-late", .value = 5});
  inject({.name = "firmware.reply-duplicate"});
  driver.send(0, TestDriver::close);
  EXPECT_THAT(driver.take_responses(), IsEmpty());
  simulation.run_for(5ms);
  EXPECT_THAT(types(driver.take_responses()), Contains(TestDriver::close_ack).Times(2));
}

TEST_F(IsysFirmwareTest, ACrashedFirmwareIsNotTheDriversFaultAndBootsAgain) {
  inject({.name = "firmware.crash"});
  driver.open_stream(0, {});
  EXPECT_EQ(driver.boot_state(), 0xdead0806U);
  EXPECT_EQ(probe("isys.firmware-running"), 0);
  EXPECT_EQ(driver.boot(driver.boot_config()), TestDriver::ready);
}

}  // namespace
}  // namespace ipuemu
