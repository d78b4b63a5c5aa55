#pragma once

#include "hal_messages.h"
#include "vm/capture/capture_folder.h"

namespace ipuemu {

class Session;

/// NAME=VALUE from a frame on.
struct HalSettingChange {
  std::string name;
  std::string value;
  uint32_t at_frame = 0;
};

/// One shot for each stretch of frames with the same settings. Throws bad input.
std::vector<HalShot> plan_hal_shots(std::vector<HalSettingChange> changes, uint32_t frames);

struct HalCaptureOptions {
  std::vector<HalShot> shots;
  bool jpeg = false;
  std::optional<Calibration> raw{};  ///< Also keeps each raw frame, as a DNG.
};

/// Captures NV12 through the camera HAL, once its 3A has settled. Of the request, only the port,
/// the size and the frame count apply.
JobResult capture_with_hal(Session& session, const CaptureRequest& request,
                           const HalCaptureOptions& options, CaptureFolder& folder);

}  // namespace ipuemu
