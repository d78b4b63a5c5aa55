#pragma once

#include <map>

#include "base/files.h"
#include "base/numbers.h"
#include "image/frame/frame_view.h"
#include "vm/session/jobs.h"

namespace ipuemu {

/// The folder that `ipuemu capture` fills.
class CaptureFolder {
 public:
  struct Pictures {
    bool png = true;
    bool dng = false;
    Calibration calibration{};
  };

  struct Metadata {
    std::map<std::string, double> numbers;
    std::map<std::string, std::string> words;
  };

  explicit CaptureFolder(Path folder);

  /// Writes only the raw file, so that the capture keeps its pace.
  void add(const CaptureFormat& format, const FrameInfo& info, std::span<const std::byte> bytes);
  /// What capture.json says of the frame that was added last.
  void annotate(Metadata metadata) { metadata_[frames_.size() - 1] = std::move(metadata); }
  size_t size() const { return frames_.size(); }
  const CaptureFormat& format() const { return format_; }
  const std::vector<FrameInfo>& frames() const { return frames_; }
  Path file(size_t frame, std::string_view extension) const;
  /// The one that holds the frame as it came.
  Path data_file(size_t frame) const;

  /// Writes the pictures, and then capture.json.
  void finish(const Pictures& pictures, const std::vector<ControlState>& controls) const;

 private:
  /// Returns the raw file's hash.
  std::string develop_frame(size_t frame, const Pictures& pictures) const;

  Path folder_;
  CaptureFormat format_;
  std::vector<FrameInfo> frames_;
  std::map<size_t, Metadata> metadata_;
};

}  // namespace ipuemu
