#pragma once

#include <span>
#include <vector>

#include "image/frame/cell_grid.h"

namespace ipuemu {

/// The weighted sum of some planes that best explains another.
struct ChannelFit {
  std::vector<double> weights;
  CellPlane predicted;
};

/// Least squares over the `usable` cells, repeated so that cells that disagree lose their say.
ChannelFit fit_channel(const CellPlane& seen, std::span<const CellPlane> terms,
                       const std::vector<bool>& usable);

}  // namespace ipuemu
