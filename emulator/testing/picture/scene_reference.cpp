#include "testing/picture/scene_reference.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ipuemu {
namespace {

constexpr double closest_zoom = 8;
/// Sensor modes are centred to within this share of the array's width.
constexpr double centring_tolerance = 0.004;
/// Modes that crop stray further, by this share of what they crop: ov13b10's smallest sits 1% low.
constexpr double cropped_centring_tolerance = 0.025;
constexpr unsigned most_defocus = 24;
constexpr double zoom_step = 1.01;
constexpr uint64_t most_table_pixels = 1'000'000;

double dot(const CellPlane& a, const CellPlane& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

double correlation(const CellPlane& a, const CellPlane& b) {
  return dot(a, b) / std::sqrt(dot(a, a) * dot(b, b) + 1e-12);
}

/// A place between two entries of a table.
struct Between {
  Between(double at, size_t size) {
    const double inside = std::clamp(at, 0.0, static_cast<double>(size - 1));
    index = std::min(static_cast<size_t>(inside), size - 2);
    fraction = inside - static_cast<double>(index);
    position = inside;
  }

  double of(const double* row) const {
    return row[index] + (row[index + 1] - row[index]) * fraction;
  }

  size_t index;
  double fraction;
  double position;
};

}  // namespace

SceneReference::SceneReference(const Picture& picture, const ColourMatrix& crosstalk,
                               uint32_t columns, uint32_t rows, double aspect)
    : columns_(columns),
      rows_(rows),
      aspect_(aspect),
      width_(picture.width()),
      height_(picture.height()),
      widest_view_(std::min(width_, height_ * aspect)) {
  unsigned halvings = 0;
  while (uint64_t{picture.width()} * picture.height() >> 2 * halvings > most_table_pixels)
    ++halvings;
  const Picture& small = picture.halved(halvings);
  scale_ = 1.0 / bit(halvings);
  table_width_ = small.width() + 1;
  table_height_ = small.height() + 1;
  for (size_t channel = 0; channel < 3; ++channel) {
    std::vector<double>& table = summed_areas_[channel];
    table.resize(table_width_ * table_height_);
    const PerChannel& filter = crosstalk[channel];
    for (uint32_t y = 0; y < small.height(); ++y) {
      const std::array rgb{small.row(0, y), small.row(1, y), small.row(2, y)};
      double along = 0;
      for (size_t x = 0; x < small.width(); ++x) {
        along += (filter[0] * rgb[0][x] + filter[1] * rgb[1][x] + filter[2] * rgb[2][x]) / 65535;
        table[(y + 1) * table_width_ + x + 1] = table[y * table_width_ + x + 1] + along;
      }
    }
  }
}

double SceneReference::picture_x(double column, const Framing& framing) const {
  return width_ / 2 + widest_view_ * (framing.right + (column / columns_ - 0.5) / framing.zoom);
}

double SceneReference::picture_y(double row, const Framing& framing) const {
  return height_ / 2 + widest_view_ * (framing.down + (row / rows_ - 0.5) / aspect_ / framing.zoom);
}

CellPlane SceneReference::cells(unsigned channel, const Framing& framing) const {
  std::vector<Between> xs;
  for (uint32_t x = 0; x <= columns_; ++x) {
    xs.emplace_back(picture_x(x, framing) * scale_, table_width_);
  }
  CellPlane plane;
  plane.reserve(size_t{columns_} * rows_);
  std::vector<double> above(xs.size());
  std::vector<double> below(xs.size());
  double top = 0;
  for (uint32_t y = 0; y <= rows_; ++y) {
    const Between edge(picture_y(y, framing) * scale_, table_height_);
    const double* row = &summed_areas_[channel][edge.index * table_width_];
    for (size_t x = 0; x < xs.size(); ++x) {
      const double upper = xs[x].of(row);
      below[x] = upper + (xs[x].of(row + table_width_) - upper) * edge.fraction;
    }
    for (size_t x = 0; y > 0 && x < columns_; ++x) {
      const double area = (xs[x + 1].position - xs[x].position) * (edge.position - top);
      const double sum = below[x + 1] - below[x] - above[x + 1] + above[x];
      plane.push_back(area > 1e-6 ? static_cast<float>(std::max(sum / area, 0.0)) : 0);
    }
    above.swap(below);
    top = edge.position;
  }
  for (unsigned pass = 0; pass < framing.defocus; ++pass) soften(plane);
  return plane;
}

void SceneReference::soften(CellPlane& plane) const {
  const CellPlane sharp = plane;
  for (size_t y = 0, i = 0; y < rows_; ++y) {
    for (size_t x = 0; x < columns_; ++x, ++i) {
      const float beside = sharp[x > 0 ? i - 1 : i] + sharp[x + 1 < columns_ ? i + 1 : i];
      const float above = sharp[y > 0 ? i - columns_ : i] + sharp[y + 1 < rows_ ? i + columns_ : i];
      plane[i] = (4 * sharp[i] + beside + above) / 8;
    }
  }
}

Alignment SceneReference::defocus(const CellPlane& green, Alignment alignment) const {
  const CellPlane seen = edges(green);
  Framing framing = alignment.framing;
  CellPlane expected = cells(1, framing);
  while (framing.defocus++ < most_defocus) {
    soften(expected);
    const double score = correlation(seen, edges(expected));
    if (score <= alignment.score) break;
    alignment = {framing, score};
  }
  return alignment;
}

// Edges ignore shading, and the square root keeps bright areas from deciding alone.
CellPlane SceneReference::edges(const CellPlane& plane) const {
  CellPlane roots(plane.size());
  std::ranges::transform(plane, roots.begin(),
                         [](float light) { return std::sqrt(std::max(light, 0.0F)); });
  CellPlane result;
  result.reserve(2 * plane.size());
  for (size_t start = 0; start + columns_ < roots.size(); start += columns_) {
    for (size_t i = start; i + 1 < start + columns_; ++i) {
      result.push_back(roots[i + 1] - roots[i]);
      result.push_back(roots[i + columns_] - roots[i]);
    }
  }
  return result;
}

double SceneReference::detail(const CellPlane& plane) const {
  const CellPlane steps = edges(plane);
  const double light = mean(plane) * static_cast<double>(plane.size());
  return light > 0 ? std::sqrt(dot(steps, steps) / light) : 0;
}

std::vector<Alignment> SceneReference::align(std::span<const CellPlane> greens) const {
  std::vector<CellPlane> seen;
  for (const CellPlane& green : greens) seen.push_back(edges(green));
  std::vector<Alignment> best(greens.size());
  for (Framing framing; framing.zoom < closest_zoom; framing.zoom *= zoom_step) {
    const CellPlane expected = edges(cells(1, framing));
    const double strength = std::sqrt(dot(expected, expected)) + 1e-6;
    for (size_t i = 0; i < seen.size(); ++i) {
      const double score = dot(seen[i], expected) / strength;
      if (score > best[i].score) best[i] = {framing, score};
    }
  }
  for (size_t i = 0; i < seen.size(); ++i) best[i].score /= std::sqrt(dot(seen[i], seen[i])) + 1e-6;
  return best;
}

Alignment SceneReference::refine(const CellPlane& green, Alignment alignment,
                                 Placement placement) const {
  const CellPlane seen = edges(green);
  const auto attempt = [&](Framing framing) {
    framing.zoom = std::clamp(framing.zoom, 1 / zoom_step, closest_zoom);
    const double across = placement == Placement::centred ? centring_tolerance : 0.5;
    const double down = across + cropped_centring_tolerance * std::max(0.0, 1 - 1 / framing.zoom);
    framing.right = std::clamp(framing.right, -across, across);
    framing.down = std::clamp(framing.down, -down, down);
    const double score = correlation(seen, edges(cells(1, framing)));
    if (score <= alignment.score + 1e-5) return false;
    alignment = {framing, score};
    return true;
  };
  for (const double cells : {4.0, 2.0, 1.0, 0.5, 0.25, 0.1, 0.04}) {
    for (bool improved = true; improved;) {
      const auto [zoom, right, down, blur] = alignment.framing;
      const double step = cells / columns_;
      improved = false;
      for (const double signed_step : {-step, step}) {
        improved |= attempt({zoom, right + signed_step / zoom, down, blur});
        improved |= attempt({zoom, right, down + signed_step / zoom, blur});
        improved |= attempt({zoom * (1 + signed_step), right, down, blur});
      }
    }
  }
  return alignment;
}

}  // namespace ipuemu
