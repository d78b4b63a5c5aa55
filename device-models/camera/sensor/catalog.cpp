#include "camera/sensor/catalog.h"

#include <algorithm>

#include "camera/sensor/models/omnivision.h"

namespace ipuemu {

const std::vector<SensorModel>& sensor_models() {
  static const std::vector<SensorModel> models{
      omnivision::ov13b10::model(), omnivision::ov08x40::model(), omnivision::ov02c10::model(),
      omnivision::ov2740::model()};
  return models;
}

const SensorModel* find_sensor_model(std::string_view name) {
  const auto found = std::ranges::find_if(
      sensor_models(), [&](const SensorModel& model) { return model.summary.name == name; });
  return found == sensor_models().end() ? nullptr : &*found;
}

const std::vector<SensorSummary>& sensor_summaries() {
  static const std::vector<SensorSummary> summaries = [] {
    std::vector<SensorSummary> all;
    for (const SensorModel& model : sensor_models()) all.push_back(model.summary);
    // The kernel's ipu-bridge wires up only ids that it knows. This one has no driver there.
    all.push_back({std::string(pattern_source_name),
                   "A test source of any data type and size, on up to 16 virtual channels",
                   "HIMX2172",
                   I2cAddress{0x10},
                   {1, 2, 3, 4}});
    return all;
  }();
  return summaries;
}

}  // namespace ipuemu
