#include <algorithm>
#include <map>

#include "vm/qemu/guest_ram.h"
#include "vm/session/job.h"

namespace ipuemu {
namespace {

using protocol::Kind;

constexpr size_t most_buffers = 64;
constexpr size_t largest_frame = size_t{1} << 30;
constexpr size_t most_runs = largest_frame / 4096;

class CaptureJob : public Job {
 public:
  CaptureJob(const GuestRam& ram, FrameHandler on_frame)
      : ram_(ram), on_frame_(std::move(on_frame)) {}

  void hear(const protocol::Message& message, const Reply& reply) override {
    if (message.kind == Kind::format) {
      result.format = protocol::decode<CaptureFormat>(message.payload);
    } else if (message.kind == Kind::controls) {
      result.controls = protocol::decode<std::vector<ControlState>>(message.payload);
    } else if (message.kind == Kind::pages) {
      add_pages(protocol::decode<protocol::BufferPages>(message.payload));
    } else if (message.kind == Kind::frame) {
      take_frame(protocol::decode<protocol::Frame>(message.payload), reply);
    } else {
      Job::hear(message, reply);
    }
    if (result.finished) pixels_ = {};
  }

 private:
  void add_pages(const protocol::BufferPages& pages) {
    std::vector<protocol::PageRun>& runs = buffers_[pages.buffer];
    if (pages.buffer >= most_buffers || runs.size() > most_runs) throw protocol::Malformed();
    runs.insert(runs.end(), pages.runs.begin(), pages.runs.end());
  }

  void take_frame(const protocol::Frame& frame, const Reply& reply) {
    result.frames.push_back(frame.info);
    if (!on_frame_) return;
    if (frame.info.bytes_used > largest_frame || !buffers_.contains(frame.buffer)) {
      throw protocol::Malformed();
    }
    pixels_.resize(frame.info.bytes_used);
    protocol::gather_pages(buffers_[frame.buffer], pixels_,
                           [&](uint64_t address, auto part) { return ram_.read(address, part); });
    reply(Kind::frame_taken, {});
    on_frame_(result.format, frame.info, pixels_);
  }

  const GuestRam& ram_;
  FrameHandler on_frame_;
  std::map<uint32_t, std::vector<protocol::PageRun>> buffers_;
  std::vector<std::byte> pixels_;
};

}  // namespace

std::unique_ptr<Job> capture_job(const GuestRam& ram, FrameHandler on_frame) {
  return std::make_unique<CaptureJob>(ram, std::move(on_frame));
}

}  // namespace ipuemu
