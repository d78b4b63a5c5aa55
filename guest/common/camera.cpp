#include "common/camera.h"

#include <fcntl.h>

#include <algorithm>

namespace ipuemu::agent {
namespace {

v4l2_subdev_format active_format(const File& subdevice, uint32_t pad) {
  v4l2_subdev_format format{};
  format.which = V4L2_SUBDEV_FORMAT_ACTIVE;
  format.pad = pad;
  subdevice.call("VIDIOC_SUBDEV_G_FMT", VIDIOC_SUBDEV_G_FMT, &format);
  return format;
}

std::string size_text(uint32_t width, uint32_t height) {
  return std::to_string(width) + "x" + std::to_string(height);
}

std::string sizes_text(const std::vector<v4l2_subdev_frame_size_enum>& sizes) {
  std::string text;
  for (const v4l2_subdev_frame_size_enum& size : sizes) {
    if (!text.empty()) text += ", ";
    if (size.min_width != size.max_width)
      text += size_text(size.min_width, size.min_height) + " to ";
    text += size_text(size.max_width, size.max_height);
  }
  return text;
}

CameraRoute ending_at_stream(CameraRoute route, int32_t stream) {
  if (static_cast<size_t>(stream) >= route.outputs.size()) {
    refuse("find stream", "CSI-2 port " + std::to_string(route.port) + " has only " +
                              std::to_string(route.outputs.size()) + " capture nodes");
  }
  const ReceiverOutput& output = std::next(route.outputs.begin(), stream)->second;
  route.video = output.video;
  route.video_link = output.link;
  return route;
}

}  // namespace

BufferGrant request_buffers(const File& node, v4l2_buf_type type, uint32_t wanted) {
  v4l2_requestbuffers buffers{};
  buffers.type = type;
  buffers.memory = V4L2_MEMORY_MMAP;
  buffers.count = wanted;
  node.call("VIDIOC_REQBUFS", VIDIOC_REQBUFS, &buffers);
  if (buffers.count == 0) fail("VIDIOC_REQBUFS", ENOMEM, "the driver granted no buffer");
  if (buffers.count <= wanted) return {buffers.count, 1};
  // videobuf2 raises the count to one more than the driver's min_queued_buffers.
  return {buffers.count - 1, buffers.count - 1};
}

void enable_video_link(CameraRoute route) {
  File(route.media, O_RDWR).call("MEDIA_IOC_SETUP_LINK", MEDIA_IOC_SETUP_LINK, &route.video_link);
}

CameraRoute find_camera(uint32_t port, int32_t stream) {
  const std::vector<std::string> devices = list_folder("/sys/bus/media/devices");
  for (const std::string& name : devices) {
    const File media("/dev/" + name, O_RDWR);
    const MediaGraph graph("/dev/" + name, [&](void* topology) {
      media.call("MEDIA_IOC_G_TOPOLOGY", MEDIA_IOC_G_TOPOLOGY, topology);
    });
    for (const CameraRoute& route : graph.routes()) {
      if (route.port != port) continue;
      if (!route.sensor.empty()) return stream < 0 ? route : ending_at_stream(route, stream);
      fail("find camera", ENODEV,
           route.sensor_name +
               " has no device node; some sensor or lens of the board has not been bound");
    }
  }
  fail("find camera", ENODEV,
       devices.empty() ? "the guest has no media device"
                       : "no sensor is bound to CSI-2 port " + std::to_string(port));
}

CameraPipeline::CameraPipeline(uint32_t port, int32_t stream)
    : is_routed_(stream >= 0),
      path_(find_camera(port, stream)),
      sensor_(path_.sensor, O_RDWR),
      receiver_(path_.receiver, O_RDWR),
      video_(path_.video, O_RDWR | O_NONBLOCK) {
  controls_.add(sensor_);
  if (!path_.lens.empty()) controls_.add(lens_.emplace(path_.lens, O_RDWR));
}

std::vector<CameraPipeline::Offer> CameraPipeline::offers(uint32_t bus_code) const {
  std::vector<Offer> found;
  v4l2_fmtdesc format{};
  format.type = V4L2_BUF_TYPE_VIDEO_CAPTURE;
  format.mbus_code = bus_code;
  for (; video_.ask(VIDIOC_ENUM_FMT, &format); ++format.index) {
    found.push_back({bus_code, format.pixelformat});
  }
  return found;
}

std::vector<CameraPipeline::Offer> CameraPipeline::offers() const {
  std::vector<uint32_t> codes{active_format(sensor_, path_.sensor_pad).format.code};
  v4l2_subdev_mbus_code_enum code{};
  code.pad = path_.sensor_pad;
  code.which = V4L2_SUBDEV_FORMAT_ACTIVE;
  for (; sensor_.ask(VIDIOC_SUBDEV_ENUM_MBUS_CODE, &code); ++code.index) {
    if (code.code != codes.front()) codes.push_back(code.code);
  }
  std::vector<Offer> found;
  for (const uint32_t bus_code : codes) {
    for (const Offer& offer : offers(bus_code)) found.push_back(offer);
  }
  return found;
}

std::vector<v4l2_subdev_frame_size_enum> CameraPipeline::sensor_sizes(uint32_t bus_code) const {
  std::vector<v4l2_subdev_frame_size_enum> sizes;
  v4l2_subdev_frame_size_enum size{};
  size.pad = path_.sensor_pad;
  size.code = bus_code;
  size.which = V4L2_SUBDEV_FORMAT_ACTIVE;
  for (; sensor_.ask(VIDIOC_SUBDEV_ENUM_FRAME_SIZE, &size); ++size.index) sizes.push_back(size);
  return sizes;
}

void CameraPipeline::set_sensor_format(const CaptureRequest& request) const {
  v4l2_subdev_format wanted = active_format(sensor_, path_.sensor_pad);
  for (const Offer& offer : offers()) {
    if (offer.fourcc == request.fourcc) wanted.format.code = offer.bus_code;
  }
  if (request.width != 0) {
    wanted.format.width = request.width;
    wanted.format.height = request.height;
  }
  if (request.smallest_size) {
    for (const v4l2_subdev_frame_size_enum& size : sensor_sizes(wanted.format.code)) {
      if (size.max_width * size.max_height >= wanted.format.width * wanted.format.height) continue;
      wanted.format.width = size.max_width;
      wanted.format.height = size.max_height;
    }
  }
  v4l2_subdev_format granted = wanted;
  sensor_.call("VIDIOC_SUBDEV_S_FMT", VIDIOC_SUBDEV_S_FMT, &granted);
  if (granted.format.width != wanted.format.width ||
      granted.format.height != wanted.format.height) {
    refuse("set size", path_.sensor_name + " has no " +
                           size_text(wanted.format.width, wanted.format.height) + " mode; it has " +
                           sizes_text(sensor_sizes(granted.format.code)));
  }
}

CaptureFormat CameraPipeline::configure(const CaptureRequest& request) {
  // A new mode resets controls, and a flip may change the mode's Bayer order.
  if (!is_routed_) set_sensor_format(request);
  for (const ControlSetting& setting : request.controls) {
    controls_.require(setting.name);
    if (setting.at_frame == 0) controls_.set(setting);
  }
  v4l2_subdev_format bus = is_routed_ ? active_format(receiver_, path_.video_link.source.index)
                                      : active_format(sensor_, path_.sensor_pad);

  v4l2_format format{};
  std::string offered;
  for (const Offer& offer : is_routed_ ? offers(bus.format.code) : offers()) {
    offered += " " + std::string(reinterpret_cast<const char*>(&offer.fourcc), 4);
    const bool suits = request.fourcc == 0 || offer.fourcc == request.fourcc;
    if (suits && offer.bus_code == bus.format.code && format.fmt.pix.pixelformat == 0) {
      format.fmt.pix.pixelformat = offer.fourcc;
    }
  }
  if (format.fmt.pix.pixelformat == 0) {
    if (request.fourcc == 0) fail("VIDIOC_ENUM_FMT", EINVAL, "no format fits the sensor's");
    refuse("set format", path_.sensor_name + " can be captured only as" + offered);
  }

  if (!is_routed_) {
    bus.pad = path_.receiver_pad;
    receiver_.call("VIDIOC_SUBDEV_S_FMT", VIDIOC_SUBDEV_S_FMT, &bus);
  }
  enable_video_link(path_);
  format.type = V4L2_BUF_TYPE_VIDEO_CAPTURE;
  format.fmt.pix.width = bus.format.width;
  format.fmt.pix.height = bus.format.height;
  video_.call("VIDIOC_S_FMT", VIDIOC_S_FMT, &format);
  const v4l2_pix_format& pixels = format.fmt.pix;
  return {pixels.width,     pixels.height,     pixels.bytesperline, pixels.pixelformat,
          pixels.sizeimage, path_.sensor_name, path_.video};
}

}  // namespace ipuemu::agent
