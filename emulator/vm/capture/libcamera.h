#pragma once

#include "vm/session/jobs.h"

namespace ipuemu {

class Session;

/// Captures through libcamera's `cam` and its software ISP, once its exposure and white balance
/// have had some frames to settle. Of the request, only the size and the frame count apply.
JobResult capture_with_libcamera(Session& session, const std::string& camera,
                                 const CaptureRequest& request, const FrameHandler& on_frame);

/// The format and the frames that `cam` reports on its standard output and error.
JobResult parse_cam_output(const std::string& text);

}  // namespace ipuemu
