#include "common/controls.h"

#include <cctype>

namespace ipuemu::agent {
namespace {

/// "Focus, Absolute" becomes "focus_absolute".
std::string spelled_as_v4l2_ctl(std::string_view title) {
  std::string name;
  bool after_gap = false;
  for (const char letter : title) {
    const bool is_gap = std::isalnum(static_cast<unsigned char>(letter)) == 0;
    if (!is_gap && after_gap && !name.empty()) name += '_';
    if (!is_gap) name += static_cast<char>(std::tolower(letter));
    after_gap = is_gap;
  }
  return name;
}

v4l2_ext_controls only(v4l2_ext_control& control) {
  v4l2_ext_controls list{};
  list.count = 1;
  list.controls = &control;
  return list;
}

}  // namespace

v4l2_query_ext_ctrl Controls::Control::query() const {
  v4l2_query_ext_ctrl details{};
  details.id = id;
  subdevice->call("VIDIOC_QUERY_EXT_CTRL", VIDIOC_QUERY_EXT_CTRL, &details);
  return details;
}

void Controls::add(const File& subdevice) {
  v4l2_query_ext_ctrl next{};
  for (next.id = V4L2_CTRL_FLAG_NEXT_CTRL; subdevice.ask(VIDIOC_QUERY_EXT_CTRL, &next);
       next.id |= V4L2_CTRL_FLAG_NEXT_CTRL) {
    if (next.type == V4L2_CTRL_TYPE_CTRL_CLASS) continue;
    controls_.push_back({&subdevice, next.id, spelled_as_v4l2_ctl(next.name)});
  }
}

const Controls::Control& Controls::find(const std::string& name) const {
  for (const Control& control : controls_) {
    if (control.name == name) return control;
  }
  refuse("set control",
         "the camera has no control '" + name + "'; it has " + join(names_of(controls_), ", "));
}

void Controls::set(const ControlSetting& setting) const {
  const Control& control = find(setting.name);
  const v4l2_query_ext_ctrl details = control.query();
  if ((details.flags & V4L2_CTRL_FLAG_READ_ONLY) != 0) {
    refuse("set control", setting.name + " is read-only");
  }
  if (setting.value < details.minimum || setting.value > details.maximum) {
    refuse("set control", setting.name + " takes " + std::to_string(details.minimum) + " to " +
                              std::to_string(details.maximum) + " in this mode, not " +
                              std::to_string(setting.value));
  }
  v4l2_ext_control value{};
  value.id = control.id;
  value.value64 = setting.value;  // On x86 its low half is the 32-bit value.
  v4l2_ext_controls list = only(value);
  if (!control.subdevice->ask(VIDIOC_S_EXT_CTRLS, &list)) {
    fail("VIDIOC_S_EXT_CTRLS", errno, setting.name);
  }
}

std::vector<ControlState> Controls::read_all() const {
  std::vector<ControlState> states;
  for (const Control& control : controls_) {
    const v4l2_query_ext_ctrl details = control.query();
    v4l2_ext_control value{};
    value.id = control.id;
    v4l2_ext_controls list = only(value);
    if (!control.subdevice->ask(VIDIOC_G_EXT_CTRLS, &list)) continue;
    const int64_t current = details.type == V4L2_CTRL_TYPE_INTEGER64 ? value.value64 : value.value;
    states.push_back({control.name, current, details.minimum, details.maximum});
  }
  return states;
}

}  // namespace ipuemu::agent
