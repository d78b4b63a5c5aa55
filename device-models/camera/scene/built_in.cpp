// The built-in scenes. They are 4:3, with everything that matters inside the central 16:9.
// docs/scenes.md gives their layout.

#include <algorithm>

#include "camera/scene/portable_math.h"
#include "camera/scene/scene.h"

namespace ipuemu {
namespace {

constexpr uint32_t white = 0xf3f3f3;
constexpr uint32_t mid_grey = 0x767676;  // Reflects 18%.
constexpr uint32_t black = 0x202020;

class Canvas {
 public:
  Canvas(uint32_t width, uint32_t height, Picture::Channels channels, uint32_t background)
      : picture_(std::make_shared<Picture>(width, height, channels)) {
    fill(0, 0, width, height, background);
  }

  void fill(uint32_t left, uint32_t top, uint32_t width, uint32_t height, uint32_t srgb) {
    const LinearRgb colour = from_srgb(srgb);
    for (uint32_t y = top; y < top + height; ++y) {
      for (unsigned plane = 0; plane < picture_->planes(); ++plane) {
        std::fill_n(picture_->row(plane, y) + left, width, colour[plane]);
      }
    }
  }

  /// Paints a square in grey. `lightness` takes an offset from the centre and gives 0 for black to
  /// 1 for white.
  template <class Lightness>
  void shade(uint32_t centre_x, uint32_t centre_y, uint32_t radius, Lightness lightness) {
    const double darkest = from_srgb(black)[0];
    const double range = from_srgb(white)[0] - darkest;
    for (uint32_t y = centre_y - radius; y < centre_y + radius; ++y) {
      for (uint32_t x = centre_x - radius; x < centre_x + radius; ++x) {
        const double value = lightness(x + 0.5 - centre_x, y + 0.5 - centre_y);
        picture_->row(0, y)[x] = static_cast<uint16_t>(darkest + range * value);
      }
    }
  }

  /// A square of black and white bars, each `pitch` / 2 wide.
  void bars(uint32_t left, uint32_t top, uint32_t side, uint32_t pitch, bool upright) {
    fill(left, top, side, side, white);
    for (uint32_t at = 0; at + pitch / 2 <= side; at += pitch) {
      if (upright) {
        fill(left + at, top, pitch / 2, side, black);
      } else {
        fill(left, top + at, side, pitch / 2, black);
      }
    }
  }

  /// The program's name, 35 dots by 5. It shows a flip at a glance.
  void sign(uint32_t left, uint32_t top, uint32_t dot, uint32_t srgb) {
    constexpr std::array<std::string_view, 5> rows{
        "##### ####  #   # ##### #   # #   #",  //
        "  #   #   # #   # #     ## ## #   #",  //
        "  #   ####  #   # ####  # # # #   #",  //
        "  #   #     #   # #     #   # #   #",  //
        "##### #      ###  ##### #   #  ### ",
    };
    for (uint32_t y = 0; y < rows.size(); ++y) {
      for (uint32_t x = 0; x < rows[y].size(); ++x) {
        if (rows[y][x] == '#') fill(left + x * dot, top + y * dot, dot, dot, srgb);
      }
    }
  }

  std::shared_ptr<const Scene> finish(std::vector<Mover> movers = {}) {
    return still_scene(std::move(picture_), std::move(movers));
  }

 private:
  std::shared_ptr<Picture> picture_;
};

std::shared_ptr<const Scene> colour_chart() {
  // The commonly published sRGB values of the 24-patch chart by McCamy, Marcus and Davidson.
  constexpr std::array<uint32_t, 24> patches{
      0x735244, 0xc29682, 0x627a9d, 0x576c43, 0x8580b1, 0x67bdaa,  //
      0xd67e2c, 0x505ba6, 0xc15a63, 0x5e3c6c, 0x9dbc40, 0xe0a32e,  //
      0x383d96, 0x469449, 0xaf363c, 0xe7c71f, 0xbb5695, 0x0885a1,  //
      0xf3f3f2, 0xc8c8c8, 0xa0a0a0, 0x7a7a79, 0x555555, 0x343434,
  };
  Canvas canvas(1600, 1200, Picture::Channels::rgb, mid_grey);
  canvas.sign(310, 180, 10, white);
  canvas.fill(310, 250, 980, 660, black);
  for (uint32_t i = 0; i < patches.size(); ++i) {
    canvas.fill(330 + i % 6 * 160, 270 + i / 6 * 160, 140, 140, patches[i]);
  }
  for (uint32_t i = 0; i < 4; ++i) canvas.bars(1350, 270 + i * 160, 140, 28 >> i / 2, i % 2 == 0);
  canvas.fill(310, 930, 980, 90, black);
  // The bar crosses every line, so no line is the same in two frames in a row. The dash between
  // the patches is for modes that crop away the rest.
  return canvas.finish({{320, 940, 70, 70, 890, 4s, from_srgb(0xff8c1a)},
                        {330, 574, 40, 12, 900, 6s, from_srgb(0xff8c1a)},
                        {60, -100, 20, 1400, 140, 2s, from_srgb(white)}});
}

std::shared_ptr<const Scene> resolution_chart() {
  Canvas canvas(4096, 3072, Picture::Channels::grey, white);
  canvas.sign(1628, 480, 24, black);
  // A zone plate, whose frequency rises to a quarter of a cycle a pixel at the rim.
  constexpr uint32_t radius = 640;
  canvas.shade(2048, 1536, radius, [](double x, double y) {
    const double square = x * x + y * y;
    return square < radius * radius ? 0.5 + 0.5 * cosine_of_turns(square / (8 * radius)) : 1.0;
  });
  // Squares turned by 5 degrees, for slanted-edge measurements.
  for (const uint32_t x : {720U, 3376U}) {
    canvas.shade(x, 1536, 400, [](double dx, double dy) {
      const double reach = std::max(std::abs(0.996195 * dx + 0.087156 * dy),
                                    std::abs(0.996195 * dy - 0.087156 * dx));
      return std::clamp(reach - 319.5, 0.0, 1.0);
    });
  }
  constexpr std::array<uint32_t, 10> pitches{96, 64, 48, 32, 24, 16, 12, 8, 6, 4};
  for (uint32_t i = 0; i < pitches.size(); ++i) {
    canvas.bars(272 + i * 360, 2300, 312, pitches[i], true);
    if (i < 3 || i > 6) canvas.bars(272 + i * 360, 460, 312, pitches[i], false);
  }
  return canvas.finish();
}

std::shared_ptr<const Scene> flat_field() {
  return Canvas(4, 3, Picture::Channels::grey, mid_grey).finish();
}

std::shared_ptr<const Scene> motion() {
  Canvas canvas(1600, 1200, Picture::Channels::rgb, 0x909090);
  for (uint32_t y = 0; y < 12; ++y) {
    for (uint32_t x = y % 2; x < 16; x += 2) canvas.fill(x * 100, y * 100, 100, 100, 0x606060);
  }
  canvas.fill(300, 200, 500, 100, black);
  canvas.sign(340, 220, 12, white);
  return canvas.finish({{100, 400, 120, 120, 1280, 8s, from_srgb(0xd03030)},
                        {100, 600, 120, 120, 1280, 4s, from_srgb(0x30b040)},
                        {100, 800, 120, 120, 1280, 1s, from_srgb(0x3050d0)},
                        {100, -100, 40, 1400, 1360, 2s, from_srgb(white)}});
}

constexpr std::array<BuiltInScene, 4> scenes{{
    {"chart", "A 24-patch colour chart with moving shapes", colour_chart},
    {"resolution", "A zone plate, slanted edges and line pairs, for focus", resolution_chart},
    {"flat", "An even 18% grey, for noise, shading and flicker", flat_field},
    {"motion", "Fast shapes over a chequerboard, for rolling shutter and blur", motion},
}};

}  // namespace

std::span<const BuiltInScene> built_in_scenes() { return scenes; }

std::shared_ptr<const Scene> built_in_scene(std::string_view name) {
  const auto* found = std::ranges::find(scenes, name, &BuiltInScene::name);
  return found == scenes.end() ? nullptr : found->make();
}

}  // namespace ipuemu
