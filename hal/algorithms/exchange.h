#pragma once

// The memory that the HAL shares with the 3A process. Everything in it is plain data.

#include <ipu_isp.h>

#include <type_traits>

#include "algorithms/sensor_scale.h"

namespace ipuemu::hal {

/// Frame N is planned with the statistics of frame N - pipeline_depth, however early later ones
/// come. So no result depends on how fast anything runs.
inline constexpr uint32_t pipeline_depth = max_in_flight - 1;

inline constexpr uint32_t most_grid_columns = 32;
inline constexpr uint32_t most_grid_rows = 40;
inline constexpr uint32_t most_shading_rows = 32;
inline constexpr double white = 65535;  ///< As a level of the ISP.

/// Each part is a terminal of LBFF.
struct Statistics {
  alignas(64) ipu_isp_histograms histograms;
  alignas(64) std::array<ipu_isp_quad, most_grid_columns * most_grid_rows> grid;
  alignas(64) std::array<uint32_t, most_grid_columns * most_grid_rows> focus;
  alignas(64) std::array<uint8_t, most_grid_columns * most_grid_rows> saturation;
};

/// The mean of a histogram is `doubled_sum / count`, in half bins.
struct HistogramSums {
  explicit HistogramSums(std::span<const uint32_t> bins) {
    for (size_t bin = 0; bin < bins.size(); ++bin) {
      count += bins[bin];
      doubled_sum += bins[bin] * (2 * bin + 1);
    }
  }

  uint64_t count = 0;
  uint64_t doubled_sum = 0;
};

struct IspParameters {
  alignas(64) ipu_isp_lbff_params lbff;
  alignas(64) ipu_isp_bbps_params bbps;
  alignas(64) std::array<ipu_isp_shading_row, most_shading_rows> shading;
};

/// What holds from one configuration of the streams to the next.
struct Setup {
  AlgorithmTuning tuning;
  SensorMode mode;
  SensorScale scale;
  ipu_isp_lbff_params lbff{};  ///< The format and the grids, with default tuning.

  uint32_t columns() const { return ipu_isp_grid_columns(&lbff); }
  uint32_t rows() const { return ipu_isp_grid_rows(&lbff); }
  uint32_t blocks() const { return columns() * rows(); }
};

struct ExposureState {
  double wanted = 0;  ///< Time by gain, as the last statistics ask for; 0 before any.
  double filtered = 0;
  double measured = 0;  ///< That of the frame which gave those statistics.
  Exposure last{};      ///< Of the frame before.
  /// The next frame's exposure is decided early, for the sensor's delay, if it has these settings.
  bool has_upcoming = false;
  ExposureSettings upcoming_settings{};
  Exposure upcoming{};
  uint32_t upcoming_mains_hz = 0;
};

struct FlickerState {
  uint32_t mains_hz = 60;
  uint32_t sightings = 0;
  double last_exposure = 0;
  std::array<float, most_grid_rows> last_rows{};
};

struct WhiteBalanceState {
  double red = 0;  ///< The light against green; 0 before any statistics.
  double blue = 0;
  bool converged = false;
  double last_red_gain = 0;
  double last_blue_gain = 0;
};

struct FocusScanState {
  static constexpr uint32_t coarse_samples = 7;
  static constexpr uint32_t samples = coarse_samples + 4;

  FocusMode mode = FocusMode::manual;
  FocusState state = FocusState::inactive;
  bool scanning = false;
  bool lock_after_scan = false;
  bool scene_changed = false;
  uint32_t scan = 0;  ///< Counts scans, so that an abandoned one's statistics are ignored.
  uint32_t next_sample = 0;
  uint32_t frames_waited = 0;
  double dioptres = 0;
  double reference = 0;  ///< The contrast once in focus; 0 until it is known.
  std::array<float, samples> positions{};
  std::array<float, samples> contrasts{};  ///< Negative where there is none.
};

/// All that the algorithms remember. The HAL keeps it between steps, so that a new process can go
/// on where a dead one stopped.
struct State {
  ExposureState exposure;
  FlickerState flicker;
  WhiteBalanceState white_balance;
  FocusScanState focus;
  double shadow_gain = 1;
};

/// What was decided for one frame. It comes back with that frame's statistics.
struct FrameContext {
  ControlValues controls{};
  ControlValues upcoming_controls{};  ///< The next frame's, as far as they are known.
  CaptureMetadata metadata;
  float shadow_gain = 1;
  uint32_t focus_scan = 0;
  int32_t focus_sample = -1;
};

struct FrameRequest {
  Settings settings;
  ExposureSettings upcoming;  ///< Those of the next request, or the same again.
  bool reprocess = false;     ///< Then the state is left as it is.
};

/// One step: the algorithms read an earlier frame's statistics, then plan a new frame.
struct Exchange {
  Setup setup;
  State state;

  bool has_statistics = false;
  FrameContext measured;
  Statistics statistics;

  FrameRequest request;
  FrameContext frame;
  IspParameters parameters;
};

static_assert(std::is_trivially_copyable_v<Exchange>);

/// The 3A process finds these open. A byte on the socket asks for a step, and one answers it.
inline constexpr int exchange_socket = 3;
inline constexpr int exchange_memory = 4;

}  // namespace ipuemu::hal
