#pragma once

#include <map>

#include "base/files.h"
#include "base/numbers.h"
#include "base/space_reserve.h"
#include "cache/boot/provenance.h"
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

  /// Bad input if an earlier capture's file in the folder is an input of this one.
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

  /// Writes capture.json, also on a full disk. After an interrupt it soon stops hashing frames.
  void write_list(const Provenance& tested, const std::vector<ControlState>& controls);
  void write_pictures(const Pictures& pictures) const;

 private:
  std::vector<std::string> hash_frames() const;
  void develop_frame(size_t frame, const Pictures& pictures) const;

  Path folder_;
  CaptureFormat format_;
  std::vector<FrameInfo> frames_;
  std::map<size_t, Metadata> metadata_;
  std::optional<SpaceReserve> room_for_list_;
};

}  // namespace ipuemu
