#include "image/isp_tool/raw_input.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>

#include "base/error.h"
#include "base/interrupt.h"
#include "base/json/reader.h"
#include "base/log.h"
#include "image/frame/frame_view.h"

namespace ipuemu {
namespace {

/// ISYS starts each line at a multiple of this.
constexpr uint32_t isys_line_alignment = 64;

bool is_captured_frame(const Path& path) {
  std::error_code ignored;
  return path.filename().string().starts_with("frame-") && path.extension() == ".raw" &&
         fs::exists(path.parent_path() / "capture.json", ignored);
}

void complete_from_capture(const Path& path, RawDescription& described) {
  const JsonValue capture = read_json_file(path.parent_path() / "capture.json");
  const auto number = [&](std::string_view key) {
    return capture.at(key).integer<uint32_t>(1, IPU_ISP_MAX_STRIDE);
  };
  if (!described.size) described.size = {number("width"), number("height")};
  if (described.fourcc.empty()) described.fourcc = capture.at("fourcc").string();
  if (!described.stride) described.stride = number("stride");
}

ipu_isp_raw_format format_of(const std::string& fourcc, FrameSize size) {
  if (!is_bayer(fourcc)) {
    throw bad_input(
        "the ISP takes Bayer frames, and '{}' is not such a format; write one such as GRBG, BA10, "
        "pgAA or BA12",
        fourcc);
  }
  constexpr std::array<uint8_t, 16> two_lines{};
  const FrameReader four_pixels({4, 2, 8, fourcc, two_lines});
  const size_t bytes = four_pixels.line_bytes(0).size();
  ipu_isp_packing packing = IPU_ISP_PACKING_MIPI;
  if (bytes == 4) packing = IPU_ISP_PACKING_BYTES;
  if (bytes == 8) packing = IPU_ISP_PACKING_WORDS;
  ipu_isp_raw_format raw{size.width,
                         size.height,
                         0,
                         to_number(*four_pixels.bayer_order()),
                         static_cast<uint8_t>(four_pixels.bits()),
                         static_cast<uint8_t>(packing),
                         0};
  // Packed pixels come in whole groups.
  if (packing == IPU_ISP_PACKING_MIPI) raw.width += raw.width % 2;
  raw.stride = ipu_isp_raw_line_size(&raw);
  return raw;
}

/// Lines have no padding or ISYS's, whichever makes the file a whole number of frames.
uint32_t stride_from_length(const Path& path, uint64_t length, uint32_t line, uint32_t height) {
  const uint32_t padded = (line + isys_line_alignment - 1) & ~(isys_line_alignment - 1);
  const auto fits = [&](uint64_t stride) { return length % (stride * height) == 0; };
  if (padded == line || !fits(padded)) return line;
  if (!fits(line)) return padded;
  throw bad_input("{} could have lines of {} or of {} bytes; say which with --stride",
                  path.string(), line, padded);
}

class BareFrames final : public RawInput {
 public:
  BareFrames(const Path& path, Fd file, const RawDescription& described)
      : path_(path), file_(std::move(file)), fourcc_(described.fourcc), size_(*described.size) {
    const FrameSize usable = usable_size(path, size_);
    raw_ = format_of(fourcc_, size_);
    std::error_code not_regular;
    const uint64_t length = fs::file_size(path, not_regular);
    if (described.stride && *described.stride < raw_.stride) {
      throw bad_input("a line of {} {} pixels takes {} bytes, but the stride is {}", size_.width,
                      fourcc_, raw_.stride, *described.stride);
    }
    if (described.stride) {
      raw_.stride = *described.stride;
    } else if (!not_regular && length > 0) {
      raw_.stride = stride_from_length(path, length, raw_.stride, size_.height);
    }
    if (!not_regular && length % frame_size() != 0) throw not_whole(length);
    raw_.width = usable.width;
    raw_.height = usable.height;
  }

  IspSettings settings() const override { return IspSettings(raw_); }

  std::shared_ptr<TerminalMemory> next_frame() override {
    frame_->bytes.resize(frame_size());
    for (size_t got = 0; got < frame_size();) {
      const ssize_t part = read(file_.get(), frame_->bytes.data() + got, frame_size() - got);
      throw_if_interrupted();
      if (part < 0 && errno == EINTR) continue;
      if (part < 0) throw bad_input("cannot read {}: {}", path_.string(), last_error());
      if (part == 0 && got == 0 && length_read_ > 0) return nullptr;
      if (part == 0) throw not_whole(length_read_);
      got += static_cast<size_t>(part);
      length_read_ += static_cast<size_t>(part);
    }
    return frame_;
  }

 private:
  size_t frame_size() const { return size_t{raw_.stride} * size_.height; }

  Error not_whole(uint64_t length) const {
    if (length == 0) return bad_input("{} is empty", path_.string());
    return bad_input(
        "{} has {} bytes, which is not a whole number of {}x{} {} frames of {} bytes; check "
        "--size, --format and --stride",
        path_.string(), length, size_.width, size_.height, fourcc_, frame_size());
  }

  Path path_;
  Fd file_;
  std::string fourcc_;
  FrameSize size_;
  ipu_isp_raw_format raw_{};
  uint64_t length_read_ = 0;
  std::shared_ptr<HostMemory> frame_ = std::make_shared<HostMemory>();
};

bool starts_as_tiff(const Fd& file) {
  using namespace std::string_view_literals;
  std::array<char, 4> start{};
  if (pread(file.get(), start.data(), start.size(), 0) < 0) return false;
  const std::string_view magic(start.data(), start.size());
  return magic == "II*\0"sv || magic == "MM\0*"sv;
}

}  // namespace

FrameSize usable_size(const Path& path, FrameSize size) {
  const auto [least, most] = std::minmax(size.width, size.height);
  if (least < IPU_ISP_MIN_SIZE || most > IPU_ISP_MAX_SIZE) {
    throw bad_input("{}: the frame is {}x{}, and the ISP takes sides from {} to {}", path.string(),
                    size.width, size.height, +IPU_ISP_MIN_SIZE, +IPU_ISP_MAX_SIZE);
  }
  const FrameSize even{size.width / 2 * 2, size.height / 2 * 2};
  if (even.width != size.width || even.height != size.height) {
    log_warning("{}: the ISP takes even sizes, so it uses {}x{} of the {}x{} pixels", path.string(),
                even.width, even.height, size.width, size.height);
  }
  return even;
}

std::vector<Path> raw_files(const Path& path) {
  std::error_code ignored;
  if (!fs::is_directory(path, ignored)) return {path};
  if (!fs::exists(path / "capture.json", ignored)) {
    throw bad_input("{} is a folder without a capture.json; name its files", path.string());
  }
  std::vector<Path> files;
  for (const JsonValue& frame : read_json_file(path / "capture.json").at("frames").array(1)) {
    files.push_back(path / Path(frame.at("file").string()).filename());
  }
  return files;
}

std::unique_ptr<RawInput> open_raw_input(const Path& path, RawDescription described) {
  Fd file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file) throw bad_input("cannot read {}: {}", path.string(), last_error());
  const bool is_described = described.size || !described.fourcc.empty() || described.stride;
  // Bare samples can look like anything, so a description outweighs the first bytes.
  const bool named_dng = path.extension() == ".dng" || path.extension() == ".DNG";
  if (named_dng && is_described) {
    throw bad_input("{} states its own format; leave out --size, --format and --stride",
                    path.string());
  }
  const bool is_complete = described.size && !described.fourcc.empty();
  if (!is_complete && is_captured_frame(path)) {
    complete_from_capture(path, described);
  } else if (named_dng || (!is_described && starts_as_tiff(file))) {
    return open_dng(path);
  } else if (!is_complete) {
    throw bad_input("{} is not a DNG; for bare frames, give --size WxH and --format FOURCC",
                    path.string());
  }
  return std::make_unique<BareFrames>(path, std::move(file), described);
}

}  // namespace ipuemu
