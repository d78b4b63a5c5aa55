#pragma once

#include <memory>
#include <span>
#include <vector>

#include "camera/imaging/imager.h"
#include "camera/imaging/line_buffer.h"

namespace ipuemu {

/// Where the output's columns, or its lines, lie in the pixel array.
struct ReadoutAxis {
  int32_t start;
  uint32_t count;
  uint32_t bin;
  bool backwards;

  static ReadoutAxis columns(const Readout& readout);
  static ReadoutAxis lines(const Readout& readout);

  /// Where `index` comes in the array's own direction; the mapping is its own inverse.
  uint32_t forwards(uint32_t index) const { return backwards ? count - 1 - index : index; }
  /// Pixel n of the array reaches from n to n + 1.
  double centre(uint32_t index) const { return start + (forwards(index) + 0.5) * bin; }
};

/// The scene as the lens throws it on the colour filters during one frame: scaled, defocused and
/// moving. Nothing the size of a frame is kept, so no change of scene, mode or focus stalls.
class Projection {
 public:
  /// `readout` and `stage` must outlive it.
  Projection(const PixelArray& array, const Readout& readout, const Stage& stage,
             const LineKernels& kernels);

  /// Each pixel's light, with 65535 for white. It is valid until this thread's next call, and is
  /// followed by kernel_slack more.
  const int32_t* light(uint32_t line) const;

 private:
  /// One size of the picture. Defocus blends two.
  struct Level {
    const Picture* picture;
    double scale;  ///< Of the full picture.
    int32_t weight;
    LineBuffer<int32_t> positions;
  };
  using Filters = PerParity<std::array<uint16_t, 3>>;

  void add_level(unsigned halvings, int32_t weight);
  double picture_x(uint32_t column) const { return origin_x_ + columns_.centre(column) * step_; }
  double picture_y(uint32_t line) const { return origin_y_ + lines_.centre(line) * step_; }
  void sample(const Level& level, uint32_t line, const Filters& filters, int32_t* light) const;
  void draw(const Mover& mover, uint32_t line, const Filters& filters, int32_t* light) const;

  const Readout& readout_;
  const Scene& scene_;
  LineKernels kernels_;
  std::shared_ptr<const Picture> picture_;
  ReadoutAxis columns_;
  ReadoutAxis lines_;
  double step_;  ///< Pixels of the picture for each pixel of the array.
  double origin_x_;
  double origin_y_;
  double softness_ = 1;  ///< The width of an edge, in pixels of the picture.
  std::vector<Level> levels_;
  std::array<Filters, 2> filters_{};  ///< For even and odd lines.
};

}  // namespace ipuemu
