// The camera HAL at 1080p, with 3A running.

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "bench/guest.h"
#include "bench/target.h"
#include "vm/capture/hal_link.h"
#include "vm/capture/libcamera.h"

namespace ipuemu {
namespace {

class HalVideo {
 public:
  explicit HalVideo(Session& session) : session_(session), link_(session) {
    HalConfiguration streams;
    streams.sizes[HalStream::video] = {1920, 1080};
    check(link_.configure(0, streams));
    record(30);
  }

  std::vector<HalFrame> record(uint32_t count) {
    HalBatch batch{.frames = count, .with_pixels = false};
    batch.shots.front().settings.exposure.min_fps = 30;
    std::vector<HalFrame> frames;
    check(link_.run({batch}, [&](HalFrame frame) {
      if (!frame.errors.empty()) throw failure("a request failed: {}", frame.cause);
      frames.push_back(std::move(frame));
    }));
    return frames;
  }

  void close() { check(link_.close()); }

  /// The sum of what the script prints for the client's process and for the 3A process, as $p.
  double sum_over_processes(const std::string& script) {
    const JobResult job = checked(session_.run(
        shell_command(fmt::format("for p in $(pidof ipuemu-hal ipuhal-3a); do {}; done", script))));
    double sum = 0;
    for (const std::string& line : split(job.output, '\n')) sum += std::stod(line);
    return sum;
  }

 private:
  static void check(const HalLink::Outcome& outcome) {
    if (outcome.refusal) throw failure("{}", describe(*outcome.refusal));
    if (!outcome.violations.empty()) throw failure("{}", outcome.violations.front());
  }

  Session& session_;
  HalLink link_;
};

double answers_per_second(const std::vector<HalFrame>& frames) {
  return static_cast<double>(frames.size() - 1) /
         std::chrono::duration<double>(frames.back().answered_at - frames.front().answered_at)
             .count();
}

double libcamera_frames_per_second(Session& session) {
  constexpr size_t first = 10;
  constexpr size_t last = 40;
  const std::vector<FrameInfo> frames =
      parse_cam_output(checked(session.run(shell_command(
                                   fmt::format("cam --camera {} --capture={} --stream "
                                               "pixelformat=XRGB8888,width=1920,height=1080 2>&1",
                                               shell_quote(session.firmware_path("")), last + 1))))
                           .output)
          .frames;
  return (last - first) * 1e9 /
         static_cast<double>(frames.at(last).timestamp_ns - frames.at(first).timestamp_ns);
}

void hal_against_libcamera(benchmark::State& state) {
  const std::unique_ptr<Session> session = boot_default_board(Pace::lockstep);
  HalVideo video(*session);
  double ours = 0;
  while (state.KeepRunning()) ours = answers_per_second(video.record(300));
  // A process cannot copy what it has not mapped, and a frame has 3,038 KiB.
  const double mapped = video.sum_over_processes(
      "awk '/^[0-9a-f]+-/ { buffer = /dmabuf|picture/ } buffer && /^Size:/ { print $2 }' "
      "/proc/$p/smaps");
  video.close();
  const double theirs = libcamera_frames_per_second(*session);
  state.counters["fps"] = ours;
  state.counters["libcamera_fps"] = theirs;
  state.counters["ratio"] = ours / theirs;
  state.counters["mapped_KiB"] = mapped;
  judge_target(state, ours >= 30 && ours >= 3 * theirs && mapped > 0 && mapped < 512,
               "30 fps and 3 times libcamera's, with no picture mapped");
}

void hal_realtime(benchmark::State& state) {
  const std::unique_ptr<Session> session = boot_default_board(Pace::realtime);
  HalVideo video(*session);
  std::vector<HalFrame> frames;
  while (state.KeepRunning()) frames = video.record(300);
  const size_t dropped =
      frames.back().captured->sequence - frames.front().captured->sequence + 1 - frames.size();
  state.counters["fps"] = answers_per_second(frames);
  state.counters["dropped"] = static_cast<double>(dropped);
  judge_target(state, dropped == 0 && answers_per_second(frames) > 29.5, "30 fps, none dropped");
}

void hal_over_3000_frames(benchmark::State& state) {
  const std::unique_ptr<Session> session = boot_default_board(Pace::lockstep);
  HalVideo video(*session);
  std::vector<double> memory;
  std::vector<double> descriptors;
  while (state.KeepRunning()) {
    for (int round = 0; round < 10; ++round) {
      video.record(300);
      memory.push_back(video.sum_over_processes("awk '/^VmRSS/ { print $2 }' /proc/$p/status"));
      descriptors.push_back(video.sum_over_processes("ls /proc/$p/fd | wc -l"));
    }
  }
  const double growth = std::ranges::max(memory) - memory.front();
  const double more_descriptors = std::ranges::max(descriptors) - descriptors.front();
  state.counters["resident_KiB"] = memory.front();
  state.counters["growth_KiB"] = growth;
  state.counters["descriptors"] = descriptors.front();
  state.counters["more_descriptors"] = more_descriptors;
  judge_target(state, growth < 256 && more_descriptors == 0, "flat memory and descriptors");
}

BENCHMARK(hal_against_libcamera)->Iterations(1)->Unit(benchmark::kSecond);
BENCHMARK(hal_realtime)->Iterations(1)->Unit(benchmark::kSecond);
BENCHMARK(hal_over_3000_frames)->Iterations(1)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace ipuemu
