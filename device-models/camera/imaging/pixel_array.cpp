#include "camera/imaging/pixel_array.h"

#include <algorithm>

#include "camera/scene/portable_math.h"
#include "camera/scene/stage.h"

namespace ipuemu {
namespace {

/// Planck's law, without the factors that do not depend on temperature.
double radiance(double nanometres, double kelvin) {
  constexpr double second_radiation_constant = 14'387'769;  // nm K
  return 1 / (exponential(second_radiation_constant / (nanometres * kelvin)) - 1);
}

}  // namespace

PerChannel ColourResponse::white(double kelvin) const {
  constexpr PerChannel filter_peaks{600, 540, 465};
  const double lit = std::clamp(kelvin, Light::kelvin_range.least, Light::kelvin_range.most);
  const auto against_daylight = [&](unsigned channel) {
    return radiance(filter_peaks[channel], lit) / radiance(filter_peaks[channel], 6500);
  };
  PerChannel result = daylight_white;
  for (const unsigned channel : {0U, 2U}) {
    result[channel] *= against_daylight(channel) / against_daylight(1);
  }
  return result;
}

}  // namespace ipuemu
