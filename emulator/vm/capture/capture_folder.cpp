#include "vm/capture/capture_folder.h"

#include <fnmatch.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <future>
#include <thread>

#include "base/error.h"
#include "base/input_files.h"
#include "base/interrupt.h"
#include "base/log.h"
#include "base/saving_work.h"
#include "base/sha256.h"
#include "image/frame/dng.h"
#include "image/frame/preview.h"

namespace ipuemu {

namespace {

using ListJson = nlohmann::ordered_json;

/// Generous bounds on capture.json.
constexpr uint64_t list_heading_bytes = 64 << 10;
constexpr uint64_t list_bytes_per_frame = 2 << 10;

void for_each_frame_in_parallel(size_t count, const std::function<void(size_t)>& task) {
  std::atomic<size_t> next = 0;
  const auto work = [&] {
    for (size_t frame = next++; frame < count; frame = next++) task(frame);
  };
  std::vector<std::future<void>> workers(std::clamp(std::thread::hardware_concurrency(), 1U, 4U));
  for (std::future<void>& worker : workers) worker = std::async(std::launch::async, work);
  for (std::future<void>& worker : workers) worker.get();
}

ListJson tested_in_list(const Provenance& tested) {
  ListJson json{{"ipuemu", tested.ipuemu},      {"kernel", tested.kernel},
                {"profiles", tested.profiles},  {"patches", ListJson::array()},
                {"modules", ListJson::array()}, {"notes", tested.notes}};
  for (const TestedPatch& patch : tested.patches) {
    json["patches"].push_back({{"title", patch.title}, {"sha256", patch.sha256}});
  }
  for (const TestedModule& module : tested.modules) {
    json["modules"].push_back({{"name", module.name},
                               {"origin", module.origin},
                               {"sha256", module.sha256},
                               {"changed", module.changed},
                               {"state", name_of(module.state)}});
  }
  return json;
}

}  // namespace

CaptureFolder::CaptureFolder(Path folder) : folder_(std::move(folder)) {
  make_output_dir(folder_);
  std::error_code unreadable;
  for (const Path& file : fs::directory_iterator(folder_, unreadable)) {
    const std::string name = file.filename();
    if (name == "capture.json" || fnmatch("frame-[0-9][0-9][0-9][0-9]*.*", name.c_str(), 0) == 0)
      refuse_to_overwrite_input(file);
  }
  room_for_list_.emplace(folder_, list_heading_bytes);
}

Path CaptureFolder::file(size_t frame, std::string_view extension) const {
  return folder_ / fmt::format("frame-{:04}.{}", frame, extension);
}

Path CaptureFolder::data_file(size_t frame) const {
  return file(frame, fourcc_text(format_.fourcc) == "NV12" ? "nv12" : "raw");
}

void CaptureFolder::add(const CaptureFormat& format, const FrameInfo& info,
                        std::span<const std::byte> bytes) {
  if (frames_.size() % 64 == 0) {
    room_for_list_->grow_to(list_heading_bytes + (frames_.size() + 64) * list_bytes_per_frame);
  }
  format_ = format;
  GrowingFile data(data_file(frames_.size()), ExitStatus::infrastructure);
  data.append(std::string_view(reinterpret_cast<const char*>(bytes.data()), bytes.size()));
  // An earlier capture's list must not stand beside this one's frames.
  if (frames_.empty()) fs::remove(folder_ / "capture.json");
  data.publish();
  frames_.push_back(info);
}

void CaptureFolder::develop_frame(size_t frame, const Pictures& pictures) const {
  const std::string raw = read_file(data_file(frame));
  const FrameView view{format_.width,
                       format_.height,
                       format_.stride,
                       fourcc_text(format_.fourcc),
                       {reinterpret_cast<const uint8_t*>(raw.data()), raw.size()}};
  if (raw.size() < size_t{view.stride} * view.height || !can_unpack(view.fourcc)) {
    log_warning("frame {} gets no picture: it has {} bytes of {}", frame, raw.size(), view.fourcc);
    return;
  }
  if (pictures.png) write_png(file(frame, "png"), view, pictures.calibration);
  if (pictures.dng) write_dng(file(frame, "dng"), view, pictures.calibration, format_.sensor);
}

void CaptureFolder::write_pictures(const Pictures& pictures) const {
  if (!pictures.png && !pictures.dng) return;
  for_each_frame_in_parallel(frames_.size(), [&](size_t frame) {
    throw_if_interrupted();
    develop_frame(frame, pictures);
  });
}

std::vector<std::string> CaptureFolder::hash_frames() const {
  const Clock::time_point hurry = Clock::now() + std::chrono::seconds(2);
  std::vector<std::string> hashes(frames_.size());
  for_each_frame_in_parallel(frames_.size(), [&](size_t frame) {
    if (!was_interrupted() || Clock::now() < hurry)
      hashes[frame] = sha256(read_file(data_file(frame)));
  });
  return hashes;
}

void CaptureFolder::write_list(const Provenance& tested,
                               const std::vector<ControlState>& controls) {
  const std::vector<std::string> hashes = hash_frames();
  ListJson list{{"version", 1},
                {"tested", tested_in_list(tested)},
                {"width", format_.width},
                {"height", format_.height},
                {"stride", format_.stride},
                {"fourcc", fourcc_text(format_.fourcc)},
                {"sensor", format_.sensor},
                {"controls", ListJson::object()},
                {"frames", ListJson::array()}};
  for (const ControlState& control : controls) list["controls"][control.name] = control.value;
  for (size_t frame = 0; frame < frames_.size(); ++frame) {
    list["frames"].push_back({{"file", data_file(frame).filename().string()},
                              {"sequence", frames_[frame].sequence},
                              {"timestamp_ns", frames_[frame].timestamp_ns},
                              {"error", frames_[frame].has_error()}});
    if (!hashes[frame].empty()) list["frames"].back()["sha256"] = hashes[frame];
    if (!metadata_.contains(frame)) continue;
    ListJson& metadata = list["frames"].back()["metadata"];
    for (const auto& [name, number] : metadata_.at(frame).numbers) {
      metadata[name] = std::round(number * 1e4) / 1e4;
    }
    for (const auto& [name, word] : metadata_.at(frame).words) metadata[name] = word;
  }
  room_for_list_->release();
  write_file(folder_ / "capture.json",
             list.dump(2, ' ', false, ListJson::error_handler_t::replace) + "\n");
}

}  // namespace ipuemu
