#pragma once

#include <string>

#include "agent/capture_types.h"
#include "util/text.h"

namespace ipuemu::agent {

/// What a client can get wrong, to see the driver and the firmware answer it.
enum class Mistake { none, frame_id, one_node, link_buffer, parameters, no_close };

struct PsysOptions {
  CaptureRequest capture{.smallest_size = true};
  FrameSize window;  ///< An empty one takes the whole frame.
  uint32_t timeout_seconds = 30;
  std::string folder;  ///< Empty keeps nothing.
  bool foreign = false;
  Mistake mistake = Mistake::none;
};

/// Ends the program for --help and for bad usage.
PsysOptions parse_psys_options(int argc, char** argv);

}  // namespace ipuemu::agent
