#include "vm/capture/capture_folder.h"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <future>
#include <thread>

#include "base/error.h"
#include "base/interrupt.h"
#include "base/log.h"
#include "base/sha256.h"
#include "image/frame/dng.h"
#include "image/frame/preview.h"

namespace ipuemu {

CaptureFolder::CaptureFolder(Path folder) : folder_(std::move(folder)) { make_output_dir(folder_); }

Path CaptureFolder::file(size_t frame, std::string_view extension) const {
  return folder_ / fmt::format("frame-{:04}.{}", frame, extension);
}

Path CaptureFolder::data_file(size_t frame) const {
  return file(frame, fourcc_text(format_.fourcc) == "NV12" ? "nv12" : "raw");
}

void CaptureFolder::add(const CaptureFormat& format, const FrameInfo& info,
                        std::span<const std::byte> bytes) {
  // An earlier capture's list must not stand beside this one's frames.
  if (frames_.empty()) fs::remove(folder_ / "capture.json");
  format_ = format;
  write_file(data_file(frames_.size()), bytes);
  frames_.push_back(info);
}

std::string CaptureFolder::develop_frame(size_t frame, const Pictures& pictures) const {
  const std::string raw = read_file(data_file(frame));
  const FrameView view{format_.width,
                       format_.height,
                       format_.stride,
                       fourcc_text(format_.fourcc),
                       {reinterpret_cast<const uint8_t*>(raw.data()), raw.size()}};
  if (raw.size() < size_t{view.stride} * view.height || !can_unpack(view.fourcc)) {
    log_warning("frame {} gets no picture: it has {} bytes of {}", frame, raw.size(), view.fourcc);
    return sha256(raw);
  }
  if (pictures.png) write_png(file(frame, "png"), view, pictures.calibration);
  if (pictures.dng) write_dng(file(frame, "dng"), view, pictures.calibration, format_.sensor);
  return sha256(raw);
}

void CaptureFolder::finish(const Pictures& pictures,
                           const std::vector<ControlState>& controls) const {
  std::vector<std::string> hashes(frames_.size());
  std::atomic<size_t> next = 0;
  const auto work = [&] {
    for (size_t frame = next++; frame < hashes.size(); frame = next++) {
      throw_if_interrupted();
      hashes[frame] = develop_frame(frame, pictures);
    }
  };
  std::vector<std::future<void>> workers(std::clamp(std::thread::hardware_concurrency(), 1U, 4U));
  for (std::future<void>& worker : workers) worker = std::async(std::launch::async, work);
  for (std::future<void>& worker : workers) worker.get();

  using Json = nlohmann::ordered_json;
  Json list{{"version", 1},
            {"width", format_.width},
            {"height", format_.height},
            {"stride", format_.stride},
            {"fourcc", fourcc_text(format_.fourcc)},
            {"sensor", format_.sensor},
            {"controls", Json::object()},
            {"frames", Json::array()}};
  for (const ControlState& control : controls) list["controls"][control.name] = control.value;
  for (size_t frame = 0; frame < frames_.size(); ++frame) {
    list["frames"].push_back({{"file", data_file(frame).filename().string()},
                              {"sequence", frames_[frame].sequence},
                              {"timestamp_ns", frames_[frame].timestamp_ns},
                              {"error", frames_[frame].has_error()},
                              {"sha256", hashes[frame]}});
    if (!metadata_.contains(frame)) continue;
    Json& metadata = list["frames"].back()["metadata"];
    for (const auto& [name, number] : metadata_.at(frame).numbers) {
      metadata[name] = std::round(number * 1e4) / 1e4;
    }
    for (const auto& [name, word] : metadata_.at(frame).words) metadata[name] = word;
  }
  write_file(folder_ / "capture.json",
             list.dump(2, ' ', false, Json::error_handler_t::replace) + "\n");
}

}  // namespace ipuemu
