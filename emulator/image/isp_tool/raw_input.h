#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/files.h"
#include "base/numbers.h"
#include "ipu/isp/host_graph.h"

namespace ipuemu {

/// What the user said of bare frames.
struct RawDescription {
  std::optional<FrameSize> size;
  std::string fourcc;
  std::optional<uint32_t> stride;
};

/// The Bayer frames of one file. Whatever is wrong with it throws bad_input.
class RawInput {
 public:
  virtual ~RawInput() = default;
  /// The defaults, with what the file says of its levels and colours.
  virtual IspSettings settings() const = 0;
  /// Null after the last.
  virtual std::shared_ptr<TerminalMemory> next_frame() = 0;
};

/// A capture's folder gives the files of its frames; any other path gives itself.
std::vector<Path> raw_files(const Path& path);

/// A DNG, or bare frames back to back. For a captured frame, its capture.json stands in for what
/// `described` lacks.
std::unique_ptr<RawInput> open_raw_input(const Path& path, RawDescription described);
std::unique_ptr<RawInput> open_dng(const Path& path);

/// The part of a frame that the ISP can take: an odd last column or line is left out.
FrameSize usable_size(const Path& path, FrameSize size);

}  // namespace ipuemu
