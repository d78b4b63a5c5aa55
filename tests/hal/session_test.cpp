// Requests, streams and failures. The bench holds every callback to the ordering rules.

#include <libexif/exif-data.h>
#include <sys/eventfd.h>

#include <csignal>
#include <semaphore>

#include "base/text.h"
#include "hal/hal_bench.h"

namespace ipuemu {
namespace {

using hal::ErrorKind;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

class HalSession : public HalBench {
 protected:
  static HalConfiguration every_stream() {
    return {{{{{160, 120}, {320, 180}, {300, 200}}}}, true};
  }

  /// On the flat scene, each frame is as bright as its own request makes it.
  HalFrames expect_exact_settings(uint32_t count, uint32_t in_flight) {
    constexpr std::array<std::pair<int, int>, 3> exposures{{{30, 4}, {10, 2}, {45, 1}}};
    std::vector<HalShot> shots;
    shots.reserve(exposures.size());
    for (const auto& [time, gain] : exposures) {
      shots.push_back(shot({{"exposure_ms", std::to_string(time)},
                            {"gain", std::to_string(gain)},
                            {"temperature", "6500"}}));
    }
    camera->stage = Stage(built_in_scene("flat"));
    HalFrames frames = run({.frames = count, .shots = shots, .in_flight = in_flight});
    EXPECT_EQ(frames.size(), count);
    for (size_t i = 0; i < frames.size(); ++i) {
      const auto [time, gain] = exposures[i % 3];
      EXPECT_NEAR(look(frames[i]).level / (0.181 * time * gain / 100), 1, 0.04) << "frame " << i;
      EXPECT_NEAR(value_of(frames[i], "exposure_ms"), time, 0.05);
      EXPECT_EQ(value_of(frames[i], "gain"), gain);
      EXPECT_NEAR(value_of(frames[i], "frame_ms"), std::max(33.3, time + 0.4), 0.1);
    }
    return frames;
  }

  static std::vector<std::vector<uint8_t>> previews(const HalFrames& frames) {
    std::vector<std::vector<uint8_t>> all;
    for (const HalFrame& frame : frames)
      all.push_back(frame.pictures[HalStream::preview].value().bytes);
    return all;
  }

  static pid_t only_child() {
    std::string children;
    for (const auto& task : fs::directory_iterator("/proc/self/task")) {
      children += read_file(task.path() / "children");
    }
    EXPECT_EQ(split(children, ' ').size(), 1U);
    return std::stoi(children);
  }
};

TEST_F(HalSession, SettingsReachExactlyTheirFrameAtTheFullRate) {
  open();
  const HalFrames frames = expect_exact_settings(12, hal::max_in_flight);
  // Only the second frame cannot be prepared in time, as the stream starts with the first.
  EXPECT_EQ(frames.back().captured->sequence, 12U);
  expect_exact_settings(4, 1);
}

TEST_F(HalSession, SettingsReachExactlyTheirFrameHoweverManyAreDropped) {
  camera->realtime = true;
  for (const double eagerness : {0.03, 0.15, 0.5, 1.0}) {
    camera->eagerness = eagerness;
    open();
    expect_exact_settings(15, hal::max_in_flight);
  }
  EXPECT_GT(camera->dropped, 60U);
  EXPECT_GT(camera->frames, 70U);
}

TEST_F(HalSession, OtherDelaysAreObeyed) {
  for (const hal::ControlValues delays : {hal::ControlValues{3, 3, 2, 2, 2}, {1, 1, 1, 1, 1}}) {
    camera->delays = delays;
    open();
    expect_exact_settings(6, hal::max_in_flight);
  }
}

TEST_F(HalSession, LockstepFramesDoNotDependOnTiming) {
  std::vector<std::vector<uint8_t>> first;
  for (const double eagerness : {1.0, 0.3, 0.05}) {
    camera->eagerness = eagerness;
    open(every_stream());
    const auto pictures = previews(run(16, {shot({}, 6), shot({{"exposure_ms", "5"}})}));
    if (first.empty()) first = pictures;
    EXPECT_TRUE(pictures == first) << eagerness;
  }
  EXPECT_TRUE(first[14] != first[15]);
}

TEST_F(HalSession, EveryStreamComesFromOneFrameAndTheRawOneCanBeReprocessed) {
  open(every_stream());
  const HalShot fixed = shot({{"exposure_ms", "20"}, {"gain", "4"}, {"temperature", "6500"}});
  const HalFrame frame = run(1, {fixed}).front();
  constexpr FrameRegion right_edge{0.95, 0.4, 0.04, 0.2};
  for (const HalStream stream : {HalStream::preview, HalStream::video, HalStream::still}) {
    EXPECT_NEAR(look(frame, right_edge, stream).level, 0.181 * 0.8, 0.008);
  }
  EXPECT_EQ(frame.pictures[HalStream::raw]->format.size, FakeCamera::binned_size);
  EXPECT_NEAR(look(frame, {0.47, 0.03, 0.06, 0.06}, HalStream::raw).mean[1], 0.181 * 0.8 * 0.91,
              0.005);

  camera->stage.light.brightness = 0;
  run(1, {{.streams = hal_stream_bit(HalStream::preview)}});
  const HalFrames again =
      run({.frames = 2, .shots = {shot({}), shot({{"temperature", "3000"}})}, .reprocess = true});
  EXPECT_EQ(again[0].captured->timestamp, frame.captured->timestamp);
  EXPECT_TRUE(again[0].pictures[HalStream::still]->bytes.size() > 2000);
  EXPECT_NEAR(look(again[0], right_edge, HalStream::still).mean[2], 0.181 * 0.8, 0.008);
  EXPECT_GT(look(again[1], right_edge, HalStream::video).mean[2], 0.3);
}

TEST_F(HalSession, AStillHasExif) {
  open(every_stream());
  HalShot still = shot({{"exposure_ms", "20"}, {"gain", "2"}, {"jpeg_orientation", "90"}});
  still.settings.jpeg_time = 86400 + 61;
  const std::vector<uint8_t> file = run(1, {still}).front().pictures[HalStream::still]->bytes;
  ExifData* exif = exif_data_new_from_data(file.data(), static_cast<unsigned>(file.size()));
  const auto text = [&](ExifTag tag) {
    std::array<char, 64> value{};
    exif_entry_get_value(exif_data_get_entry(exif, tag), value.data(), value.size());
    return std::string(value.data());
  };
  EXPECT_EQ(text(EXIF_TAG_MODEL), "fake");
  EXPECT_THAT(text(EXIF_TAG_EXPOSURE_TIME), HasSubstr("1/50"));
  EXPECT_EQ(text(EXIF_TAG_ISO_SPEED_RATINGS), "200");
  EXPECT_EQ(text(EXIF_TAG_ORIENTATION), "Right-top");
  EXPECT_EQ(text(EXIF_TAG_DATE_TIME_ORIGINAL), "1970:01:02 00:01:01");
  exif_data_unref(exif);
}

TEST_F(HalSession, ACropZoomsItsOwnFrameAndIsReportedAsUsed) {
  open();
  const auto cropped = [](const char* crop) {
    return shot({{"exposure_ms", "25"}, {"gain", "4"}, {"crop", crop}});
  };
  // The second is the middle of the white patch, and smaller than the zoom allows.
  const HalFrames frames =
      run(3, {cropped("0x0+0+0"), cropped("8x6+156+325"), cropped("9000x9000+300+300")});
  EXPECT_EQ(frames[0].processed->crop, (hal::Rect{0, 0, 640, 480}));
  EXPECT_EQ(frames[1].processed->crop, (hal::Rect{120, 296, 80, 60}));
  EXPECT_EQ(frames[2].processed->crop, frames[0].processed->crop);
  EXPECT_NEAR(look(frames[1], {0.3, 0.3, 0.4, 0.4}).mean[1], 0.9, 0.04);
}

TEST_F(HalSession, AFlushReturnsEveryBufferWithItsFence) {
  camera->eagerness = 0.2;
  open(every_stream());
  const HalFrames frames = run({.frames = 20, .in_flight = 8, .flush_after = 2, .stall_from = 6});
  ASSERT_EQ(frames.size(), 9U);
  EXPECT_THAT(frames[1].errors, IsEmpty());
  EXPECT_THAT(frames[6].errors, ElementsAre(ErrorKind::request));
  expect_exact_settings(3, hal::max_in_flight);
  configure({{{{{640, 480}}}}});
  expect_exact_settings(3, hal::max_in_flight);
}

TEST_F(HalSession, AFenceThatNeverSignalsFailsOnlyItsRequest) {
  timeout = 20ms;
  open();
  const HalFrames frames = run({.frames = 3, .stall_from = 2});
  EXPECT_THAT(failed_requests(frames), ElementsAre(2));
  EXPECT_THAT(frames[2].cause, HasSubstr("fence"));
  EXPECT_THAT(failed_requests(run(2)), IsEmpty());
}

TEST_F(HalSession, ALostFrameCostsOneRequest) {
  timeout = 20ms;
  const std::vector<HalShot> steady{shot({{"exposure_ms", "10"}, {"dioptres", "0"}})};
  open();
  for (auto* fault : {&camera->freezes, &camera->lost_buffers, &camera->damaged_frames}) {
    fault->insert(camera->frames + 2);
    const HalFrames frames = run(6, steady);
    EXPECT_THAT(failed_requests(frames), ElementsAre(2));
    EXPECT_THAT(frames.at(2).errors, ElementsAre(ErrorKind::request));
  }
  expect_exact_settings(3, hal::max_in_flight);
}

TEST_F(HalSession, PsysFailuresCostOnlyTheFramesInside) {
  timeout = 20ms;
  open({{{{{160, 120}}}}, true});
  camera->failed_passes = {2};
  const HalFrames frames = run(6);
  EXPECT_THAT(failed_requests(frames), ElementsAre(2));
  EXPECT_THAT(frames.at(2).errors, ElementsAre(ErrorKind::result, ErrorKind::buffer));
  EXPECT_TRUE(frames[2].pictures[HalStream::raw]);
  for (auto* fault : {&camera->crashed_passes, &camera->hung_passes}) {
    fault->insert(camera->passes + 1);
    const std::vector<uint32_t> failed = failed_requests(run(8));
    ASSERT_THAT(failed, testing::SizeIs(testing::AllOf(testing::Ge(1U), testing::Le(3U))));
    EXPECT_EQ(failed.front(), 1U);
  }
  expect_exact_settings(3, hal::max_in_flight);
}

TEST_F(HalSession, ADeadSensorEndsInADeviceErrorAfterEveryAnswer) {
  open();
  camera->refuses_writes = true;
  EXPECT_THAT(failed_requests(run(4)), ElementsAre(0, 1, 2, 3));
  EXPECT_THAT(device_error().value_or(""), HasSubstr("the sensor does not answer"));
  EXPECT_THROW(run(1), hal::Error);
  EXPECT_THROW(configure(every_stream()), hal::Error);
}

TEST_F(HalSession, AKilledAlgorithmProcessIsReplacedWithoutATrace) {
  algorithm_program = guest_file("bin/ipuhal-3a");
  open();
  run(5);
  const auto undisturbed = previews(run(6));

  open();
  run(5);
  const pid_t process = only_child();
  const Path about = "/proc/" + std::to_string(process);
  EXPECT_THAT(read_file(about / "status"), HasSubstr("NoNewPrivs:\t1\nSeccomp:\t2"));
  EXPECT_EQ(std::distance(fs::directory_iterator(about / "fd"), {}), 1);
  kill(process, SIGKILL);
  EXPECT_TRUE(previews(run(6)) == undisturbed);
  EXPECT_NE(only_child(), process);
}

TEST_F(HalSession, AlgorithmsThatCannotRunAreReported) {
  algorithm_program = "/no/such/program";
  EXPECT_THROW(open(), hal::Error);
  algorithm_program = "/bin/false";
  open();
  EXPECT_THAT(failed_requests(run(2)), ElementsAre(0, 1));
  EXPECT_EQ(device_error(), "the 3A process died");
}

TEST_F(HalSession, StreamCombinationsAreJudged) {
  using hal::Format;
  const hal::CameraDevice& found = device();
  const hal::Stream small{Format::nv12, {160, 120}};
  const auto refusal = [&](const std::vector<hal::Stream>& streams) {
    return found.check_streams(streams).value_or("none");
  };
  EXPECT_EQ(found.mode_for({small}).size, FakeCamera::binned_size);
  EXPECT_EQ(found.mode_for({small, {Format::jpeg, {322, 100}}}).size, FakeCamera::full_size);
  EXPECT_THAT(refusal({}), HasSubstr("needs an output"));
  EXPECT_THAT(refusal({small, small, small}), HasSubstr("at most two NV12"));
  EXPECT_THAT(refusal({small, {Format::nv12, {160, 120}, true}}), HasSubstr("raw input"));
  EXPECT_THAT(refusal({{Format::nv12, {161, 120}}}), HasSubstr("even"));
  EXPECT_THAT(refusal({{Format::nv12, {642, 480}}}), HasSubstr("it has 320x240, 640x480"));
  EXPECT_THAT(refusal({{Format::nv12, {400, 300}}, {Format::raw16, {320, 240}}}),
              HasSubstr("beside the others"));
}

/// For calls that the bench's client never makes.
struct CountingCallbacks : hal::Callbacks {
  void shutter(uint32_t /*frame_number*/, hal::Nanoseconds /*timestamp*/) override {
    EXPECT_THROW(session->flush(), hal::Error);
  }
  void error(const hal::ErrorMessage& /*message*/) override { ++errors; }
  void result(hal::CaptureResult result) override {
    if (!result.outputs.empty()) answers.release();
  }

  hal::CameraSession* session = nullptr;
  int errors = 0;
  std::counting_semaphore<> answers{0};
};

TEST_F(HalSession, WrongRequestsAreRefusedWholeAndFencesAreAwaited) {
  CountingCallbacks callbacks;
  const auto session = device().open(callbacks);
  callbacks.session = session.get();
  const hal::UniqueFd one = plain_memory(1 << 16);
  const hal::UniqueFd two = plain_memory(1 << 16);
  const hal::UniqueFd tiny = plain_memory(100);
  const hal::Settings usual = session->default_settings(hal::RequestTemplate::preview);
  const auto refusal = [&](const std::vector<hal::CaptureRequest>& requests) -> std::string {
    try {
      session->process_capture_request(requests);
      return "none";
    } catch (const hal::Error& error) {
      return error.what();
    }
  };
  const hal::CaptureRequest good{5, usual, {{0, one.get()}}};
  EXPECT_THAT(refusal({good}), HasSubstr("no streams"));
  session->configure_streams({{hal::Format::nv12, {160, 120}}});
  hal::Settings nonsense = usual;
  nonsense.exposure.gain = std::nanf("");
  EXPECT_THAT(refusal({{5, std::nullopt, good.outputs}}), HasSubstr("needs settings"));
  EXPECT_THAT(refusal({{5, nonsense, good.outputs}}), HasSubstr("gain runs from"));
  EXPECT_THAT(refusal({{5, usual}}), HasSubstr("no output buffer"));
  EXPECT_THAT(refusal({{5, usual, {{1, one.get()}}}}), HasSubstr("no output stream 1"));
  EXPECT_THAT(refusal({{5, usual, {{0, -1}}}}), HasSubstr("not open"));
  EXPECT_THAT(refusal({{5, usual, {{0, tiny.get()}}}}), HasSubstr("its buffer has 100"));
  EXPECT_THAT(refusal({good, {5, usual, {{0, two.get()}}}}), HasSubstr("must increase"));
  EXPECT_THAT(refusal({good, {6, usual, good.outputs}}),
              HasSubstr("request 6: one of its buffers"));

  const hal::UniqueFd fence(eventfd(0, EFD_CLOEXEC));
  EXPECT_EQ(refusal({good, {6, std::nullopt, {{0, two.get(), fence.get()}}}}), "none");
  callbacks.answers.acquire();
  EXPECT_FALSE(callbacks.answers.try_acquire_for(20ms));
  eventfd_write(fence.get(), 1);
  session->configure_streams({{hal::Format::nv12, {64, 48}}});
  EXPECT_TRUE(callbacks.answers.try_acquire());
  EXPECT_EQ(callbacks.errors, 0);

  const hal::UniqueFd never(eventfd(0, EFD_CLOEXEC));
  EXPECT_EQ(refusal({{7, usual, {{0, two.get(), never.get()}}}}), "none");
  session->close();
  EXPECT_TRUE(callbacks.answers.try_acquire());
  EXPECT_EQ(callbacks.errors, 1);
}

}  // namespace
}  // namespace ipuemu
