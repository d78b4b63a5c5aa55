// The ISYS firmware's faults. Numbers are those of Linux's ipu7_fw_isys_abi.h and
// ipu7_fw_boot_abi.h.

#include <fmt/core.h>

#include "support/ipu_bench.h"

namespace ipuemu {
namespace {

/// A fault, and the responses to an open, a start, a capture, two frames, a flush and a close.
struct SpoiledStream {
  const char* fault;
  const char* responses;
};

struct IsysFaultTest : BootedIpuBench {
  /// Each response, with whatever is wrong in it. Those that only follow a frame are left out.
  std::string transcript() {
    const uint32_t first = start_stream();
    const uint32_t second = driver.queue_buffer(0, TestDriver::capture, {});
    Responses all;
    for (int frame = 0; frame < 2; ++frame) std::ranges::copy(run_one_frame(), back_inserter(all));
    driver.send(0, TestDriver::flush);
    driver.send(0, TestDriver::close);
    std::ranges::copy(driver.take_responses(), back_inserter(all));

    constexpr std::array names{"open", "start", "capture", "abort", "flush", "close", "data"};
    std::string text;
    for (const TestDriver::Response& one : all) {
      if (one.type >= TestDriver::sof && one.type <= TestDriver::capture_done) continue;
      text += one.type < names.size() ? names[one.type] : fmt::format("type{}", one.type);
      if (one.error.code != 0) text += fmt::format(":error{}.{}", one.error.group, one.error.code);
      if (one.stream != 0) text += fmt::format(":stream{}", one.stream);
      if (one.pin != 0) text += fmt::format(":pin{}", one.pin);
      if (one.type == TestDriver::data_ready) {
        const uint32_t address = to_number(one.buffer.address);
        if (address != first && address != second) text += ":stray";
        if (one.handle == 0) text += ":null";
      }
      text += ' ';
    }
    return text.substr(0, text.size() - 1);
  }
};

TEST_F(IsysFaultTest, WithoutOneNothingIsWrong) {
  EXPECT_EQ(transcript(), "open start capture data data flush close");
}

struct SpoiledStreamTest : testing::WithParamInterface<SpoiledStream>, IsysFaultTest {};

TEST_P(SpoiledStreamTest, ShowsInTheResponses) {
  inject({.name = GetParam().fault});
  EXPECT_EQ(transcript(), GetParam().responses);
}

INSTANTIATE_TEST_SUITE_P(
    Faults, SpoiledStreamTest,
    testing::ValuesIn(std::to_array<SpoiledStream>({
        {"firmware.reply-lost", "start capture data data flush close"},
        {"firmware.reply-duplicate", "open open start capture data data flush close"},
        {"firmware.reply-bad-type", "type200 start capture data data flush close"},
        {"firmware.reply-bad-stream", "open:stream200 start capture data data flush close"},
        {"firmware.capture-error", "open start capture:error3.8 data flush close"},
        {"firmware.data-ready-lost", "open start capture data flush close"},
        {"firmware.data-ready-duplicate", "open start capture data data data flush close"},
        {"firmware.data-ready-bad-pin", "open start capture data:pin200 data flush close"},
        {"firmware.data-ready-bad-address", "open start capture data:stray data flush close"},
        {"firmware.data-ready-bad-handle", "open start capture data:null data flush close"},
        {"firmware.flush-unanswered", "open start capture data data close"},
        {"firmware.close-unanswered", "open start capture data data flush"},
        {"firmware.hang", ""},
    })),
    [](const auto& test) { return name_for_test(test.param.fault); });

TEST_F(IsysFaultTest, AFailedOpenOrStartCanBeTriedAgain) {
  inject({.name = "firmware.open-error"});
  inject({.name = "firmware.start-error"});
  for (const uint32_t code : {24U, 0U}) {
    driver.open_stream(0, {});
    EXPECT_EQ(find(driver.take_responses(), TestDriver::open_done).error.code, code);
  }
  for (const uint32_t code : {8U, 0U}) {
    driver.queue_buffer(0, TestDriver::start, {});
    EXPECT_EQ(find(driver.take_responses(), TestDriver::start_ack).error.code, code);
  }
}

TEST_F(IsysFaultTest, AFullQueueLooksFullAndExcusesTheOpenStream) {
  inject({.name = "firmware.queue-full"});
  driver.open_stream(0, {});
  const uint32_t indices = driver.indices(4);
  EXPECT_EQ((driver.read(indices + 4) + 1) % 40, driver.read(indices));
  driver.shut_down();
}

TEST_F(IsysFaultTest, AHungShutdownNeverBecomesInactive) {
  inject({.name = "firmware.shutdown-hang"});
  driver.request_shutdown();
  simulation.run_for(3s);
  EXPECT_THAT(driver.boot_state(), testing::AnyOf(0x57a7f001U, 0x57a7e200U));
}

using IsysBootFaultTest = IpuBench;

TEST_F(IsysBootFaultTest, ABootFailsOrHangsAndTheNextOneWorks) {
  driver.prepare(true);
  inject({.name = "firmware.boot-failure"});
  EXPECT_EQ(driver.boot(driver.boot_config()), 0xdead0001U);
  inject({.name = "firmware.boot-hang"});
  driver.boot(driver.boot_config());
  simulation.run_for(3s);
  EXPECT_EQ(driver.boot_state(), 0x57a7d000U);
  EXPECT_EQ(driver.boot(driver.boot_config()), TestDriver::ready);
}

}  // namespace
}  // namespace ipuemu
