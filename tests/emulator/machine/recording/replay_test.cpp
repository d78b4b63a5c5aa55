#include "machine/recording/replay.h"

#include <gmock/gmock.h>

#include <thread>

#include "base/json/reader.h"
#include "base/private_dir.h"
#include "camera/scene/stage.h"
#include "image/scene/scene_file.h"
#include "machine/firmware/choice.h"
#include "machine/hardware/fault_spec.h"
#include "machine/hardware/machine.h"
#include "machine/recording/file.h"
#include "machine/recording/outputs.h"
#include "machine/recording/recorder.h"
#include "machine/recording/stage_records.h"
#include "machine/server/device_server.h"
#include "support/example_firmware.h"
#include "testing/conformance/psys_driver.h"

namespace ipuemu {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Optional;
using testing::ThrowsMessage;

constexpr const char* source_board =
    R"({"version": 1, "chip": "ipu7.5", "secure": false, "cameras": [
  {"name": "source", "sensor": "csi2-source", "port": 0, "lanes": 2, "address": 16}]})";
constexpr TestDriver::Format raw_format{.height = 32};

/// A guest that streams from the pattern source into a recording, with pixel work on threads.
struct RecordedGuest {
  explicit RecordedGuest(const Path& file, FirmwareLibraries libraries = {})
      : options{.board = parse_board(parse_json(source_board, "board"), "board"),
                .stage = std::make_shared<Stage>(load_scene("flat")),
                .firmware = std::move(libraries),
                .recording = file} {
    driver.prepare(false);
    driver.boot(driver.boot_config());
    driver.open_stream(0, raw_format);
    buffer = driver.queue_buffer(0, TestDriver::start, raw_format);
    message = driver.allocate(TestDriver::buffer_set(buffer));
    driver.start_phy(0, 2, 1120);

    enable_memory_and_dma(i2c);
    for (const auto& [offset, value] :
         {std::pair{0x204U, 7U}, {0U, 0x65U}, {4U, 16U}, {0x6cU, 1U}}) {
      write_word(i2c, offset, value);
    }
    write_source({0x01, 0x10, 2, 0, 0x04, 0x60, 0, 0, 0x07, 0xd0});  // Lanes, rate, and 2 ms.
    write_source({0x10, 0x01, 0x2b, 0, 64, 0, 32});
    write_source({0x10, 0x00, 1});
  }

  void write_source(const std::vector<uint8_t>& bytes) {
    for (const uint8_t& byte : bytes)
      write_word(i2c, 0x10, byte | (&byte == &bytes.back() ? 0x200U : 0));
    machine.simulation().run_for(2ms);
  }

  /// Returns the frame's error code. How much simulated time that takes depends on the host.
  uint32_t await_frame() {
    for (int tries = 0; tries < 100'000; ++tries) {
      for (const TestDriver::Response& response : driver.take_responses()) {
        if (response.type == TestDriver::data_ready) return response.error.code;
      }
      machine.simulation().run_for(200us);
      if (tries > 20) std::this_thread::sleep_for(1ms);
    }
    throw failure("no frame came");
  }
  void requeue() { driver.send(0, TestDriver::capture, message); }

  MachineOptions options;
  Recorder recorder{options};
  Machine machine{options.board,
                  options.stage,
                  {.worker_threads = 2},
                  firmware_for(options.board, options.firmware)};
  std::vector<PciSlot> slots = recorder.attach(machine.simulation(), machine.slots());
  PciDevice& i2c = *slots.back().device;
  TestDriver driver{machine.simulation(), *slots.front().device};
  uint32_t buffer = 0;
  uint32_t message = 0;
};

class ReplayTest : public testing::Test {
 protected:
  /// The third frame has an injected error.
  void record(unsigned frames, const FirmwareLibraries& libraries = {}) {
    RecordedGuest guest(file, libraries);
    for (unsigned frame = 0; frame < frames; ++frame) {
      EXPECT_EQ(guest.await_frame() != 0, frame == 2) << frame;
      if (frame == 1) {
        guest.recorder.input({.kind = Record::Kind::inject, .data = "dma.overflow"});
        guest.machine.inject(parse_fault_spec("dma.overflow"));
      }
      if (frame + 1 < frames) guest.requeue();
    }
    guest.recorder.finish(true);
  }

  /// Writes the recording again, with `edit` applied to each record.
  void rewrite(const std::function<void(Record&)>& edit) {
    fs::rename(file, folder / "old");
    RecordingReader reader(folder / "old");
    RecordingWriter writer(file);
    while (std::optional<Record> record = reader.next()) {
      edit(*record);
      writer.add(*record);
    }
    writer.flush();
  }

  const PrivateDir folder;
  const Path file = folder / "run.rec";
};

TEST_F(ReplayTest, IsIdenticalWithAnyNumberOfThreads) {
  record(20);
  for (const unsigned threads : {0U, 3U}) {
    const ReplayResult result = replay(file, {.worker_threads = threads});
    EXPECT_EQ(result.difference, std::nullopt);
    EXPECT_FALSE(result.cut_short);
    EXPECT_EQ(result.frames, 20U);
  }
}

TEST_F(ReplayTest, IsIdenticalWhenMemoryIsUnmappedUnderAFrame) {
  {
    RecordedGuest guest(file);
    GuestMemory& memory = guest.slots.front().device->memory();
    const std::shared_ptr<std::byte> ram(std::shared_ptr<void>(),
                                         std::as_writable_bytes(guest.driver.ram()).data());
    for (int frame = 0; frame < 5; ++frame) {
      guest.await_frame();
      guest.requeue();
      for (int step = 0; step < 30; ++step) {
        guest.machine.simulation().run_for(100us);
        memory.clear();
        memory.map({0}, {ram, TestDriver::ram_size});
      }
    }
    guest.await_frame();
    guest.recorder.finish(true);
  }
  const ReplayResult result = replay(file, {});
  EXPECT_EQ(result.difference, std::nullopt);
  EXPECT_EQ(result.frames, 6U);
}

TEST_F(ReplayTest, FramesThatTheIspReadsBackAreNotInTheFile) {
  constexpr unsigned frames = 10;
  std::string first_line;
  {
    RecordedGuest guest(file);
    PsysDriver psys(guest.driver);
    psys.prepare(false);
    psys.boot(psys.boot_config());
    psys.call(PsysDriver::dev_open_message());
    psys.call(PsysDriver::graph_open_message(PsysDriver::video_graph()));
    PsysDriver::Frame frame = psys.allocate_frame();
    frame.lbff[IPU_ISP_LBFF_RAW] = guest.buffer;
    for (uint8_t id = 0; id < frames; ++id) {
      guest.await_frame();
      psys.submit(0, 0, id, frame.lbff);
      psys.submit(0, 1, id, frame.bbps);
      for (size_t done = 0; done < 2; done += psys.take_replies(100us).size())
        std::this_thread::yield();
      const TestDriver::Bytes line = guest.driver.bytes(guest.buffer, 64);
      first_line.assign(line.begin(), line.end());
      if (id + 1U < frames) guest.requeue();
    }
    guest.recorder.finish(true);
  }
  const ReplayResult result = replay(file, {});
  EXPECT_EQ(result.difference, std::nullopt);
  EXPECT_EQ(result.frames, 3 * frames);
  ASSERT_NE(first_line, std::string(64, '\0'));
  rewrite(
      [&](const Record& record) { EXPECT_THAT(record.data, testing::Not(HasSubstr(first_line))); });
}

TEST_F(ReplayTest, NoticesEachKindOfDifference) {
  using enum Record::Kind;
  record(4);
  const std::string whole = read_file(file);
  const auto difference_after = [&](const std::function<void(Record&)>& edit) {
    write_file(file, whole);
    rewrite(edit);
    return replay(file, {}).difference;
  };
  EXPECT_THAT(difference_after([](Record& record) {
                if (record.kind == read_result && record.data == std::string("\0\xe1\xa7\x57", 4))
                  record.data[0] = 1;
              }),
              Optional(AllOf(HasSubstr("read 00:05.0 BAR0 offset 0x4004 (IS_BOOT.STATE)"),
                             HasSubstr("gave 0x57a7e101"), HasSubstr("gave 0x57a7e100"))));
  EXPECT_THAT(
      difference_after([](Record& record) {
        if (record.kind == inject) record.data = "dma.overflow,nth=9";
      }),
      Optional(AllOf(HasSubstr("DMA wrote 2048 bytes"), HasSubstr("DMA wrote 4096 bytes"))));
  EXPECT_THAT(difference_after([](Record& record) {
                // The last byte of the source's height.
                if (record.kind == write && record.function == 1 &&
                    record.data == std::string("\x20\x02\0\0", 4)) {
                  record.data[0] = 31;
                }
              }),
              Optional(HasSubstr("check isys.frame-size failed")));
  EXPECT_THAT(difference_after([](Record& record) {
                if (record.kind == msi) record.kind = check;
              }),
              Optional(HasSubstr("00:05.0 sent an MSI")));
}

TEST_F(ReplayTest, RunsAnotherFirmwareAndNamesWhereItDiffers) {
  record(4);
  EXPECT_EQ(replay(file, {.firmware = load_firmware({"ipu7-isys"})}).difference, std::nullopt);

  const FirmwareLibraries mine = load_firmware({build_example_firmware(folder / "mine.so")});
  record(4, mine);
  EXPECT_THAT([&] { replay(file, {}); }, ThrowsMessage<Error>(HasSubstr("add --firmware")));
  EXPECT_EQ(replay(file, {.firmware = mine}).difference, std::nullopt);
  // The reference marks the empty slots of a queue, before the guest has filled them.
  using enum Record::Kind;
  EXPECT_EQ(replay(file, {.firmware = FirmwareLibraries{},
                          .ignored = {read_result, msi, message, unrecorded}})
                .difference,
            std::nullopt);
  const Path sooner = build_example_firmware(folder / "sooner.so", {{"2000000", "1000000"}});
  EXPECT_EQ(replay(file, {.firmware = load_firmware({sooner})}).difference, std::nullopt);

  const Path wrong = build_example_firmware(folder / "wrong.so", {{": bad_frame", ": 17"}});
  ReplayOptions options{.firmware = load_firmware({wrong})};
  const ReplayResult result = replay(file, options);
  EXPECT_EQ(result.frames, 3U);
  EXPECT_THAT(result.difference, Optional(AllOf(HasSubstr("from byte 24, 03 00 00 00 12"),
                                                HasSubstr("from byte 24, 03 00 00 00 11"))));
  options.ignored = {Record::Kind::message};
  EXPECT_EQ(replay(file, options).difference, std::nullopt);
}

TEST_F(ReplayTest, OneThatWasCutShortRunsUpToTheCut) {
  record(6);
  const std::string whole = read_file(file);
  uint64_t accesses = 0;
  for (size_t part = 1; part <= 10; ++part) {
    write_file(file, whole.substr(0, whole.size() * part / 10 - 1));
    const ReplayResult result = replay(file, {});
    EXPECT_TRUE(result.cut_short);
    EXPECT_EQ(result.difference, std::nullopt);
    EXPECT_GT(result.accesses, accesses);
    accesses = result.accesses;
  }
}

TEST_F(ReplayTest, DamageIsNamedAndNeverTakenForADifferenceOrACut) {
  record(3);
  const std::string whole = read_file(file);
  const auto read_all = [&] {
    for (RecordingReader reader(file); reader.next();) continue;
  };
  for (size_t offset = 20; offset < whole.size(); offset += whole.size() / 97) {
    std::string damaged = whole;
    damaged[offset] ^= 0x10;
    write_file(file, damaged);
    EXPECT_THAT(read_all, ThrowsMessage<Error>(HasSubstr("is damaged in the block at byte")))
        << offset;
  }
  const auto refused = [&](const std::string& contents, const char* reason) {
    write_file(file, contents);
    EXPECT_THAT([&] { replay(file, {}); }, ThrowsMessage<Error>(HasSubstr(reason)));
  };
  refused("", "is not a recording");
  refused(whole.substr(0, 16) + '\2' + whole.substr(17), "version 2");
  refused(whole.substr(0, 30), "ends before it starts");
  refused(whole.substr(0, 500) + whole.substr(501), "is damaged");
}

TEST(RecordedJobsTest, AnAbandonedJobStillWritesAllOfItsFrame) {
  Simulation simulation({.worker_threads = 1});
  std::vector<Record> records;
  MachineOutputs outputs([&](const Record& record) { records.push_back(record); });
  outputs.attach(simulation, false);
  const std::array<std::byte, 10> line{};
  const auto write_slowly = [&](size_t strip) {
    std::this_thread::sleep_for(1ms);
    outputs.wrote(Iova{static_cast<uint32_t>(strip)}, line);
  };
  static_cast<void>(simulation.workers().submit(20, write_slowly, [] { ADD_FAILURE(); }));
  simulation.run_for(1ms);
  ASSERT_EQ(records.size(), 1U);
  EXPECT_EQ(records[0].value, 200U);
}

TEST_F(ReplayTest, HoldsASceneFileThatHasSinceGone) {
  const Path video = folder / "grey.y4m";
  write_file(video, "YUV4MPEG2 W4 H2 F30:1 Cmono\nFRAME\n" + std::string(8, '\x80'));
  const Record scene = scene_record(Stage(load_scene(video)));
  fs::remove(video);
  Stage stage(nullptr);
  ASSERT_TRUE(set_stage(stage, scene));
  EXPECT_EQ(stage.scene->picture_at(0s)->width(), 4U);
}

}  // namespace
}  // namespace ipuemu
