#include <glob.h>
#include <linux/v4l2-subdev.h>
#include <linux/videodev2.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "platform/devices.h"
#include "platform/system.h"
#include "util/media_graph.h"

namespace ipuemu::hal {
namespace {

struct BayerFormat {
  uint32_t bus_code;
  uint32_t fourcc;
  BayerOrder order;
  uint32_t bits;
};

constexpr std::array<BayerFormat, 8> bayer_formats{{
    {MEDIA_BUS_FMT_SRGGB10_1X10, V4L2_PIX_FMT_SRGGB10, BayerOrder::rggb, 10},
    {MEDIA_BUS_FMT_SGRBG10_1X10, V4L2_PIX_FMT_SGRBG10, BayerOrder::grbg, 10},
    {MEDIA_BUS_FMT_SGBRG10_1X10, V4L2_PIX_FMT_SGBRG10, BayerOrder::gbrg, 10},
    {MEDIA_BUS_FMT_SBGGR10_1X10, V4L2_PIX_FMT_SBGGR10, BayerOrder::bggr, 10},
    {MEDIA_BUS_FMT_SRGGB12_1X12, V4L2_PIX_FMT_SRGGB12, BayerOrder::rggb, 12},
    {MEDIA_BUS_FMT_SGRBG12_1X12, V4L2_PIX_FMT_SGRBG12, BayerOrder::grbg, 12},
    {MEDIA_BUS_FMT_SGBRG12_1X12, V4L2_PIX_FMT_SGBRG12, BayerOrder::gbrg, 12},
    {MEDIA_BUS_FMT_SBGGR12_1X12, V4L2_PIX_FMT_SBGGR12, BayerOrder::bggr, 12},
}};

constexpr std::array<uint32_t, control_count> control_ids{
    V4L2_CID_VBLANK, V4L2_CID_EXPOSURE, V4L2_CID_ANALOGUE_GAIN, V4L2_CID_DIGITAL_GAIN,
    V4L2_CID_FOCUS_ABSOLUTE};

v4l2_subdev_format pad_format(const UniqueFd& sensor, uint32_t pad) {
  v4l2_subdev_format format{};
  format.which = V4L2_SUBDEV_FORMAT_ACTIVE;
  format.pad = pad;
  must_ioctl(sensor, "VIDIOC_SUBDEV_G_FMT", VIDIOC_SUBDEV_G_FMT, &format);
  return format;
}

const BayerFormat& bayer_format(uint32_t bus_code) {
  const auto* found = std::ranges::find(bayer_formats, bus_code, &BayerFormat::bus_code);
  if (found == bayer_formats.end()) throw internal("the sensor sends no 10- or 12-bit Bayer");
  return *found;
}

std::optional<int32_t> read_control(const UniqueFd& device, uint32_t id) {
  v4l2_control control{id, 0};
  return try_ioctl(device, VIDIOC_G_CTRL, &control) ? std::optional(control.value) : std::nullopt;
}

int64_t read_pixel_rate(const UniqueFd& sensor) {
  v4l2_ext_control rate{};
  rate.id = V4L2_CID_PIXEL_RATE;
  v4l2_ext_controls controls{};
  controls.count = 1;
  controls.controls = &rate;
  must_ioctl(sensor, "reading the pixel rate", VIDIOC_G_EXT_CTRLS, &controls);
  return rate.value64;
}

class V4l2Capture : public CaptureDevice {
 public:
  explicit V4l2Capture(CameraRoute route)
      : route_(std::move(route)), sensor_(open_device(route_.sensor)) {
    if (flock(sensor_.get(), LOCK_EX | LOCK_NB) != 0) {
      throw Error(Error::Code::camera_in_use, "the camera is open already");
    }
    receiver_ = open_device(route_.receiver);
    video_ = open_device(route_.video);
    if (!route_.lens.empty()) lens_ = open_device(route_.lens);
    v4l2_event_subscription subscription{};
    subscription.type = V4L2_EVENT_FRAME_SYNC;
    must_ioctl(receiver_, "VIDIOC_SUBSCRIBE_EVENT", VIDIOC_SUBSCRIBE_EVENT, &subscription);
  }

  ModeReport set_mode(Size size) override {
    // Controls outlive their client.
    for (const uint32_t id : {V4L2_CID_TEST_PATTERN, V4L2_CID_HFLIP, V4L2_CID_VFLIP}) {
      v4l2_queryctrl query{};
      query.id = id;
      if (!try_ioctl(sensor_, VIDIOC_QUERYCTRL, &query)) continue;
      v4l2_control usual{id, query.default_value};
      try_ioctl(sensor_, VIDIOC_S_CTRL, &usual);
    }
    v4l2_subdev_format bus = pad_format(sensor_, route_.sensor_pad);
    bus.format.width = size.width;
    bus.format.height = size.height;
    must_ioctl(sensor_, "VIDIOC_SUBDEV_S_FMT", VIDIOC_SUBDEV_S_FMT, &bus);
    if (Size{bus.format.width, bus.format.height} != size) {
      throw internal("the sensor refuses its mode " + to_string(size));
    }
    bus.pad = route_.receiver_pad;
    must_ioctl(receiver_, "VIDIOC_SUBDEV_S_FMT", VIDIOC_SUBDEV_S_FMT, &bus);
    must_ioctl(open_device(route_.media), "MEDIA_IOC_SETUP_LINK", MEDIA_IOC_SETUP_LINK,
               &route_.video_link);

    v4l2_format format{};
    format.type = V4L2_BUF_TYPE_VIDEO_CAPTURE;
    format.fmt.pix.width = size.width;
    format.fmt.pix.height = size.height;
    format.fmt.pix.pixelformat = bayer_format(bus.format.code).fourcc;
    must_ioctl(video_, "VIDIOC_S_FMT", VIDIOC_S_FMT, &format);

    const auto horizontal_blanking = read_control(sensor_, V4L2_CID_HBLANK).value_or(0);
    ModeReport report{format.fmt.pix.bytesperline, format.fmt.pix.sizeimage,
                      read_pixel_rate(sensor_),
                      size.width + static_cast<uint32_t>(horizontal_blanking)};
    for (size_t control = 0; control < control_count; ++control) {
      v4l2_queryctrl query{};
      query.id = control_ids[control];
      if (!try_ioctl(owner_of(control), VIDIOC_QUERYCTRL, &query)) continue;
      report.ranges[control] = {query.minimum, query.maximum, std::max(query.step, 1)};
    }
    return report;
  }

  void write(Control control, int32_t value) override {
    v4l2_control setting{control_ids[control], value};
    must_ioctl(owner_of(control),
               control == lens_position ? "moving the lens" : "writing to the sensor",
               VIDIOC_S_CTRL, &setting);
  }

  void queue(const SharedBuffer& buffer) override {
    if (slots_.empty()) {
      v4l2_requestbuffers request = slot_request(slot_count);
      must_ioctl(video_, "VIDIOC_REQBUFS", VIDIOC_REQBUFS, &request);
      slots_.resize(request.count);
    }
    // A buffer that returns to its slot is not mapped again.
    auto slot = std::ranges::find(slots_, buffer, &Slot::buffer);
    if (slot == slots_.end()) slot = std::ranges::min_element(slots_, {}, &Slot::last_use);
    *slot = {buffer, ++uses_};
    v4l2_buffer queued = imported_buffer();
    queued.index = static_cast<uint32_t>(slot - slots_.begin());
    queued.m.fd = buffer->fd();
    must_ioctl(video_, "VIDIOC_QBUF", VIDIOC_QBUF, &queued);
  }

  void start() override {
    take_frame_start();  // Of an earlier stream.
    int type = V4L2_BUF_TYPE_VIDEO_CAPTURE;
    const UniqueFd turn = wait_for_turn();
    must_ioctl(video_, "VIDIOC_STREAMON", VIDIOC_STREAMON, &type);
  }

  void stop() override {
    v4l2_requestbuffers request = slot_request(0);
    try_ioctl(video_, VIDIOC_STREAMOFF, &request.type);
    try_ioctl(video_, VIDIOC_REQBUFS, &request);
    slots_.clear();
  }

  pollfd frame_starts() const override { return {receiver_.get(), POLLPRI, 0}; }
  pollfd frames() const override { return {video_.get(), POLLIN, 0}; }

  std::optional<uint32_t> take_frame_start() override {
    std::optional<uint32_t> latest;
    for (v4l2_event event{}; try_ioctl(receiver_, VIDIOC_DQEVENT, &event);) {
      latest = event.u.frame_sync.frame_sequence;
      if (event.pending == 0) break;
    }
    return latest;
  }

  std::optional<CapturedFrame> take_frame() override {
    v4l2_buffer filled = imported_buffer();
    if (!try_ioctl(video_, VIDIOC_DQBUF, &filled)) {
      if (errno == EAGAIN) return std::nullopt;
      throw system_failure("VIDIOC_DQBUF");
    }
    return CapturedFrame{slots_.at(filled.index).buffer.get(), filled.sequence,
                         std::chrono::seconds(filled.timestamp.tv_sec) +
                             std::chrono::microseconds(filled.timestamp.tv_usec),
                         (filled.flags & V4L2_BUF_FLAG_ERROR) != 0};
  }

 private:
  struct Slot {
    SharedBuffer buffer;
    uint64_t last_use = 0;
  };
  static constexpr uint32_t slot_count = 16;

  static v4l2_requestbuffers slot_request(uint32_t count) {
    v4l2_requestbuffers request{};
    request.count = count;
    request.type = V4L2_BUF_TYPE_VIDEO_CAPTURE;
    request.memory = V4L2_MEMORY_DMABUF;
    return request;
  }

  static v4l2_buffer imported_buffer() {
    v4l2_buffer buffer{};
    buffer.type = V4L2_BUF_TYPE_VIDEO_CAPTURE;
    buffer.memory = V4L2_MEMORY_DMABUF;
    return buffer;
  }

  /// In the stock driver, a stream-on can clear the interrupt that another one waits for. The lock
  /// holds between processes too, until the result is closed.
  UniqueFd wait_for_turn() const {
    UniqueFd media = open_device(route_.media);
    while (flock(media.get(), LOCK_EX) != 0 && errno == EINTR) continue;
    return media;
  }

  const UniqueFd& owner_of(size_t control) const {
    return control == lens_position ? lens_ : sensor_;
  }

  CameraRoute route_;
  UniqueFd sensor_;
  UniqueFd lens_;
  UniqueFd receiver_;
  UniqueFd video_;
  std::vector<Slot> slots_;
  uint64_t uses_ = 0;
};

class IpuCamera : public CameraHardware {
 public:
  explicit IpuCamera(CameraRoute route) : route_(std::move(route)) {}

  std::string sensor() const override {
    return route_.sensor_name.substr(0, route_.sensor_name.find(' '));
  }

  CameraDescription describe() const override {
    if (access(psys_node, F_OK) != 0) {
      throw internal(std::string("the HAL needs an IPU7's PSYS, and there is no ") + psys_node);
    }
    const UniqueFd sensor = open_device(route_.sensor);
    v4l2_subdev_format trial = pad_format(sensor, route_.sensor_pad);
    const BayerFormat& format = bayer_format(trial.format.code);
    const int32_t facing = read_control(sensor, V4L2_CID_CAMERA_ORIENTATION)
                               .value_or(V4L2_CAMERA_ORIENTATION_EXTERNAL);
    const int32_t rotation = read_control(sensor, V4L2_CID_CAMERA_SENSOR_ROTATION).value_or(0);
    CameraDescription camera{route_.port,
                             static_cast<Facing>(facing),
                             static_cast<uint32_t>(rotation),
                             format.order,
                             format.bits,
                             {},
                             !route_.lens.empty()};
    v4l2_subdev_frame_size_enum mode{};
    mode.pad = route_.sensor_pad;
    mode.code = format.bus_code;
    mode.which = V4L2_SUBDEV_FORMAT_ACTIVE;
    for (; try_ioctl(sensor, VIDIOC_SUBDEV_ENUM_FRAME_SIZE, &mode); ++mode.index) {
      // Some drivers also list the modes that need other lanes than the board has.
      const Size size{mode.max_width, mode.max_height};
      trial.which = V4L2_SUBDEV_FORMAT_TRY;
      trial.format.width = size.width;
      trial.format.height = size.height;
      must_ioctl(sensor, "VIDIOC_SUBDEV_S_FMT", VIDIOC_SUBDEV_S_FMT, &trial);
      if (Size{trial.format.width, trial.format.height} == size) camera.sizes.push_back(size);
    }
    return camera;
  }

  std::unique_ptr<CaptureDevice> open_capture() override {
    return std::make_unique<V4l2Capture>(route_);
  }
  std::unique_ptr<GraphDevice> open_graph(const GraphTerminals& terminals) override {
    return open_psys_graph(terminals);
  }
  SharedBuffer allocate(size_t size) override {
    return std::make_shared<DmaBuf>(allocate_dma_buf(size));
  }

 private:
  CameraRoute route_;
};

}  // namespace

std::vector<std::shared_ptr<CameraHardware>> find_camera_hardware() {
  glob_t found{};
  glob("/dev/media[0-9]*", 0, nullptr, &found);
  const std::vector<std::string> nodes(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  globfree(&found);
  std::vector<std::shared_ptr<CameraHardware>> cameras;
  for (const std::string& node : nodes) {
    const MediaGraph graph(node, [file = open_device(node)](void* topology) {
      must_ioctl(file, "MEDIA_IOC_G_TOPOLOGY", MEDIA_IOC_G_TOPOLOGY, topology);
    });
    for (CameraRoute& route : graph.routes()) {
      if (route.sensor_function != MEDIA_ENT_F_CAM_SENSOR || route.sensor.empty()) continue;
      cameras.push_back(std::make_shared<IpuCamera>(std::move(route)));
    }
  }
  return cameras;
}

}  // namespace ipuemu::hal
