#pragma once

// What a request asks for and what a result reports. Everything here is plain data.

#include <array>
#include <chrono>
#include <cstdint>

namespace ipuemu::hal {

using Nanoseconds = std::chrono::nanoseconds;

struct Size {
  uint32_t width = 0;
  uint32_t height = 0;

  bool operator==(const Size&) const = default;
};

struct Rect {
  uint32_t left = 0;
  uint32_t top = 0;
  uint32_t width = 0;
  uint32_t height = 0;

  bool operator==(const Rect&) const = default;
};

enum class Antibanding : uint8_t { off, mains_50_hz, mains_60_hz, automatic };
enum class FocusMode : uint8_t { manual, triggered, continuous };
enum class FocusTrigger : uint8_t { none, start, cancel };

struct ExposureSettings {
  bool automatic = true;

  // While automatic.
  bool locked = false;
  Antibanding antibanding = Antibanding::automatic;
  float compensation = 0;  ///< In stops.
  float min_fps = 15;

  float max_fps = 30;

  // While manual. A frame is as long as its exposure needs.
  Nanoseconds time = std::chrono::milliseconds(10);
  float gain = 1;

  bool operator==(const ExposureSettings&) const = default;
};

struct WhiteBalanceSettings {
  bool automatic = true;
  bool locked = false;

  // While manual. Gains of 0 follow from the temperature.
  float kelvin = 6500;
  float red_gain = 0;
  float blue_gain = 0;
};

struct FocusSettings {
  FocusMode mode = FocusMode::continuous;
  FocusTrigger trigger = FocusTrigger::none;
  float dioptres = 0;  ///< While manual: 1 / the distance in metres.
};

struct Settings {
  ExposureSettings exposure;
  WhiteBalanceSettings white_balance;
  FocusSettings focus;
  Rect crop;  ///< In the pixel array. An empty one is all that the sensor's mode shows.
  uint32_t jpeg_quality = 95;
  uint32_t jpeg_orientation = 0;  ///< Degrees clockwise that a viewer must turn the picture.
  int64_t jpeg_time = 0;          ///< Seconds since 1970 in UTC, for EXIF; 0 leaves the date out.
};

enum class LoopState : uint8_t { inactive, searching, converged, locked };
enum class FocusState : uint8_t {
  inactive,
  passive_scan,
  passive_focused,
  passive_unfocused,
  active_scan,
  focused_locked,
  not_focused_locked,
};

/// The first partial result: what the sensor, the lens and 3A used for the frame.
struct CaptureMetadata {
  Nanoseconds timestamp{};  ///< The start of the frame's readout, on CLOCK_MONOTONIC.
  uint32_t sequence = 0;    ///< V4L2's.
  Nanoseconds exposure{};
  Nanoseconds frame_duration{};
  Nanoseconds readout{};  ///< From the first line to the last.
  float gain = 1;
  uint32_t mains_hz = 0;  ///< Whose flicker auto exposure avoids; 0 for none.
  float red_gain = 1;
  float blue_gain = 1;
  float kelvin = 0;
  float dioptres = 0;
  LoopState exposure_state{};
  LoopState white_balance_state{};
  FocusState focus_state{};
};

/// The final result: what the ISP used and measured.
struct ProcessingMetadata {
  Rect crop;
  std::array<float, 9> colour_matrix{};  ///< Row by row, from white-balanced raw to linear sRGB.
  float shadow_gain = 1;                 ///< The tone curve's slope at black.
  float mean_level = 0;                  ///< Linear, from 0 to 1. 0 for a reprocessed frame.
};

}  // namespace ipuemu::hal
