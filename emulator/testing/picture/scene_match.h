#pragma once

#include <span>
#include <string>

#include "camera/scene/stage.h"
#include "image/frame/frame_view.h"

namespace ipuemu {

struct MatchOptions {
  PixelArray array;  ///< The defaults suit every built-in sensor.
  /// The flips that the user asked of the sensor.
  bool mirror = false;
  bool flip = false;
  /// Earlier frames of the same stream. Noise makes every Bayer line unique, so a line that one of
  /// them also has is stale.
  std::span<const FrameView> earlier;
};

struct MatchVerdict {
  bool matches = false;
  std::string reason;  ///< Why not, as a clause: "the picture is upside down".
};

/// Whether the frame shows the stage, whole and in place, at any usable exposure, in any centred
/// sensor mode and at any moment of the scene. It also judges YUV and RGB frames from an ISP.
/// Of a film, the first 64 pictures are tried.
MatchVerdict match_scene(const FrameView& frame, const Stage& stage,
                         const MatchOptions& options = {});

}  // namespace ipuemu
