#include "camera/eeprom/module_data.h"

#include <cmath>
#include <numeric>

#include "camera/lens/dw9714.h"

namespace ipuemu {

std::vector<uint8_t> module_data(const SensorModel& sensor, bool has_lens, uint32_t serial_number) {
  constexpr double version = 1;
  constexpr double dioptres_at_10_cm = 10;
  std::vector<uint8_t> data;
  const auto add_text = [&](std::string text, size_t size) {
    text.resize(size);
    data.insert(data.end(), text.begin(), text.end());
  };
  const auto add_word = [&](double value) {
    const long word = std::lround(value);
    data.push_back(static_cast<uint8_t>(word >> 8));
    data.push_back(static_cast<uint8_t>(word));
  };

  const PixelArray& pixels = sensor.pixels;
  add_text("IPUE", 4);
  add_word(version);
  add_word(serial_number);
  add_text(sensor.summary.name, 16);
  add_word(0);  // The lens position for infinity.
  add_word(has_lens ? Dw9714::largest_position * dioptres_at_10_cm / Dw9714::dioptres_at_largest
                    : 0);
  for (const double white : pixels.colour.daylight_white) add_word(1024 * white);
  for (const double falloff : pixels.corner_falloff) add_word(1024 * (1 - falloff));
  add_word(std::accumulate(data.begin(), data.end(), 0));
  return data;
}

}  // namespace ipuemu
