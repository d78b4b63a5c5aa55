#include "pipeline/camera.h"

#include <algorithm>
#include <cstdlib>

#include "pipeline/pipeline.h"
#include "pipeline/streams.h"

namespace ipuemu::hal {
namespace {

class OpenCamera : public CameraSession {
 public:
  OpenCamera(CameraParts camera, Callbacks& callbacks)
      : camera_(std::move(camera)),
        callbacks_(callbacks),
        device_(camera_.hardware->open_capture()) {}
  ~OpenCamera() override { end_pipeline(); }

  std::vector<StreamLayout> configure_streams(const std::vector<Stream>& streams) override {
    const SensorMode mode = choose_mode(camera_.characteristics, streams);
    pipeline_to_wait_for("configure_streams");
    const std::lock_guard changing(changing_);
    if (!device_) throw illegal("the session is closed");
    if (const auto old = current()) {
      old->requests().drain(false);
      if (const auto cause = old->requests().why_shut()) throw internal(*cause);
    }
    end_pipeline();
    auto pipeline =
        std::make_shared<Pipeline>(camera_, *device_, streams, mode, learnt_, callbacks_);
    const std::lock_guard lock(mutex_);
    pipeline_ = pipeline;
    return pipeline->layouts();
  }

  Settings default_settings(RequestTemplate use) const override {
    return template_settings(camera_.characteristics, use);
  }

  void process_capture_request(const std::vector<CaptureRequest>& requests) override {
    const std::lock_guard lock(mutex_);
    if (!pipeline_) throw illegal("no streams are configured");
    pipeline_->requests().submit(requests);
  }

  void flush() override {
    if (const auto pipeline = pipeline_to_wait_for("flush")) pipeline->requests().drain(true);
  }

  void close() override {
    pipeline_to_wait_for("close");
    const std::lock_guard changing(changing_);
    end_pipeline();
    device_.reset();
  }

 private:
  std::shared_ptr<Pipeline> current() {
    const std::lock_guard lock(mutex_);
    return pipeline_;
  }

  std::shared_ptr<Pipeline> pipeline_to_wait_for(const std::string& call) {
    std::shared_ptr<Pipeline> pipeline = current();
    if (pipeline && pipeline->is_own_thread()) {
      throw illegal(call + " waits for callbacks, so a callback cannot call it");
    }
    return pipeline;
  }

  void end_pipeline() {
    if (const auto pipeline = current()) learnt_ = pipeline->stop();
    const std::lock_guard lock(mutex_);
    pipeline_.reset();
  }

  CameraParts camera_;
  Callbacks& callbacks_;
  std::unique_ptr<CaptureDevice> device_;
  State learnt_;
  std::mutex changing_;  ///< Held while waiting for callbacks, which may take `mutex_`.
  std::mutex mutex_;
  std::shared_ptr<Pipeline> pipeline_;
};

class Camera : public CameraDevice {
 public:
  explicit Camera(CameraParts parts) : parts_(std::move(parts)) {}

  const Characteristics& characteristics() const override { return parts_.characteristics; }

  std::optional<std::string> check_streams(const std::vector<Stream>& streams) const override {
    try {
      mode_for(streams);
      return std::nullopt;
    } catch (const Error& error) {
      return error.what();
    }
  }

  SensorMode mode_for(const std::vector<Stream>& streams) const override {
    return choose_mode(parts_.characteristics, streams);
  }

  std::unique_ptr<CameraSession> open(Callbacks& callbacks) override {
    return std::make_unique<OpenCamera>(parts_, callbacks);
  }

 private:
  CameraParts parts_;
};

Characteristics characterise(const CameraHardware& hardware, const Tuning& tuning) {
  const CameraDescription found = hardware.describe();
  const AlgorithmTuning& tuned = tuning.algorithms;
  Characteristics camera{.sensor = hardware.sensor(),
                         .port = found.port,
                         .facing = found.facing,
                         .rotation = found.rotation,
                         .pixel_array = tuned.pixel_array,
                         .modes = {},
                         .order = found.order,
                         .black_level = tuned.black_level,
                         .white_level = (1U << found.bits) - 1,
                         .max_gain = tuned.max_gain,
                         .max_zoom = max_zoom,
                         .max_dioptres = found.has_lens ? tuned.max_dioptres : 0};
  for (const ModeTuning& entry : tuning.modes) {
    const Size size = entry.mode.size;
    if (std::ranges::count(found.sizes, size) > 0 &&
        std::ranges::count(camera.modes, size, &SensorMode::size) == 0) {
      camera.modes.push_back(entry.mode);
    }
  }
  if (camera.modes.empty()) throw internal("its tuning has none of the driver's modes");
  std::ranges::sort(camera.modes, {},
                    [](const SensorMode& mode) { return mode.size.width * mode.size.height; });
  return camera;
}

std::string first_given(const std::string& option, const char* variable, const char* installed) {
  const char* setting = std::getenv(variable);
  if (!option.empty()) return option;
  return setting != nullptr && *setting != '\0' ? setting : installed;
}

}  // namespace

std::unique_ptr<CameraDevice> make_camera(std::shared_ptr<CameraHardware> hardware, Tuning tuning,
                                          AlgorithmHostMaker make_algorithms, Nanoseconds timeout) {
  Characteristics characteristics = characterise(*hardware, tuning);
  return std::make_unique<Camera>(CameraParts{std::move(hardware), std::move(tuning),
                                              std::move(characteristics),
                                              std::move(make_algorithms), timeout});
}

CameraProvider::CameraProvider(const ProviderOptions& options) {
  const std::string folder =
      first_given(options.tuning_folder, "IPUHAL_TUNING", IPUHAL_PREFIX "/share/ipuhal");
  const auto start_process = [program = first_given(options.algorithm_program, "IPUHAL_3A",
                                                    IPUHAL_PREFIX "/bin/ipuhal-3a"),
                              timeout = options.timeout](const Setup& setup) {
    return start_algorithm_process(program, setup, timeout);
  };
  for (const std::shared_ptr<CameraHardware>& hardware : find_camera_hardware()) {
    try {
      cameras.push_back(make_camera(hardware,
                                    load_tuning(folder + "/" + hardware->sensor() + ".json"),
                                    start_process, options.timeout));
    } catch (const Error& error) {
      problems.push_back(hardware->sensor() + ": " + error.what());
    }
  }
}

}  // namespace ipuemu::hal
