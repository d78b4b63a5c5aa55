#pragma once

#include "camera/scene/picture.h"
#include "image/frame/cell_grid.h"

namespace ipuemu {

/// Which part of a scene a frame shows.
struct Framing {
  double zoom = 1;  ///< At 1, the frame is the largest one of its shape that fits the picture.
  /// The frame's centre from the picture's, in widths of the frame at zoom 1.
  double right = 0;
  double down = 0;
  unsigned defocus = 0;  ///< The blur's variance, in quarters of a cell squared.
};

enum class Placement { centred, anywhere };

struct Alignment {
  Framing framing;
  double score = 0;  ///< How well the edges correlate, up to 1.
};

/// What the cells of a grid would hold for a picture, before exposure and shading.
class SceneReference {
 public:
  SceneReference(const Picture& picture, const ColourMatrix& crosstalk, uint32_t columns,
                 uint32_t rows, double aspect);

  CellPlane cells(unsigned channel, const Framing& framing) const;
  /// Where an edge between cells lies, in the picture's pixels.
  double picture_x(double column, const Framing& framing) const;
  double picture_y(double row, const Framing& framing) const;

  /// The best centred framing for each of several planes of green, which share the work.
  std::vector<Alignment> align(std::span<const CellPlane> greens) const;
  /// Improves an alignment. A centred one stays as close to the centre as sensor modes do.
  Alignment refine(const CellPlane& green, Alignment alignment, Placement placement) const;
  /// Improves an alignment by blurring the scene.
  Alignment defocus(const CellPlane& green, Alignment alignment) const;
  /// How strong a plane's edges are, relative to its level.
  double detail(const CellPlane& plane) const;

 private:
  void soften(CellPlane& plane) const;
  CellPlane edges(const CellPlane& plane) const;

  uint32_t columns_;
  uint32_t rows_;
  double aspect_;
  double width_;  ///< Of the full picture.
  double height_;
  double widest_view_;
  double scale_;  ///< From the full picture to the tables.
  size_t table_width_;
  size_t table_height_;
  std::array<std::vector<double>, 3> summed_areas_;
};

}  // namespace ipuemu
