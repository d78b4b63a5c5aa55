// ipuemu-metadata: captures embedded lines, alone or with their frames. v4l2-ctl cannot, because it
// takes a node that offers both video and metadata for a video node.

#include <fcntl.h>
#include <linux/videodev2.h>
#include <poll.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdio>
#include <cstring>
#include <optional>
#include <vector>

#include "common/system.h"

namespace ipuemu::agent {
namespace {

constexpr int frame_timeout_ms = 10'000;
// V4L2_META_FMT_GENERIC_8 and the fields that go with it are newer than some hosts' headers.
constexpr uint32_t generic_8 = v4l2_fourcc('M', 'E', 'T', '8');

struct LineFormat {
  uint32_t fourcc;
  uint32_t buffer_size;
  uint32_t width;
  uint32_t height;
};

/// A node's queue, with one buffer.
class Queue {
 public:
  Queue(const File& node, v4l2_buf_type type) : node_(node), type_(type) {
    v4l2_requestbuffers request{};
    request.type = type;
    request.memory = V4L2_MEMORY_MMAP;
    request.count = 1;
    node.call("VIDIOC_REQBUFS", VIDIOC_REQBUFS, &request);
    const v4l2_buffer buffer = call("VIDIOC_QUERYBUF", VIDIOC_QUERYBUF);
    data_ = mmap(nullptr, buffer.length, PROT_READ, MAP_SHARED, node.fd(), buffer.m.offset);
    if (data_ == MAP_FAILED) fail("mmap", errno);
  }

  void give() const { call("VIDIOC_QBUF", VIDIOC_QBUF); }
  void start() { node_.call("VIDIOC_STREAMON", VIDIOC_STREAMON, &type_); }

  /// Writes the filled buffer to the standard output, and returns its sequence number.
  uint32_t take() const {
    pollfd waiting{node_.fd(), POLLIN, 0};
    if (poll(&waiting, 1, frame_timeout_ms) == 0) fail("wait for frame", ETIMEDOUT);
    const v4l2_buffer buffer = call("VIDIOC_DQBUF", VIDIOC_DQBUF);
    if ((buffer.flags & V4L2_BUF_FLAG_ERROR) != 0) fail("capture", EIO);
    if (!write_fully(STDOUT_FILENO, {static_cast<const char*>(data_), buffer.bytesused})) {
      fail("write", errno);
    }
    return buffer.sequence;
  }

 private:
  v4l2_buffer call(const char* name, unsigned long request) const {
    v4l2_buffer buffer{};
    buffer.type = type_;
    buffer.memory = V4L2_MEMORY_MMAP;
    node_.call(name, request, &buffer);
    return buffer;
  }

  const File& node_;
  v4l2_buf_type type_;
  void* data_ = nullptr;
};

void capture(const File& metadata_node, const LineFormat& lines, unsigned frames,
             const std::optional<File>& image_node) {
  v4l2_format format{};
  format.type = V4L2_BUF_TYPE_META_CAPTURE;
  std::memcpy(format.fmt.raw_data, &lines, sizeof lines);
  metadata_node.call("VIDIOC_S_FMT", VIDIOC_S_FMT, &format);

  std::vector<Queue> queues{{metadata_node, V4L2_BUF_TYPE_META_CAPTURE}};
  if (image_node) queues.emplace_back(*image_node, V4L2_BUF_TYPE_VIDEO_CAPTURE);
  for (unsigned frame = 0; frame < frames; ++frame) {
    for (Queue& queue : queues) {
      queue.give();
      if (frame == 0) queue.start();
    }
    const uint32_t sequence = queues.front().take();
    if (image_node && queues.back().take() != sequence) {
      fail("pair a frame with its metadata", EILSEQ);
    }
  }
}

}  // namespace
}  // namespace ipuemu::agent

int main(int argc, char** argv) {
  using namespace ipuemu::agent;
  const auto lines = ipuemu::size_in(argc > 3 ? argv[2] : "");
  const auto frames = ipuemu::number_in<unsigned>(argc > 3 ? argv[3] : "");
  if (argc > 5 || !lines || !frames) {
    std::fputs(
        "usage: ipuemu-metadata METADATA_NODE BYTESxLINES FRAMES [IMAGE_NODE]\n"
        "Writes each frame's embedded lines, and then its image, to the standard output.\n",
        stderr);
    return 2;
  }
  try {
    std::optional<File> image_node;
    if (argc == 5) image_node.emplace(argv[4], O_RDWR);
    capture(File(argv[1], O_RDWR), {generic_8, 0, lines->width, lines->height}, *frames,
            image_node);
    return 0;
  } catch (const ipuemu::GuestFailure& failure) {
    std::fprintf(stderr, "ipuemu-metadata: %s %s failed: %s\n", failure.call.c_str(),
                 failure.detail.c_str(), std::strerror(failure.error));
    return 1;
  }
}
