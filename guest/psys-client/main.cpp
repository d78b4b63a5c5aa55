// ipuemu-psys: the smallest client of PSYS, for scenarios and for trying a PSYS driver.

#include <poll.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <array>
#include <cstdio>
#include <cstring>
#include <deque>

#include "common/camera.h"
#include "psys-client/graph.h"
#include "psys-client/options.h"

namespace ipuemu::agent {
namespace {

/// Two tasks each, which is all that a file may have.
constexpr uint32_t frames_in_flight = 4;

ipu_isp_raw_format raw_format(const CaptureFormat& format) {
  constexpr std::array<uint32_t, 4> ten_bits{V4L2_PIX_FMT_SRGGB10, V4L2_PIX_FMT_SGRBG10,
                                             V4L2_PIX_FMT_SGBRG10, V4L2_PIX_FMT_SBGGR10};
  for (uint8_t order = 0; order < 4; ++order) {
    if (format.fourcc != ten_bits[order]) continue;
    return {format.width, format.height, format.stride, order, 10, IPU_ISP_PACKING_WORDS, 0};
  }
  refuse("set format", format.sensor + " does not give 10-bit Bayer frames");
}

class Client {
 public:
  explicit Client(const PsysOptions& options) : options_(options), camera_(options.capture.port) {
    choose_window(camera_.configure(options.capture));
    write_parameters();
    allocate_slots();
    graph_.open(lbff_sizes_, bbps_sizes_);
  }

  /// Whether every task succeeded.
  bool run() {
    for (uint32_t index = 0; index < slots_.size(); ++index) queue_buffer(index);
    int type = V4L2_BUF_TYPE_VIDEO_CAPTURE;
    camera_.video().call("VIDIOC_STREAMON", VIDIOC_STREAMON, &type);
    bool in_time = true;
    while (in_time && (options_.capture.frames == 0 || finished_ < options_.capture.frames)) {
      in_time = wait_and_work();
      if (options_.mistake == Mistake::no_close && submitted_ == options_.capture.frames) break;
    }
    if (options_.mistake != Mistake::no_close) graph_.close();
    take_events();
    std::printf("%u frames, %u dropped, %u failed tasks\n", finished_, dropped_, failures_);
    return in_time && failures_ == 0;
  }

 private:
  /// What one frame needs, from its capture to its last task.
  struct Slot {
    Payloads lbff;
    Payloads bbps;
    unsigned tasks_left = 0;
    uint8_t frame_id = 0;
  };

  void choose_window(const CaptureFormat& format) {
    ipu_isp_raw_format raw = raw_format(format);
    if (options_.window.width > raw.width || options_.window.height > raw.height) {
      refuse("--window", "it is larger than the frame");
    }
    if (options_.window.width != 0) {
      window_offset_ = (raw.height - options_.window.height) / 4 * 2 * raw.stride +
                       (raw.width - options_.window.width) / 64 * 64;
      raw.width = options_.window.width;
      raw.height = options_.window.height;
    }
    ipu_isp_default_lbff(&lbff_, &raw);
    ipu_isp_default_bbps(&bbps_, raw.width, raw.height);
    std::printf("%ux%u %.4s\n", raw.width, raw.height,
                reinterpret_cast<const char*>(&format.fourcc));

    const uint32_t yuv = ipu_isp_yuv_size(raw.width, raw.height);
    const uint32_t history = ipu_isp_history_size(raw.width, raw.height);
    lbff_sizes_ = {{IPU_ISP_LBFF_PARAMS, sizeof lbff_},
                   {IPU_ISP_LBFF_RAW, ipu_isp_raw_size(&raw)},
                   {IPU_ISP_LBFF_SHADING, ipu_isp_shading_size(&lbff_)},
                   {IPU_ISP_LBFF_HISTOGRAMS, ipu_isp_histograms_size()},
                   {IPU_ISP_LBFF_FOCUS, ipu_isp_focus_size(&lbff_)},
                   {IPU_ISP_LBFF_GRID, ipu_isp_grid_size(&lbff_)},
                   {IPU_ISP_LBFF_SATURATION, ipu_isp_saturation_size(&lbff_)},
                   {IPU_ISP_LBFF_YUV, yuv}};
    bbps_sizes_ = {{IPU_ISP_BBPS_PARAMS, sizeof bbps_},
                   {IPU_ISP_BBPS_YUV, yuv},
                   {IPU_ISP_BBPS_HISTORY_IN, history},
                   {IPU_ISP_BBPS_HISTORY_OUT, history},
                   {IPU_ISP_BBPS_OUTPUT0, ipu_isp_output_size(&bbps_.outputs[0])}};
  }

  template <class Parameters>
  Payload store(const Parameters& parameters) const {
    const Payload payload = graph_.allocate(sizeof parameters, true);
    if (options_.foreign) {
      std::memset(payload.bytes.data(), 0x5a, sizeof parameters);
    } else {
      std::memcpy(payload.bytes.data(), &parameters, sizeof parameters);
    }
    return payload;
  }

  void write_parameters() {
    const Payload shading = graph_.allocate(ipu_isp_shading_size(&lbff_), true);
    ipu_isp_default_shading(&lbff_, reinterpret_cast<ipu_isp_shading_row*>(shading.bytes.data()));
    ipu_isp_lbff_params written = lbff_;
    if (options_.mistake == Mistake::parameters) written.raw.height *= 2;
    common_.lbff = {{IPU_ISP_LBFF_PARAMS, store(written)}, {IPU_ISP_LBFF_SHADING, shading}};
    common_.bbps = {{IPU_ISP_BBPS_PARAMS, store(bbps_)}};
    for (Payload& history : histories_) {
      history = graph_.allocate(bbps_sizes_[IPU_ISP_BBPS_HISTORY_IN]);
    }
  }

  Payload export_raw_buffer(uint32_t index) const {
    v4l2_exportbuffer exported{};
    exported.type = V4L2_BUF_TYPE_VIDEO_CAPTURE;
    exported.index = index;
    exported.flags = O_RDWR;
    camera_.video().call("VIDIOC_EXPBUF", VIDIOC_EXPBUF, &exported);
    graph_.import(exported.fd);
    Payload raw{exported.fd, window_offset_};
    if (options_.folder.empty()) return raw;
    const size_t size = window_offset_ + lbff_sizes_.at(IPU_ISP_LBFF_RAW);
    void* memory = mmap(nullptr, size, PROT_READ, MAP_SHARED, exported.fd, 0);
    if (memory == MAP_FAILED) fail("mmap", errno);
    raw.bytes = std::span(static_cast<std::byte*>(memory), size).subspan(window_offset_);
    return raw;
  }

  void allocate_slots() {
    v4l2_requestbuffers request{};
    request.type = V4L2_BUF_TYPE_VIDEO_CAPTURE;
    request.memory = V4L2_MEMORY_MMAP;
    request.count = frames_in_flight;
    camera_.video().call("VIDIOC_REQBUFS", VIDIOC_REQBUFS, &request);
    for (uint32_t index = 0; index < std::min(request.count, frames_in_flight); ++index) {
      Slot& slot = slots_.emplace_back(common_);
      slot.lbff[IPU_ISP_LBFF_RAW] = export_raw_buffer(index);
      for (const auto& [terminal, size] : lbff_sizes_) {
        if (!slot.lbff.contains(terminal)) slot.lbff[terminal] = graph_.allocate(size);
      }
      slot.bbps[IPU_ISP_BBPS_OUTPUT0] = graph_.allocate(bbps_sizes_[IPU_ISP_BBPS_OUTPUT0]);
      slot.bbps[IPU_ISP_BBPS_YUV] = options_.mistake == Mistake::link_buffer
                                        ? graph_.allocate(bbps_sizes_[IPU_ISP_BBPS_YUV])
                                        : slot.lbff[IPU_ISP_LBFF_YUV];
    }
  }

  void queue_buffer(uint32_t index) {
    if (options_.capture.frames != 0 && queued_ == options_.capture.frames) return;
    v4l2_buffer buffer = capture_buffer(index);
    camera_.video().call("VIDIOC_QBUF", VIDIOC_QBUF, &buffer);
    ++queued_;
  }

  bool wait_and_work() {
    // V4L2 reports an error while it has no buffer.
    std::array<pollfd, 2> watched{
        {{graph_.fd(), POLLIN, 0}, {queued_ > submitted_ ? camera_.video().fd() : -1, POLLIN, 0}}};
    if (poll(watched.data(), 2, static_cast<int>(1000 * options_.timeout_seconds)) == 0) {
      std::printf("frame %u did not finish in time\n", finished_);
      return false;
    }
    if (watched[0].revents != 0) take_events();
    if (watched[1].revents != 0) submit_frame();
    return true;
  }

  void submit_frame() {
    v4l2_buffer buffer = capture_buffer();
    camera_.video().call("VIDIOC_DQBUF", VIDIOC_DQBUF, &buffer);
    if (submitted_ != 0) dropped_ += buffer.sequence - last_sequence_ - 1;
    last_sequence_ = buffer.sequence;

    Slot& slot = slots_.at(buffer.index);
    const bool skips = options_.mistake == Mistake::frame_id && submitted_ != 0;
    slot.frame_id = static_cast<uint8_t>(submitted_ + (skips ? 1 : 0));
    slot.bbps[IPU_ISP_BBPS_HISTORY_OUT] = histories_[submitted_ % 2];
    slot.bbps[IPU_ISP_BBPS_HISTORY_IN] = histories_[1 - submitted_ % 2];
    ++submitted_;
    in_flight_.push_back(buffer.index);
    slot.tasks_left = options_.mistake == Mistake::one_node ? 1 : 2;
    graph_.submit(IPU_ISP_NODE_LBFF, slot.frame_id, slot.lbff);
    if (slot.tasks_left == 2) graph_.submit(IPU_ISP_NODE_BBPS, slot.frame_id, slot.bbps);
  }

  void take_events() {
    while (const std::optional<ipu7_psys_event> event = graph_.take_event()) {
      if (const uint32_t error = event->error; error != IPU7_PSYS_ERROR_NONE) {
        std::printf("node %u frame %u: event error %u\n", event->node, event->frame, error);
        ++failures_;
      }
      for (const uint32_t index : in_flight_) {
        if (slots_[index].frame_id == event->frame) --slots_[index].tasks_left;
      }
    }
    for (; !in_flight_.empty() && slots_[in_flight_[0]].tasks_left == 0; in_flight_.pop_front()) {
      if (!options_.folder.empty()) keep(slots_[in_flight_[0]]);
      if (++finished_ == 1) std::puts("the first frame is done");
      queue_buffer(in_flight_[0]);
    }
  }

  void append(const std::string& name, std::span<const std::byte> bytes) {
    const std::string path = options_.folder + "/" + name;
    const File& file = files_.try_emplace(name, path, O_WRONLY | O_CREAT | O_TRUNC).first->second;
    if (!write_fully(file.fd(), {reinterpret_cast<const char*>(bytes.data()), bytes.size()})) {
      fail("write", errno, path);
    }
  }

  void keep(const Slot& slot) {
    std::vector<std::byte> raw;
    for (size_t line = 0; line < lbff_.raw.height; ++line) {
      const auto pixels = slot.lbff.at(IPU_ISP_LBFF_RAW)
                              .bytes.subspan(line * lbff_.raw.stride, 2 * size_t{lbff_.raw.width});
      raw.insert(raw.end(), pixels.begin(), pixels.end());
    }
    append("frames.raw", raw);
    append("frames.nv12", slot.bbps.at(IPU_ISP_BBPS_OUTPUT0).bytes);
    append("histograms.bin", slot.lbff.at(IPU_ISP_LBFF_HISTOGRAMS).bytes);
    append("focus.bin", slot.lbff.at(IPU_ISP_LBFF_FOCUS).bytes);
    append("grid.bin", slot.lbff.at(IPU_ISP_LBFF_GRID).bytes);
    append("saturation.bin", slot.lbff.at(IPU_ISP_LBFF_SATURATION).bytes);
  }

  const PsysOptions& options_;
  CameraPipeline camera_;
  VideoGraph graph_;
  ipu_isp_lbff_params lbff_{};
  ipu_isp_bbps_params bbps_{};
  uint32_t window_offset_ = 0;
  PayloadSizes lbff_sizes_;
  PayloadSizes bbps_sizes_;
  Slot common_;  ///< The payloads that all frames share.
  std::array<Payload, 2> histories_;
  std::vector<Slot> slots_;  ///< By V4L2 buffer.
  std::deque<uint32_t> in_flight_;
  std::map<std::string, File> files_;
  uint32_t queued_ = 0;
  uint32_t submitted_ = 0;
  uint32_t finished_ = 0;
  uint32_t dropped_ = 0;
  uint32_t failures_ = 0;
  uint32_t last_sequence_ = 0;
};

}  // namespace
}  // namespace ipuemu::agent

int main(int argc, char** argv) {
  using namespace ipuemu::agent;
  const PsysOptions options = parse_psys_options(argc, argv);
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  if (!options.folder.empty()) mkdir(options.folder.c_str(), 0755);
  try {
    return Client(options).run() ? 0 : 1;
  } catch (const ipuemu::GuestFailure& failure) {
    std::fprintf(stderr, "ipuemu-psys: %s failed: %s%s%s\n", failure.call.c_str(),
                 failure.bad_request ? "" : std::strerror(failure.error),
                 failure.bad_request || failure.detail.empty() ? "" : ": ", failure.detail.c_str());
    return failure.bad_request ? 2 : 1;
  }
}
