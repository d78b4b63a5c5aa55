#include "vm/capture/libcamera.h"

#include <cinttypes>
#include <cstdio>

#include "base/error.h"
#include "base/numbers.h"
#include "base/text.h"
#include "vm/session/session.h"

namespace ipuemu {
namespace {

constexpr uint32_t settling_frames = 12;
constexpr uint32_t bytes_per_pixel = 4;

}  // namespace

JobResult parse_cam_output(const std::string& text) {
  JobResult result;
  for (const std::string& line : split(text, '\n')) {
    CaptureFormat& format = result.format;
    // NOLINTBEGIN(bugprone-unchecked-string-to-number-conversion): the counts are checked.
    const size_t streams = line.find("configuring streams: ");
    if (streams != std::string::npos &&
        std::sscanf(&line[streams], "configuring streams: (0) %ux%u", &format.width,
                    &format.height) == 2) {
      format.fourcc = parse_fourcc("XR24");
    }
    uint64_t seconds = 0;
    uint64_t microseconds = 0;
    FrameInfo frame;
    if (std::sscanf(line.c_str(), "%" SCNu64 ".%" SCNu64 " (%*f fps) %*s seq: %u bytesused: %u",
                    &seconds, &microseconds, &frame.sequence, &frame.bytes_used) == 4 &&
        format.height != 0) {
      frame.timestamp_ns = (seconds * 1'000'000 + microseconds) * 1000;
      format.buffer_size = frame.bytes_used;
      format.stride = frame.bytes_used / format.height;
      result.frames.push_back(frame);
    }
    // NOLINTEND(bugprone-unchecked-string-to-number-conversion)
  }
  return result;
}

JobResult capture_with_libcamera(Session& session, const std::string& camera,
                                 const CaptureRequest& request, const FrameHandler& on_frame) {
  const uint32_t width = request.width != 0 ? request.width : 1920;
  const uint32_t height = request.width != 0 ? request.height : 1080;
  const uint32_t total = request.frames + settling_frames;
  if (uint64_t{width} * height * bytes_per_pixel * total > session.file_space()) {
    throw bad_input(
        "{} frames of {}x{} from libcamera do not fit the guest's RAM; give it more --memory",
        request.frames, width, height);
  }
  const std::string id = session.firmware_path(camera);
  session.set_time_limit(std::chrono::seconds(120 + 10 * total));
  const std::string cam = shell_join(
      {"cam", "--camera", id, fmt::format("--capture={}", total), "--file=/tmp/cam/#.bin",
       "--stream", fmt::format("pixelformat=XRGB8888,width={},height={}", width, height)});
  const JobResult ran = session.run(shell_command(
      fmt::format("mkdir /tmp/cam && cd /tmp/cam && {} 2>&1 && ls | head -n {} | xargs rm -f", cam,
                  settling_frames)));

  JobResult result = parse_cam_output(ran.output);
  result.finished = true;
  result.format.sensor = id;
  if (ran.status != 0 || result.frames.size() < total) {
    result.status = 1;
    result.errors = last_lines(ran.output, 12);
    return result;
  }
  result.frames.erase(result.frames.begin(), result.frames.begin() + settling_frames);
  result.frames.resize(request.frames);
  const Path copies = session.directory() / "cam";
  session.copy_out("/tmp/cam", copies);
  for (const FrameInfo& frame : result.frames) {
    const std::string bytes =
        read_file(copies / fmt::format("cam0-stream0-{:06}.bin", frame.sequence));
    on_frame(result.format, frame, std::as_bytes(std::span(bytes)));
  }
  return result;
}

}  // namespace ipuemu
