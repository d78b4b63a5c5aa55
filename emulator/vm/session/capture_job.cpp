#include "vm/session/guest_buffers.h"
#include "vm/session/job.h"

namespace ipuemu {
namespace {

using protocol::Kind;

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
      buffers_.add(protocol::decode<protocol::BufferPages>(message.payload));
    } else if (message.kind == Kind::frame) {
      take_frame(protocol::decode<protocol::Frame>(message.payload), reply);
    } else {
      Job::hear(message, reply);
    }
    if (result.finished) pixels_ = {};
  }

 private:
  void take_frame(const protocol::Frame& frame, const Reply& reply) {
    result.frames.push_back(frame.info);
    if (!on_frame_) return;
    buffers_.read(ram_, frame.buffer, frame.info.bytes_used, pixels_);
    reply(Kind::frame_taken, {});
    on_frame_(result.format, frame.info, std::as_bytes(std::span(pixels_)));
  }

  const GuestRam& ram_;
  FrameHandler on_frame_;
  GuestBuffers buffers_;
  std::vector<uint8_t> pixels_;
};

}  // namespace

std::unique_ptr<Job> capture_job(const GuestRam& ram, FrameHandler on_frame) {
  return std::make_unique<CaptureJob>(ram, std::move(on_frame));
}

}  // namespace ipuemu
