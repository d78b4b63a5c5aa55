#include "hal/hal_bench.h"

#include "algorithms/algorithm.h"
#include "base/paths.h"
#include "pipeline/camera.h"
#include "platform/system.h"

namespace ipuemu {
namespace {

/// So that the sanitizers see the algorithms too.
class InProcessAlgorithms : public hal::AlgorithmHost {
 public:
  explicit InProcessAlgorithms(const hal::Setup& setup) : algorithms_(setup) {}
  hal::Exchange& exchange() override { return exchange_; }
  void step() override { algorithms_.step(exchange_); }

 private:
  hal::Algorithms algorithms_;
  hal::Exchange exchange_{};
};

}  // namespace

Path HalBench::guest_file(const std::string& name) { return data_dir() / "guest/opt" / name; }

HalShot HalBench::shot(const std::vector<std::pair<std::string, std::string>>& settings,
                       uint32_t times) {
  HalShot made{.times = times};
  for (const auto& [name, value] : settings) apply_hal_setting(made.settings, name, value);
  return made;
}

std::vector<uint32_t> HalBench::failed_requests(const HalFrames& frames) {
  std::vector<uint32_t> failed;
  for (const HalFrame& frame : frames) {
    if (!frame.errors.empty()) failed.push_back(frame.number - frames.front().number);
  }
  return failed;
}

hal::CameraDevice& HalBench::device() {
  client_.reset();
  hal::Tuning tuning = hal::load_tuning(guest_file("share/ipuhal/ov02c10.json"));
  const hal::Rect whole{0, 0, FakeCamera::full_size.width, FakeCamera::full_size.height};
  tuning.algorithms.pixel_array = FakeCamera::full_size;
  tuning.modes = {{{FakeCamera::full_size, whole, 30}}, {{FakeCamera::binned_size, whole, 60}}};
  tuning.delays = camera->delays;
  const auto make_host = [this](const hal::Setup& setup) -> std::unique_ptr<hal::AlgorithmHost> {
    if (algorithm_program.empty()) return std::make_unique<InProcessAlgorithms>(setup);
    return hal::start_algorithm_process(algorithm_program, setup, timeout);
  };
  device_ = hal::make_camera(camera, tuning, make_host, timeout);
  return *device_;
}

void HalBench::open(const HalConfiguration& streams) {
  hal::CameraDevice& opened = device();
  ledger_ = HalLedger(0);
  client_.emplace(opened, static_cast<HalClient::Observer&>(*this));
  configure(streams);
}

HalFrames HalBench::run(const HalBatch& batch) {
  client_->start(batch);
  client_->finish();
  EXPECT_THAT(ledger_.take_violations(), testing::IsEmpty());
  return std::exchange(frames_, {});
}

hal::UniqueFd HalBench::allocate(uint32_t id, size_t size) {
  buffers_[id] = std::make_unique<hal::DmaBuf>(plain_memory(size));
  return hal::duplicate(buffers_[id]->fd());
}

void HalBench::report(const HalEvent& event) {
  const auto read = [&](const HalEvent::Buffer& buffer) {
    const hal::DmaBuf::Access access(*buffers_.at(buffer.id));
    return std::vector<uint8_t>(access.bytes().data(), access.bytes().data() + buffer.bytes_used);
  };
  ledger_.hear(event, read, [&](HalFrame frame) { frames_.push_back(std::move(frame)); });
}

}  // namespace ipuemu
