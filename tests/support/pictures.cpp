#include "support/pictures.h"

#include "cache/debian/packages.h"

namespace ipuemu {

std::string photograph(const std::string& name) {
  return unpack_packages({"photographs", {"python3-skimage"}}) /
         "usr/lib/python3/dist-packages/skimage/data" / name;
}

FrameView Mosaic::view() const {
  const auto* bytes = reinterpret_cast<const uint8_t*>(samples.data());
  return {width, height, 2 * width, fourcc, {bytes, 2 * samples.size()}};
}

TestCamera::TestCamera(uint32_t width, uint32_t height) {
  array.width = width;
  array.height = height;
  array.saturation_exposure = 40ms;
  readout.exposure = 32ms;
  set_mode(width, height, 1);
}

void TestCamera::make_ideal() {
  array.full_well = 0;
  array.defects_per_million = 0;
  array.corner_falloff = {};
}

void TestCamera::set_mode(uint32_t width, uint32_t height, uint32_t bin) {
  readout.left = static_cast<int32_t>((array.width - width * bin) / 4 * 2);
  readout.top = static_cast<int32_t>((array.height - height * bin) / 4 * 2);
  readout.width = width;
  readout.height = height;
  readout.bin_x = readout.bin_y = bin;
  readout.line_time = SimTime(30ms) / height;
}

Mosaic TestCamera::shoot(const Stage& stage) const {
  constexpr std::array fourccs{"RG10", "BA10", "GB10", "BG10"};
  Mosaic mosaic{readout.width, readout.height, fourccs[to_number(output_order(array, readout))],
                std::vector<uint16_t>(size_t{readout.width} * readout.height)};
  const auto lines = expose(array, readout, stage, seed);
  for (uint32_t y = 0; y < mosaic.height; ++y) lines->render(y, {&mosaic.at(0, y), mosaic.width});
  return mosaic;
}

}  // namespace ipuemu
