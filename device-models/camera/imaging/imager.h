#pragma once

// From light to samples. docs/scenes.md gives the formula. Nothing here needs SystemC.

#include <memory>
#include <optional>

#include "camera/imaging/pixel_array.h"
#include "camera/link/frame.h"
#include "camera/scene/stage.h"

namespace ipuemu {

/// Eight vertical bars from white to black, which replace the picture; some fade towards an edge.
enum class TestPattern { none, bars, bars_fading_down, bars_fading_left, bars_fading_up };

/// The registers that a sensor latched for one frame. Any values are safe.
struct Readout {
  /// The window starts here in the array and covers width * bin_x by height * bin_y pixels. Beyond
  /// the array, the scene's edge repeats.
  int32_t left = 0;
  int32_t top = 0;
  uint32_t width = 0;  ///< Of the output.
  uint32_t height = 0;
  uint32_t bin_x = 1;  ///< Binning averages, so it does not change the brightness.
  uint32_t bin_y = 1;
  /// The window is read backwards. That changes the Bayer order unless the window
  /// moves by one pixel too: see output_order().
  bool mirror = false;
  bool flip = false;

  SimTime exposure{};
  SimTime line_time{};  ///< From one output line to the next.
  double analogue_gain = 1;
  PerChannel digital_gain{1, 1, 1};
  TestPattern test_pattern = TestPattern::none;
  /// 1 / the distance in metres that is sharp; 0 is infinity. A fixed lens has none, and is sharp
  /// at every distance.
  std::optional<double> focus_dioptres;

  FrameNumber frame{};
  /// When line 0 is read: the sum of the periods of the stream's earlier frames.
  SimTime scene_time{};
};

BayerOrder output_order(const PixelArray& array, const Readout& readout);

/// One frame of `readout.width` x `readout.height` samples. The call only copies its arguments: all
/// work happens in render(). `seed` picks the noise and the defects, so give each camera its own.
std::shared_ptr<const LineSource> expose(const PixelArray& array, const Readout& readout,
                                         const Stage& stage, Seed seed);

}  // namespace ipuemu
