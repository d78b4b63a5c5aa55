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

#include "common/camera.h"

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
  uint32_t stride;
};

/// Where the lines are in a buffer.
struct Lines {
  uint32_t bytes;
  uint32_t count;
  uint32_t stride;
};

/// A node's queue, with as few buffers as the driver allows.
class Queue {
 public:
  /// Without `lines` it writes whole buffers.
  Queue(const File& node, v4l2_buf_type type, std::optional<Lines> lines)
      : node_(node), type_(type), lines_(lines) {
    const uint32_t count = request_buffers(node, type, 1).count;
    for (uint32_t index = 0; index < count; ++index) {
      const v4l2_buffer buffer = call("VIDIOC_QUERYBUF", VIDIOC_QUERYBUF, index);
      void* data = mmap(nullptr, buffer.length, PROT_READ, MAP_SHARED, node.fd(), buffer.m.offset);
      if (data == MAP_FAILED) fail("mmap", errno);
      buffers_.emplace_back(static_cast<const char*>(data), buffer.length);
    }
  }

  void start() {
    for (uint32_t index = 0; index < buffers_.size(); ++index) {
      call("VIDIOC_QBUF", VIDIOC_QBUF, index);
    }
    node_.call("VIDIOC_STREAMON", VIDIOC_STREAMON, &type_);
  }

  void give_back() const { call("VIDIOC_QBUF", VIDIOC_QBUF, taken_); }

  /// Writes the filled buffer to the standard output, and returns its sequence number.
  uint32_t take() {
    pollfd waiting{node_.fd(), POLLIN, 0};
    if (poll(&waiting, 1, frame_timeout_ms) == 0) fail("wait for frame", ETIMEDOUT);
    const v4l2_buffer buffer = call("VIDIOC_DQBUF", VIDIOC_DQBUF, 0);
    if ((buffer.flags & V4L2_BUF_FLAG_ERROR) != 0) fail("capture", EIO);
    taken_ = buffer.index;
    const std::string_view data = buffers_.at(taken_).substr(0, buffer.bytesused);
    const Lines lines = lines_.value_or(Lines{buffer.bytesused, 1, 0});
    for (size_t line = 0; line < lines.count; ++line) {
      const size_t start = line * lines.stride;
      if (start + lines.bytes > data.size()) fail("capture", ENODATA);
      if (!write_fully(STDOUT_FILENO, data.substr(start, lines.bytes))) fail("write", errno);
    }
    return buffer.sequence;
  }

 private:
  v4l2_buffer call(const char* name, unsigned long request, uint32_t index) const {
    v4l2_buffer buffer = capture_buffer(index);
    buffer.type = type_;
    node_.call(name, request, &buffer);
    return buffer;
  }

  const File& node_;
  v4l2_buf_type type_;
  std::optional<Lines> lines_;
  std::vector<std::string_view> buffers_;
  uint32_t taken_ = 0;
};

Lines set_metadata_format(const File& node, FrameSize size) {
  LineFormat lines{generic_8, 0, size.width, size.height, 0};
  v4l2_format format{};
  format.type = V4L2_BUF_TYPE_META_CAPTURE;
  std::memcpy(format.fmt.raw_data, &lines, sizeof lines);
  node.call("VIDIOC_S_FMT", VIDIOC_S_FMT, &format);
  std::memcpy(&lines, format.fmt.raw_data, sizeof lines);
  return {lines.width, lines.height, lines.stride};
}

uint32_t bits_per_pixel(uint32_t fourcc) {
  const std::string name(reinterpret_cast<const char*>(&fourcc), sizeof fourcc);
  if (name.starts_with('p')) return name.ends_with("CC") ? 12 : 10;  // Packed Bayer.
  if (name == "Y10P") return 10;
  if (name == "BGR3" || name == "RGB3") return 24;
  for (const char* one_byte : {"BA81", "GBRG", "GRBG", "RGGB", "GREY"}) {
    if (name == one_byte) return 8;
  }
  return 16;
}

Lines image_lines(const File& node) {
  v4l2_format format{};
  format.type = V4L2_BUF_TYPE_VIDEO_CAPTURE;
  node.call("VIDIOC_G_FMT", VIDIOC_G_FMT, &format);
  const v4l2_pix_format& pixels = format.fmt.pix;
  return {(pixels.width * bits_per_pixel(pixels.pixelformat) + 7) / 8, pixels.height,
          pixels.bytesperline};
}

/// A node's path, from itself or from PORT:STREAM. The latter also makes it ready for its stream.
std::string prepare_node(const std::string& word, v4l2_buf_type type) {
  const size_t colon = word.find(':');
  if (colon == std::string::npos) return word;
  const auto port = number_in<uint32_t>(word.substr(0, colon));
  const auto stream = number_in<uint16_t>(word.substr(colon + 1));
  if (!port || !stream) return word;
  if (type == V4L2_BUF_TYPE_VIDEO_CAPTURE) return CameraPipeline(*port, *stream).configure({}).node;
  const CameraRoute route = find_camera(*port, *stream);
  enable_video_link(route);
  return route.video;
}

void capture(std::vector<Queue>& queues, unsigned frames) {
  for (unsigned frame = 0; frame < frames; ++frame) {
    for (Queue& queue : queues) {
      if (frame == 0) {
        queue.start();
      } else {
        queue.give_back();
      }
    }
    const uint32_t sequence = queues.front().take();
    if (queues.size() > 1 && queues.back().take() != sequence) {
      fail("pair a frame with its metadata", EILSEQ);
    }
  }
}

}  // namespace
}  // namespace ipuemu::agent

int main(int argc, char** argv) {
  using namespace ipuemu::agent;
  std::vector<std::string> words(argv + 1, argv + argc);
  const bool no_padding = std::erase(words, "--no-padding") != 0;
  const auto size = ipuemu::size_in(words.size() > 2 ? words[1] : "");
  const auto frames = ipuemu::number_in<unsigned>(words.size() > 2 ? words[2] : "");
  if (words.size() > 4 || !size || !frames) {
    std::fputs(
        "usage: ipuemu-metadata [--no-padding] METADATA_NODE BYTESxLINES FRAMES [IMAGE_NODE]\n"
        "Writes each frame's embedded lines, and then its image, to the standard output.\n"
        "A node is a path, or PORT:STREAM, which also enables its link and sets its format.\n"
        "--no-padding writes only each line's own bytes, whatever the driver's stride.\n",
        stderr);
    return 2;
  }
  try {
    const auto if_asked = [&](Lines lines) {
      return no_padding ? std::optional(lines) : std::nullopt;
    };
    const File metadata(prepare_node(words[0], V4L2_BUF_TYPE_META_CAPTURE), O_RDWR);
    std::optional<File> image;
    if (words.size() == 4)
      image.emplace(prepare_node(words[3], V4L2_BUF_TYPE_VIDEO_CAPTURE), O_RDWR);
    std::vector<Queue> queues;
    queues.emplace_back(metadata, V4L2_BUF_TYPE_META_CAPTURE,
                        if_asked(set_metadata_format(metadata, *size)));
    if (image)
      queues.emplace_back(*image, V4L2_BUF_TYPE_VIDEO_CAPTURE, if_asked(image_lines(*image)));
    capture(queues, *frames);
    return 0;
  } catch (const ipuemu::GuestFailure& failure) {
    std::fprintf(stderr, "ipuemu-metadata: %s %s failed: %s\n", failure.call.c_str(),
                 failure.detail.c_str(), std::strerror(failure.error));
    return 1;
  }
}
