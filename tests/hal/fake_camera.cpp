#include "hal/fake_camera.h"

#include <gtest/gtest.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <deque>

#include "camera/imaging/imager.h"
#include "core/random.h"
#include "ipu/isp/task.h"
#include "platform/system.h"

namespace ipuemu {
namespace {

/// Keeps the HAL calling for as long as it waits for something.
class AlwaysReady : public hal::Doorbell {
 public:
  AlwaysReady() { ring(); }
};

class FakeCapture : public hal::CaptureDevice {
 public:
  explicit FakeCapture(FakeCamera& camera) : camera_(camera) {}

  hal::ModeReport set_mode(hal::Size size) override {
    size_ = size;
    ranges_ = {{{20, 4000}, {2, 100}, {16, 248}, {1024, 4095}, {0, 1023}}};
    return {2 * size.width, 2 * size.width * (size.height + 1), 20'000'000, 1000, ranges_};
  }

  void write(hal::Control control, int32_t value) override {
    if (camera_.refuses_writes) throw hal::internal("the sensor does not answer");
    pass_time();
    const int32_t longest = static_cast<int32_t>(size_.height) + registers_[hal::blanking] - 8;
    EXPECT_GE(value, ranges_[control].least);
    EXPECT_LE(value, control == hal::exposure_lines ? longest : ranges_[control].most);
    registers_[control] = value;
  }

  void queue(const hal::SharedBuffer& buffer) override {
    pass_time();
    EXPECT_TRUE(held_.insert(buffer.get()).second) << "the driver has this buffer already";
    waiting_.push_back(buffer);
  }

  void start() override { streaming_ = true; }

  void stop() override {
    streaming_ = false;
    waiting_.clear();
    filled_.clear();
    held_.clear();
    latched_.clear();
    started_.reset();
    sequence_ = 0;
    scene_time_ = {};
  }

  pollfd frame_starts() const override { return ready_.watch(); }
  pollfd frames() const override { return ready_.watch(); }

  std::optional<uint32_t> take_frame_start() override {
    pass_time();
    return camera_.happens() ? std::exchange(started_, std::nullopt) : std::nullopt;
  }

  std::optional<hal::CapturedFrame> take_frame() override {
    pass_time();
    if (filled_.empty() || !camera_.happens()) return std::nullopt;
    const hal::CapturedFrame frame = filled_.front();
    filled_.pop_front();
    held_.erase(frame.buffer);
    return frame;
  }

 private:
  static SimTime lines(int64_t count) { return SimTime(count * 50'000); }

  void pass_time() {
    if (!streaming_ || (waiting_.empty() && !camera_.realtime) || !camera_.happens()) return;
    latched_.push_front(registers_);
    latched_.resize(std::min<size_t>(latched_.size(), 4));
    hal::ControlValues values{};
    for (size_t control = 0; control < values.size(); ++control) {
      const auto delay = static_cast<size_t>(camera_.delays[control]);
      values[control] = latched_[std::min(delay, latched_.size()) - 1][control];
    }
    started_ = sequence_;
    if (waiting_.empty()) {
      ++camera_.dropped;
    } else {
      fill(values);
    }
    ++sequence_;
    scene_time_ += lines(size_.height + values[hal::blanking]);
  }

  void fill(const hal::ControlValues& values) {
    const uint32_t count = camera_.frames++;
    streaming_ = !camera_.freezes.contains(count);
    if (!streaming_) return;
    const hal::SharedBuffer buffer = waiting_.front();
    waiting_.pop_front();
    Readout readout;
    readout.width = size_.width;
    readout.height = size_.height;
    readout.bin_x = readout.bin_y = camera_.array.width / size_.width;
    readout.exposure = lines(values[hal::exposure_lines]);
    readout.line_time = lines(1);
    readout.analogue_gain = values[hal::analogue_gain] / 16.0;
    readout.digital_gain.fill(values[hal::digital_gain] / 1024.0);
    readout.focus_dioptres = values[hal::lens_position] / 85.25;
    readout.frame = FrameNumber{sequence_};
    readout.scene_time = scene_time_;
    const auto source = expose(camera_.array, readout, camera_.stage, Seed{1});
    const hal::DmaBuf::Access access(*buffer);
    auto* samples = reinterpret_cast<uint16_t*>(access.bytes().data());
    for (uint32_t y = 0; y < size_.height; ++y)
      source->render(y, {samples + y * size_.width, size_.width});
    if (camera_.lost_buffers.contains(count)) return;
    filled_.push_back({buffer.get(), sequence_, std::chrono::milliseconds(count + 1),
                       camera_.damaged_frames.contains(count)});
  }

  FakeCamera& camera_;
  AlwaysReady ready_;
  hal::Size size_;
  std::array<hal::ControlRange, hal::control_count> ranges_{};
  hal::ControlValues registers_{};
  std::deque<hal::ControlValues> latched_;
  bool streaming_ = false;
  uint32_t sequence_ = 0;
  SimTime scene_time_{};
  std::optional<uint32_t> started_;
  std::deque<hal::SharedBuffer> waiting_;
  std::deque<hal::CapturedFrame> filled_;
  std::set<const hal::DmaBuf*> held_;
};

class MappedTerminal : public TerminalMemory {
 public:
  explicit MappedTerminal(const hal::Terminal& terminal)
      : access_(*terminal.buffer), bytes_(access_.bytes().subspan(terminal.offset, terminal.size)) {
    EXPECT_LE(terminal.offset + terminal.size, terminal.buffer->size());
    EXPECT_EQ(terminal.offset % 64, 0U);
  }

  size_t size() const override { return bytes_.size(); }
  void read(size_t offset, std::span<std::byte> data) const override {
    std::memcpy(data.data(), bytes_.data() + offset, data.size());
  }
  void write(size_t offset, std::span<const std::byte> data) override {
    std::memcpy(bytes_.data() + offset, data.data(), data.size());
  }

 private:
  hal::DmaBuf::Access access_;
  std::span<uint8_t> bytes_;
};

class FakeGraph : public hal::GraphDevice {
 public:
  explicit FakeGraph(FakeCamera& camera) : camera_(camera) {}

  void submit(const hal::GraphTerminals& terminals) override {
    const uint32_t pass = camera_.passes++;
    for (uint8_t node = 0; node < 2; ++node) tasks_.push_back({pass, node, terminals[node]});
    EXPECT_LE(tasks_.size(), 8U);
  }

  pollfd events() const override { return ready_.watch(); }

  std::optional<hal::TaskEvent> take_event() override {
    using enum hal::TaskEvent::Outcome;
    if (tasks_.empty() || camera_.hung_passes.contains(tasks_.front().pass) || !camera_.happens()) {
      return std::nullopt;
    }
    const Task task = tasks_.front();
    tasks_.pop_front();
    if (camera_.crashed_passes.contains(task.pass)) return {{task.node, graph_lost}};
    if (camera_.failed_passes.contains(task.pass)) return {{task.node, failed}};
    IspRequest request{.node = IspNode{task.node},
                       .first_frame = std::exchange(first_[task.node], false)};
    for (const hal::Terminal& terminal : task.terminals) {
      request.terminals[terminal.id] = std::make_shared<MappedTerminal>(terminal);
    }
    const std::unique_ptr<IspTask> work = make_isp_task(request);
    EXPECT_FALSE(work->foreign);
    for (size_t strip = 0; strip < work->strips(); ++strip) work->run_strip(strip);
    work->finish();
    return {{task.node, done}};
  }

 private:
  struct Task {
    uint32_t pass;
    uint8_t node;
    std::vector<hal::Terminal> terminals;
  };

  FakeCamera& camera_;
  AlwaysReady ready_;
  std::deque<Task> tasks_;
  std::array<bool, 2> first_{true, true};
};

}  // namespace

FakeCamera::FakeCamera() {
  array.width = full_size.width;
  array.height = full_size.height;
  array.saturation_exposure = 100ms;
  array.blur_per_dioptre = 3;
}

hal::CameraDescription FakeCamera::describe() const {
  return {0, hal::Facing::back, 0, hal::BayerOrder::grbg, 10, {full_size, binned_size}, true};
}

std::unique_ptr<hal::CaptureDevice> FakeCamera::open_capture() {
  return std::make_unique<FakeCapture>(*this);
}

std::unique_ptr<hal::GraphDevice> FakeCamera::open_graph(const hal::GraphTerminals& /*terminals*/) {
  return std::make_unique<FakeGraph>(*this);
}

hal::SharedBuffer FakeCamera::allocate(size_t size) {
  return std::make_shared<hal::DmaBuf>(plain_memory(size));
}

bool FakeCamera::happens() { return eagerness >= 1 || next_fraction(random_state) < eagerness; }

hal::UniqueFd plain_memory(size_t size) {
  hal::UniqueFd file(memfd_create("buffer", MFD_CLOEXEC));
  EXPECT_EQ(ftruncate(file.get(), static_cast<off_t>(size)), 0);
  return file;
}

}  // namespace ipuemu
