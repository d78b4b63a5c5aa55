#include "testing/picture/cell_comparison.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "image/frame/developer.h"

namespace ipuemu {
namespace {

/// A cell with more saturated samples than this can only be said to be at least so bright.
constexpr float clipped = 0.02F;
/// The share of cells in which fine detail may give a false red or blue.
constexpr double colour_moire = 0.03;
constexpr SimTime longest_smear = 100ms;

/// How far a cell may be from its prediction, as shares of each of these.
struct Tolerance {
  double own_light;
  double mean_light;
  double neighbouring_contrast;  ///< For defocus and what alignment leaves.
  double wrong_cells;            ///< The share of all cells that may be further off.
};
constexpr Tolerance raw_tolerance{0.08, 0.02, 0.4, 0};
/// An ISP's tone curve is unknown.
constexpr Tolerance processed_tolerance{0.25, 0.12, 0.5, 0.004};

}  // namespace

CellComparison::CellComparison(const FrameReader& frame, const CellGrid& grid,
                               const SceneReference& reference, const Framing& framing,
                               const Stage& stage)
    : frame_(frame),
      grid_(grid),
      light_(stage.light),
      bayer_(frame.bayer_order().has_value()),
      border_(static_cast<size_t>(std::sqrt(framing.defocus))) {
  CellPlane imbalance = grid.green_imbalance;
  const float bias = median(imbalance);
  for (float& value : imbalance) value = std::abs(value - bias);
  // Rounding to codes does not average out where there is little noise.
  noise_ = median(imbalance) + 0.1 / frame.largest_code();
  for (const Mover& mover : stage.scene->movers()) add_track(mover, reference, framing);
  for (unsigned channel = 0; channel < 3; ++channel) {
    expected_[channel] = reference.cells(channel, framing);
  }
  for (unsigned channel = 0; channel < 3; ++channel) fit(channel);
}

void CellComparison::add_track(const Mover& mover, const SceneReference& reference,
                               const Framing& framing) {
  const double left = reference.picture_x(0, framing);
  const double top = reference.picture_y(0, framing);
  const double cell_width = reference.picture_x(1, framing) - left;
  const double cell_height = reference.picture_y(1, framing) - top;
  const auto within = [](double cell, uint32_t cells) {
    return static_cast<uint32_t>(std::clamp(cell, 0.0, 1.0 * cells));
  };
  const double smear = std::min(mover.pixels_per_second() * seconds(longest_smear), mover.travel);
  const double right = mover.left + mover.travel + mover.width + smear / 2;
  const double margin = 1 + 1.5 * std::sqrt(framing.defocus);
  tracks_.push_back(
      {within((mover.left - smear / 2 - left) / cell_width - margin, grid_.columns),
       within((right - left) / cell_width + margin + 1, grid_.columns),
       within((mover.top - top) / cell_height - margin, grid_.rows),
       within((mover.top + mover.height - top) / cell_height + margin + 1, grid_.rows),
       (mover.width + smear) / cell_width + 2 * margin + 2});
}

void CellComparison::fit(unsigned channel) {
  const CellPlane& own = expected_[channel];
  std::vector<CellPlane> terms{own, own};
  std::vector<bool> usable(grid_.size());
  for (uint32_t cell = 0; cell < grid_.size(); ++cell) {
    terms[1][cell] *= off_centre_part(cell % grid_.columns, grid_.columns, grid_.rows) +
                      off_centre_part(cell / grid_.columns, grid_.rows, grid_.columns);
    usable[cell] = grid_.saturated[channel][cell] < clipped;
  }
  if (!bayer_) {
    CellPlane squares = own;
    for (float& value : squares) value *= value;
    terms.insert(terms.end(), {expected_[(channel + 1) % 3], expected_[(channel + 2) % 3], squares,
                               CellPlane(grid_.size(), 1)});
  }
  fits_[channel] = fit_channel(grid_.light[channel], terms, usable);
  for (int round = 0; light_.mains_hz > 0 && round < 3; ++round) {
    for (size_t y = 0; y < grid_.rows; ++y) {
      const float change = ripple(channel, y);
      for (CellPlane& term : terms) {
        for (float& value : std::span(term).subspan(at(0, y), grid_.columns)) value *= change;
      }
    }
    fits_[channel] = fit_channel(grid_.light[channel], terms, usable);
  }
}

float CellComparison::ripple(unsigned channel, size_t y) const {
  const auto predicted = std::span(fits_[channel].predicted).subspan(at(0, y), grid_.columns);
  const float too_dark = std::max(0.05F * std::ranges::max(predicted), 1e-6F);
  CellPlane ratios;
  float at_least = 0;
  for (size_t x = 0; x < grid_.columns; ++x) {
    if (predicted[x] < too_dark) continue;
    const float ratio = grid_.light[channel][at(x, y)] / predicted[x];
    if (grid_.saturated[channel][at(x, y)] < clipped) {
      ratios.push_back(ratio);
    } else {
      at_least = std::max(at_least, ratio);
    }
  }
  return ratios.size() > grid_.columns / 8 || at_least == 0 ? median(ratios) : at_least;
}

bool CellComparison::disagrees(unsigned channel, size_t x, size_t y, double level) const {
  const CellPlane& predicted = fits_[channel].predicted;
  const double wanted = predicted[at(x, y)];
  double contrast = 0;
  for (size_t row = y - std::min<size_t>(y, 1); row <= y + 1 && row < grid_.rows; ++row) {
    for (size_t i = x - std::min<size_t>(x, 1); i <= x + 1 && i < grid_.columns; ++i) {
      contrast = std::max(contrast, std::abs(predicted[at(i, row)] - wanted));
    }
  }
  const Tolerance& tolerance = bayer_ ? raw_tolerance : processed_tolerance;
  const double allowed = tolerance.own_light * std::abs(wanted) + tolerance.mean_light * level +
                         tolerance.neighbouring_contrast * contrast +
                         7 * noise_ * std::sqrt(std::max(1.0, wanted / level));
  const double excess = grid_.light[channel][at(x, y)] - wanted;
  return excess > allowed || (-excess > allowed && grid_.saturated[channel][at(x, y)] < clipped);
}

CellComparison::Problem CellComparison::find_disagreement(unsigned channel) const {
  const double level = std::max(mean(grid_.light[channel]), 1e-4);
  size_t wrong = 0;
  size_t top = grid_.rows;
  size_t bottom = 0;
  for (size_t y = border_; y + border_ < grid_.rows; ++y) {
    double excusable = 0;
    for (const Track& track : tracks_) excusable += track.holds(track.left, y) ? track.span : 0;
    for (size_t x = border_; x + border_ < grid_.columns; ++x) {
      if (!disagrees(channel, x, y, level)) continue;
      const auto here = [&](const Track& track) { return track.holds(x, y); };
      if (std::ranges::any_of(tracks_, here) && --excusable >= 0) continue;
      ++wrong;
      top = std::min(top, y);
      bottom = y + 1;
    }
  }
  const double share = static_cast<double>(wrong) / static_cast<double>(grid_.size());
  const double tolerated =
      channel == 1 ? (bayer_ ? raw_tolerance : processed_tolerance).wrong_cells : colour_moire;
  // A few defective pixels can spoil a cell of a small frame.
  if (wrong <= 3 || share <= tolerated) return {};
  return fmt::format("{:.2g}% of the frame, between lines {} and {},", 100 * share,
                     top * frame_.height() / grid_.rows, bottom * frame_.height() / grid_.rows - 1);
}

CellComparison::Problem CellComparison::check_shapes() const {
  if (const Problem where = find_disagreement(1)) return *where + " differs from the scene";
  return {};
}

double CellComparison::chroma_correlation() const {
  const auto chroma = [](const std::array<CellPlane, 3>& light) {
    CellPlane plane(light[0].size());
    for (size_t i = 0; i < plane.size(); ++i) {
      plane[i] = (light[0][i] - light[2][i]) / (light[0][i] + light[2][i] + 0.02F);
    }
    const auto average = static_cast<float>(mean(plane));
    for (float& value : plane) value -= average;
    return plane;
  };
  const CellPlane seen = chroma(grid_.light);
  const CellPlane wanted = chroma(expected_);
  const double variance = std::inner_product(wanted.begin(), wanted.end(), wanted.begin(), 0.0);
  if (variance < 1e-3 * static_cast<double>(wanted.size())) return 1;  // The scene has one hue.
  return std::inner_product(seen.begin(), seen.end(), wanted.begin(), 0.0) /
         std::sqrt(variance * std::inner_product(seen.begin(), seen.end(), seen.begin(), 1e-9));
}

CellComparison::Problem CellComparison::check_colours(const ColourResponse& response) const {
  if (!bayer_) {
    if (chroma_correlation() > 0.3) return {};
    return "the colours are wrong: red and blue are swapped or missing";
  }
  const PerChannel white = response.white(light_.kelvin);
  for (const unsigned channel : {0U, 2U}) {
    const std::string_view name = channel == 0 ? "red" : "blue";
    const double gain = fits_[channel].weights[0];
    const double wanted = fits_[1].weights[0] * white[channel] / white[1];
    const double light = mean(expected_[channel]);
    if (std::abs(gain - wanted) * light > 0.1 * wanted * light + 0.5 / frame_.largest_code()) {
      return fmt::format(
          "the Bayer order is wrong, or a colour's gain: {} is {:.2f} times what the "
          "scene gives",
          name, gain / wanted);
    }
    if (const Problem where = find_disagreement(channel)) {
      return fmt::format("the Bayer order is wrong: {} has the wrong {}", *where, name);
    }
  }
  return {};
}

CellComparison::Problem CellComparison::check_movers() const {
  for (const Track& track : tracks_) {
    const auto crosses = [&](const Track& other) {
      return &other != &track && other.left < track.right && other.right > track.left;
    };
    // Only a mover that is alone and wholly in view can be located.
    if (!bayer_ || light_.mains_hz > 0 || track.top > 0 || track.bottom < grid_.rows ||
        track.left == 0 || track.right == grid_.columns || std::ranges::any_of(tracks_, crosses)) {
      continue;
    }
    if (Problem problem = check_mover(track)) return problem;
  }
  return {};
}

CellComparison::Problem CellComparison::check_mover(const Track& track) const {
  const CellPlane& predicted = fits_[1].predicted;
  std::vector<double> centres;
  double uncertainty = 0;
  for (size_t y = 0; y < grid_.rows; ++y) {
    const auto excess = [&](size_t x) { return grid_.light[1][at(x, y)] - predicted[at(x, y)]; };
    double peak = 0;
    for (size_t x = track.left; x < track.right; ++x) peak = std::max<double>(peak, excess(x));
    if (peak < 0.3 * predicted[at(track.left, y)] || peak < 20 * noise_) return {};
    double mass = 0;
    double moment = 0;
    for (size_t x = track.left; x < track.right; ++x) {
      const double weight = std::max(0.0, excess(x) - 0.1 * peak);
      mass += weight;
      moment += weight * static_cast<double>(x);
    }
    centres.push_back(moment / mass);
    uncertainty = std::max(uncertainty, noise_ / mass);
  }
  // A rolling shutter leans the mover evenly; lines of another frame put a step in it.
  CellPlane steps;
  for (size_t y = 2; y < centres.size(); ++y) {
    steps.push_back(static_cast<float>(std::abs(centres[y] - centres[y - 2])));
  }
  const auto largest = std::ranges::max_element(steps);
  if (steps.empty() || *largest < 0.05 + 3 * median(steps) + 6 * uncertainty) return {};
  return fmt::format("the frame is torn near line {}: what moves is at two different moments",
                     (2 * (largest - steps.begin()) + 3) * frame_.height() / grid_.rows / 2);
}

}  // namespace ipuemu
