#pragma once

#include <vector>

#include "image/frame/frame_view.h"

namespace ipuemu {

/// One number for each cell of a grid, row by row.
using CellPlane = std::vector<float>;

double mean(const CellPlane& plane);
/// 0 for no values.
float median(CellPlane values);

/// A frame averaged over equal cells, in linear light from 0 at black to 1 at the largest code.
struct CellGrid {
  /// The grid has the frame's shape, and cells of at least 2x2 pixels.
  CellGrid(const FrameReader& frame, const Calibration& calibration, uint32_t longest_side);

  size_t size() const { return size_t{columns} * rows; }
  void mirror();
  void flip();

  uint32_t columns;
  uint32_t rows;
  std::array<CellPlane, 3> light;
  std::array<CellPlane, 3> saturated;  ///< The share of samples at the largest code.
  CellPlane green_imbalance;           ///< One of a mosaic's two greens less the other.
};

}  // namespace ipuemu
