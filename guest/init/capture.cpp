#include <poll.h>

#include <algorithm>
#include <array>
#include <limits>
#include <map>

#include "common/camera.h"
#include "common/pages.h"
#include "init/jobs.h"

namespace ipuemu::agent {
namespace {

using protocol::Kind;

class Stream {
 public:
  Stream(const Link& host, const protocol::Capture& capture)
      : host_(host),
        capture_(capture),
        request_(capture.request),
        camera_(request_.port, request_.stream) {}

  void run() {
    host_.send(Kind::format, protocol::encode(camera_.configure(request_)));
    host_.send(Kind::controls, protocol::encode(camera_.controls().read_all()));
    allocate_buffers();
    for (uint32_t cycle = 0; cycle < request_.cycles && !stopped_; ++cycle) run_cycle(cycle);
  }

 private:
  uint32_t frames_wanted() const {
    return request_.frames != 0 ? request_.frames : std::numeric_limits<uint32_t>::max();
  }

  /// How many buffers may have been queued by now. In lockstep a frame starts once it has a buffer,
  /// so one whose controls are yet to be set must not get one.
  uint32_t queue_limit() const {
    uint32_t limit = frames_wanted();
    for (const ControlSetting& setting : request_.controls) {
      if (capture_.lockstep && setting.at_frame > dequeued_)
        limit = std::min(limit, setting.at_frame);
    }
    return std::max(limit, needed_to_start_);
  }

  void allocate_buffers() {
    const uint32_t wanted = std::min(request_.buffers, frames_wanted());
    // The driver's need shows only if it is as large as the request.
    if (queue_limit() + 1 < wanted) {
      needed_to_start_ = request_buffers(camera_.video(), V4L2_BUF_TYPE_VIDEO_CAPTURE, 1).needed;
    }
    const BufferGrant grant = request_buffers(camera_.video(), V4L2_BUF_TYPE_VIDEO_CAPTURE, wanted);
    buffer_count_ = grant.count;
    needed_to_start_ = std::max(needed_to_start_, grant.needed);
    for (uint32_t index = 0; capture_.with_pixels && index < buffer_count_; ++index) {
      // The driver's pages never move while the buffer exists.
      v4l2_buffer buffer = capture_buffer(index);
      camera_.video().call("VIDIOC_QUERYBUF", VIDIOC_QUERYBUF, &buffer);
      for (const protocol::BufferPages& pages :
           locate_pages(index, camera_.video().fd(), buffer.m.offset, buffer.length)) {
        host_.send(Kind::pages, protocol::encode(pages));
      }
    }
  }

  void run_cycle(uint32_t cycle) {
    queued_ = dequeued_ = 0;
    idle_buffers_.clear();
    for (uint32_t index = 0; index < buffer_count_; ++index) idle_buffers_.push_back(index);
    queue_buffers();
    int type = V4L2_BUF_TYPE_VIDEO_CAPTURE;
    started_ns_ = now_ns();
    camera_.video().call("VIDIOC_STREAMON", VIDIOC_STREAMON, &type);
    while (dequeued_ < frames_wanted() && wait_for_frame()) {
      dequeue(cycle);
      for (const ControlSetting& setting : request_.controls) {
        if (setting.at_frame == dequeued_) camera_.controls().set(setting);
      }
      queue_buffers();
    }
    camera_.video().call("VIDIOC_STREAMOFF", VIDIOC_STREAMOFF, &type);
  }

  void queue_buffers() {
    for (; queued_ < queue_limit() && !idle_buffers_.empty(); ++queued_) {
      v4l2_buffer buffer = capture_buffer(idle_buffers_.front());
      queued_ns_[buffer.index] = now_ns();
      camera_.video().call("VIDIOC_QBUF", VIDIOC_QBUF, &buffer);
      idle_buffers_.erase(idle_buffers_.begin());
    }
  }

  /// False once the host has asked to stop.
  bool wait_for_frame() {
    while (!stopped_) {
      std::array<pollfd, 2> watched{{{host_.fd(), POLLIN, 0}, {camera_.video().fd(), POLLIN, 0}}};
      if (poll(watched.data(), watched.size(), static_cast<int>(request_.frame_timeout_ms)) == 0) {
        fail("wait for frame", ETIMEDOUT,
             "frame " + std::to_string(dequeued_) + " did not come within " +
                 std::to_string(request_.frame_timeout_ms) + " ms");
      }
      if (watched[0].revents != 0) {
        hear_host();
      } else if (watched[1].revents != 0) {
        return true;
      }
    }
    return false;
  }

  Kind hear_host() {
    const Kind kind = host_.receive().value_or(protocol::Message{0, Kind::frame_taken}).kind;
    stopped_ = stopped_ || kind == Kind::stop;
    return kind;
  }

  void dequeue(uint32_t cycle) {
    v4l2_buffer buffer = capture_buffer();
    camera_.video().call("VIDIOC_DQBUF", VIDIOC_DQBUF, &buffer);
    ++dequeued_;
    const auto microseconds =
        static_cast<uint64_t>(buffer.timestamp.tv_sec * 1'000'000 + buffer.timestamp.tv_usec);
    const FrameInfo info{.cycle = cycle,
                         .sequence = buffer.sequence,
                         .timestamp_ns = microseconds * 1000,
                         .dequeued_ns = now_ns(),
                         .flags = buffer.flags,
                         .bytes_used = buffer.bytesused,
                         .queued_ns = std::max(queued_ns_[buffer.index], started_ns_)};
    host_.send(Kind::frame, protocol::encode(protocol::Frame{buffer.index, info}));
    while (capture_.with_pixels && hear_host() != Kind::frame_taken) continue;
    idle_buffers_.push_back(buffer.index);
  }

  const Link& host_;
  const protocol::Capture& capture_;
  const CaptureRequest& request_;
  CameraPipeline camera_;
  uint32_t buffer_count_ = 0;
  uint32_t needed_to_start_ = 1;
  std::vector<uint32_t> idle_buffers_;
  std::map<uint32_t, uint64_t> queued_ns_;  ///< By buffer.
  uint64_t started_ns_ = 0;
  uint32_t queued_ = 0;
  uint32_t dequeued_ = 0;
  bool stopped_ = false;
};

}  // namespace

void capture(const Link& host, const protocol::Capture& capture) { Stream(host, capture).run(); }

}  // namespace ipuemu::agent
