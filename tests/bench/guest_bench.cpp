// The speed and size of whole runs. Each boots guests, so each runs once.

#include <malloc.h>

#include <algorithm>

#include "base/error.h"
#include "base/private_dir.h"
#include "base/text.h"
#include "bench/guest.h"
#include "bench/target.h"
#include "bench/timing.h"
#include "machine/server/device_server.h"
#include "vm/session/session.h"

namespace ipuemu {
namespace {

/// By the times at which the guest dequeued the frames.
double frames_per_second(const std::vector<FrameInfo>& frames) {
  return static_cast<double>(frames.size() - 1) * 1e9 /
         static_cast<double>(frames.back().dequeued_ns - frames.front().dequeued_ns);
}

void realtime_full_size(benchmark::State& state) {
  const std::unique_ptr<Session> session = boot_default_board(Pace::realtime);
  JobResult job;
  while (state.KeepRunning())
    job = checked(session->capture({.width = 4208, .height = 3120, .frames = 300}));
  const size_t dropped = job.frames.back().sequence + 1 - job.frames.size();
  const double rate = frames_per_second(job.frames);
  state.counters["fps"] = rate;
  state.counters["dropped"] = static_cast<double>(dropped);
  judge_target(state, dropped == 0 && rate > 29.5,
               "300 frames of 4208x3120 at 30 fps, none dropped");
}

double vivid_megapixels_per_second(Session& session) {
  constexpr const char* script = R"(set -e
modprobe vivid node_types=1 num_inputs=1 input_types=3
node=/dev/$(basename /sys/devices/platform/vivid.0/video4linux/*)
v4l2-ctl -d $node --set-dv-bt-timings cvt,width=4096,height=2160,fps=60,reduced-blanking=2 >&2
v4l2-ctl -d $node --set-fmt-video width=4096,height=2160 --get-fmt-video | grep -q 4096/2160
v4l2-ctl -d $node --stream-mmap --stream-count 70 --verbose 2>&1 | while read -r line; do
  case $line in *dqbuf*) read -r now _ </proc/uptime; echo $now; esac
done)";
  const std::vector<std::string> times =
      split(checked(session.run(shell_command(script))).output, '\n');
  // The first frames also pay for touching the buffers.
  return 60 * 4096 * 2160 / 1e6 / (std::stod(times.at(69)) - std::stod(times.at(9)));
}

void lockstep_against_vivid(benchmark::State& state) {
  const std::unique_ptr<Session> session = boot_default_board(Pace::lockstep);
  JobResult job;
  while (state.KeepRunning())
    job = checked(session->capture({.width = 4208, .height = 3120, .frames = 310}));
  const double ours =
      frames_per_second({job.frames.begin() + 10, job.frames.end()}) * 4208 * 3120 / 1e6;
  const double vivid = vivid_megapixels_per_second(*session);
  state.counters["Mpixel/s"] = ours;
  state.counters["vivid_Mpixel/s"] = vivid;
  state.counters["ratio"] = ours / vivid;
  judge_target(state, ours >= 4 * vivid, "4 times vivid's pixel rate");
}

void command_to_first_frame(benchmark::State& state) {
  setenv("IPUEMU_ACCEL", "tcg", 0);
  std::vector<double> bare;
  std::vector<double> first_frame;
  while (state.KeepRunning()) {
    const PrivateDir out;
    const Clock::time_point start = Clock::now();
    {
      Session session({}, {.bare = true});
      session.boot();
      session.shut_down();
    }
    bare.push_back(seconds_since(start));
    first_frame.push_back(time_ipuemu({"capture", "--quiet", "--no-png", "--out", out.path()},
                                      out / "frame-0000.raw"));
  }
  const auto median = [](std::vector<double> times) {
    std::sort(times.begin(), times.end());
    return times[times.size() / 2];
  };
  state.counters["first_frame_s"] = median(first_frame);
  state.counters["bare_boot_s"] = median(bare);
  state.counters["ratio"] = median(first_frame) / median(bare);
  judge_target(state, median(first_frame) <= 1.5 * median(bare),
               "1.5 times a bare boot and power-off");
}

/// What this process has resident, but for shared memory, which is the guest's RAM.
double own_megabytes() {
  double kibibytes = 0;
  for (const std::string& line : split(read_file("/proc/self/status"), '\n')) {
    if (line.starts_with("RssAnon:") || line.starts_with("RssFile:"))
      kibibytes += std::stod(line.substr(8));
  }
  return kibibytes * 1024 / 1e6;
}

void memory_over_3000_frames(benchmark::State& state) {
  malloc_trim(0);
  const std::unique_ptr<Session> session = boot_default_board(Pace::lockstep);
  std::vector<double> samples;
  while (state.KeepRunning()) {
    const JobId job = session->start({.width = 4208, .height = 3120, .frames = 3000});
    for (size_t frames = 300; frames <= 3000; frames += 300) {
      checked(session->wait_for_frames(job, frames));
      samples.push_back(own_megabytes());
    }
  }
  const double peak = *std::max_element(samples.begin(), samples.end());
  state.counters["peak_MB"] = peak;
  state.counters["growth_MB"] = peak - samples.front();
  judge_target(state, peak < 300 && peak - samples.front() < 5, "under 300 MB, and flat");
}

BENCHMARK(realtime_full_size)->Iterations(1)->Unit(benchmark::kSecond);
BENCHMARK(lockstep_against_vivid)->Iterations(1)->Unit(benchmark::kSecond);
BENCHMARK(command_to_first_frame)->Iterations(3)->Unit(benchmark::kSecond);
BENCHMARK(memory_over_3000_frames)->Iterations(1)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace ipuemu
