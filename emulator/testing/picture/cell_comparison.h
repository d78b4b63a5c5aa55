#pragma once

#include <optional>
#include <string>

#include "camera/scene/stage.h"
#include "testing/picture/channel_fit.h"
#include "testing/picture/scene_reference.h"

namespace ipuemu {

/// Compares a frame with the scene cell by cell, once the two are aligned. Exposure, shading and
/// flicker are fitted. Each check returns what is wrong, as a clause.
class CellComparison {
 public:
  using Problem = std::optional<std::string>;

  /// Its arguments must outlive it.
  CellComparison(const FrameReader& frame, const CellGrid& grid, const SceneReference& reference,
                 const Framing& framing, const Stage& stage);

  /// Whether green is what the scene gives, everywhere.
  Problem check_shapes() const;
  Problem check_colours(const ColourResponse& response) const;
  /// Whether each mover that crosses the whole frame is in one piece.
  Problem check_movers() const;

 private:
  /// The cells that a mover can touch.
  struct Track {
    uint32_t left, right, top, bottom;  ///< Right and bottom are just outside.
    double span;                        ///< The most cells of a row that it covers at once.

    bool holds(size_t x, size_t y) const {
      return x >= left && x < right && y >= top && y < bottom;
    }
  };

  void add_track(const Mover& mover, const SceneReference& reference, const Framing& framing);
  void fit(unsigned channel);
  /// How much brighter than predicted a row of cells is.
  float ripple(unsigned channel, size_t y) const;
  bool disagrees(unsigned channel, size_t x, size_t y, double level) const;
  /// Where a channel disagrees, in words.
  Problem find_disagreement(unsigned channel) const;
  double chroma_correlation() const;
  Problem check_mover(const Track& track) const;
  size_t at(size_t x, size_t y) const { return y * grid_.columns + x; }

  const FrameReader& frame_;
  const CellGrid& grid_;
  const Light& light_;
  bool bayer_;
  size_t border_;  ///< Cells that defocus mixes with what is outside the frame.
  double noise_;   ///< Of a cell's red or blue.
  std::array<CellPlane, 3> expected_;
  std::array<ChannelFit, 3> fits_;
  std::vector<Track> tracks_;
};

}  // namespace ipuemu
