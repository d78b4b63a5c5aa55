#include "testing/picture/scene_match.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "testing/picture/buffer_damage.h"
#include "testing/picture/cell_comparison.h"

namespace ipuemu {
namespace {

using Problem = CellComparison::Problem;

constexpr uint32_t most_cells = 96;
constexpr uint32_t smallest_cell = 8;
constexpr size_t film_pictures_tried = 64;
/// Another explanation of the frame counts when its score is this much higher.
constexpr double clearly_better = 0.02;
/// Below this score the frame has little to do with the scene.
constexpr double recognisable = 0.35;
/// A scene with less detail has no edges to align.
constexpr double featureless = 0.01;

Problem check_greens(const CellGrid& grid) {
  const double imbalance = std::abs(mean(grid.green_imbalance)) / mean(grid.light[1]);
  if (imbalance < 0.08) return {};
  return fmt::format("the Bayer order is wrong: the two greens differ by {:.0f}%", 100 * imbalance);
}

/// Judges a frame against one picture of the scene.
class Judge {
 public:
  Judge(const FrameReader& frame, const CellGrid& grid, const Picture& picture, const Stage& stage,
        const ColourResponse& colour)
      : frame_(frame),
        grid_(grid),
        stage_(stage),
        colour_(colour),
        reference_(picture, colour.crosstalk, grid.columns, grid.rows,
                   1.0 * frame.width() / frame.height()) {}

  double score() const { return alignment_.score; }

  Problem find_problem() {
    const CellPlane whole = reference_.cells(1, {});
    if (mean(grid_.light[1]) < 0.002) {
      if (mean(whole) * stage_.light.brightness < 0.002) return {};
      return "the frame is too dark to judge";
    }
    if (mean(grid_.saturated[1]) > 0.8 && mean(whole) < 0.8) return "the frame is saturated";
    const bool has_edges = reference_.detail(whole) > featureless;
    if (has_edges) {
      if (Problem problem = align()) return problem;
    }
    const CellComparison comparison(frame_, grid_, reference_, alignment_.framing, stage_);
    Problem problem = comparison.check_shapes();
    if (has_edges && score() < (problem ? recognisable : recognisable / 2)) {
      return "the frame does not show the scene: it is another picture, or sheared by a wrong "
             "stride";
    }
    if (Problem greens = check_greens(grid_)) return greens;
    if (!problem) problem = comparison.check_colours(colour_);
    return problem ? problem : comparison.check_movers();
  }

 private:
  Problem align() {
    constexpr std::array<std::string_view, 4> turns{"", "mirrored", "turned by 180 degrees",
                                                    "upside down"};
    std::vector<CellPlane> greens;
    CellGrid turned = grid_;
    for (size_t i = 0; i < turns.size(); ++i) {
      greens.push_back(turned.light[1]);
      i % 2 == 0 ? turned.mirror() : turned.flip();
    }
    std::vector<Alignment> fits = reference_.align(greens);
    for (size_t i = 0; i < fits.size(); ++i) {
      fits[i] = reference_.refine(greens[i], fits[i], Placement::centred);
      fits[i] = reference_.defocus(greens[i], fits[i]);
      if (fits[i].framing.defocus == 0) continue;
      fits[i] = reference_.refine(greens[i], fits[i], Placement::centred);
    }
    alignment_ = fits[0];

    // A shift misleads the search for the zoom, so the whole view is a second place to start.
    Alignment moved = reference_.refine(greens[0], alignment_, Placement::anywhere);
    const Alignment whole{{.defocus = alignment_.framing.defocus}};
    moved = std::ranges::max(moved, reference_.refine(greens[0], whole, Placement::anywhere), {},
                             &Alignment::score);
    const auto best = std::ranges::max_element(fits, {}, &Alignment::score);
    if (std::max(moved.score, best->score) < std::max(score() + clearly_better, 0.6)) return {};
    if (best->score > moved.score) {
      return fmt::format("the picture is {}", turns[static_cast<size_t>(best - fits.begin())]);
    }
    const double pixels = -moved.framing.zoom * frame_.width();
    return fmt::format("the picture is shifted by about {} pixels to the right and {} down",
                       std::lround(moved.framing.right * pixels),
                       std::lround(moved.framing.down * pixels));
  }

  const FrameReader& frame_;
  const CellGrid& grid_;
  const Stage& stage_;
  const ColourResponse& colour_;
  SceneReference reference_;
  Alignment alignment_;
};

Problem find_problem(const FrameView& view, const Stage& stage, const MatchOptions& options) {
  const FrameReader frame(view);
  const Calibration calibration{options.array, stage.light.kelvin};
  const uint32_t cells = std::max(view.width, view.height) / smallest_cell;
  CellGrid grid(frame, calibration, std::min(cells, most_cells));
  if (options.mirror) grid.mirror();
  if (options.flip) grid.flip();
  if (frame.bayer_order()) {
    if (Problem problem = find_buffer_damage(frame, calibration, options.earlier)) return problem;
  }

  Problem nearest;
  double best_score = -1;
  const auto pictures =
      static_cast<int>(std::clamp<size_t>(stage.scene->picture_count(), 1, film_pictures_tried));
  for (int picture = 0; picture < pictures; ++picture) {
    const SimTime time = picture * stage.scene->picture_period();
    Judge judge(frame, grid, *stage.scene->picture_at(time), stage, options.array.colour);
    Problem problem = judge.find_problem();
    if (!problem) return {};
    if (judge.score() > best_score) nearest = std::move(problem);
    best_score = std::max(best_score, judge.score());
  }
  return nearest;
}

}  // namespace

MatchVerdict match_scene(const FrameView& frame, const Stage& stage, const MatchOptions& options) {
  const Problem problem = find_problem(frame, stage, options);
  return {!problem, problem.value_or("")};
}

}  // namespace ipuemu
