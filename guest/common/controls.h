#pragma once

#include <linux/videodev2.h>

#include "common/system.h"

namespace ipuemu::agent {

/// The controls of a camera's subdevices, by the names that v4l2-ctl gives them.
class Controls {
 public:
  void add(const File& subdevice);
  void require(const std::string& name) const { find(name); }
  /// Refuses a value that the driver would clamp.
  void set(const ControlSetting& setting) const;
  std::vector<ControlState> read_all() const;

 private:
  struct Control {
    const File* subdevice;
    uint32_t id;
    std::string name;

    /// A control's range follows the format and other controls, so it is never kept.
    v4l2_query_ext_ctrl query() const;
  };

  const Control& find(const std::string& name) const;

  std::vector<Control> controls_;
};

}  // namespace ipuemu::agent
