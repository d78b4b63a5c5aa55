#pragma once

#include <gmock/gmock.h>

#include "base/files.h"
#include "hal-client/client.h"
#include "hal/fake_camera.h"
#include "vm/capture/hal_values.h"

namespace ipuemu {

using HalFrames = std::vector<HalFrame>;

/// The guest's client on the HAL on a fake camera. Every test is held to the ordering rules.
class HalBench : public testing::Test, HalClient::Observer {
 protected:
  /// What is in the guest under /opt/ipuemu.
  static Path guest_file(const std::string& name);
  static HalShot shot(const std::vector<std::pair<std::string, std::string>>& settings,
                      uint32_t times = 1);
  static double value_of(const HalFrame& frame, const std::string& name) {
    return hal_numbers(frame).at(name);
  }
  static FrameStatistics look(const HalFrame& frame, const FrameRegion& region = {},
                              HalStream stream = HalStream::preview) {
    return measure_linear(frame.pictures[stream].value(), region);
  }
  static std::vector<uint32_t> failed_requests(const HalFrames& frames);

  /// Makes the device from the fields below.
  hal::CameraDevice& device();
  /// Closes and opens it. The default is one small preview.
  void open(const HalConfiguration& streams = {{{{{160, 120}}}}});
  void configure(const HalConfiguration& streams) { ledger_.formats = client_->configure(streams); }
  HalFrames run(const HalBatch& batch);
  HalFrames run(uint32_t frames, std::vector<HalShot> shots = {{}}) {
    return run({.frames = frames, .shots = std::move(shots)});
  }
  const std::optional<std::string>& device_error() const { return ledger_.device_error(); }

  std::shared_ptr<FakeCamera> camera = std::make_shared<FakeCamera>();
  hal::Nanoseconds timeout = std::chrono::seconds(60);
  std::string algorithm_program;  ///< Empty runs the algorithms in this process.

 private:
  hal::UniqueFd allocate(uint32_t id, size_t size) override;
  void report(const HalEvent& event) override;

  std::map<uint32_t, std::unique_ptr<hal::DmaBuf>> buffers_;
  HalLedger ledger_{0};
  HalFrames frames_;
  std::unique_ptr<hal::CameraDevice> device_;
  std::optional<HalClient> client_;
};

}  // namespace ipuemu
