#pragma once

#include <set>

#include "camera/imaging/pixel_array.h"
#include "camera/scene/stage.h"
#include "platform/devices.h"

namespace ipuemu {

/// A small sensor, ISYS and PSYS behind the HAL's device interfaces, with the real imager and ISP.
/// It has no thread: things happen by chance inside the HAL's own calls. Change its fields only
/// while no request is in flight.
class FakeCamera : public hal::CameraHardware {
 public:
  static constexpr hal::Size full_size{640, 480};
  static constexpr hal::Size binned_size{320, 240};

  FakeCamera();

  std::string sensor() const override { return "fake"; }
  hal::CameraDescription describe() const override;
  std::unique_ptr<hal::CaptureDevice> open_capture() override;
  std::unique_ptr<hal::GraphDevice> open_graph(const hal::GraphTerminals& terminals) override;
  hal::SharedBuffer allocate(size_t size) override;

  /// Whether the next thing that could happen does.
  bool happens();

  PixelArray array;
  Stage stage;
  hal::ControlValues delays{2, 2, 1, 1, 1};

  bool realtime = false;  ///< Frames also start with no buffer.
  double eagerness = 1;   ///< The chance of happens().
  uint64_t random_state = 1;

  // Faults, by the count of frames that got a buffer, or of passes through PSYS.
  std::set<uint32_t> freezes;
  std::set<uint32_t> lost_buffers;
  std::set<uint32_t> damaged_frames;
  std::set<uint32_t> failed_passes;
  std::set<uint32_t> crashed_passes;
  std::set<uint32_t> hung_passes;
  bool refuses_writes = false;

  uint32_t frames = 0;
  uint32_t passes = 0;
  uint32_t dropped = 0;
};

hal::UniqueFd plain_memory(size_t size);

}  // namespace ipuemu
