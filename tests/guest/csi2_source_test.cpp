// Every port, stream and pixel format, through the stock driver and v4l2-ctl.

#include <gtest/gtest.h>
#include <linux/media-bus-format.h>

#include <map>
#include <set>

#include "base/error.h"
#include "base/private_dir.h"
#include "base/text.h"
#include "guest/program.h"

namespace ipuemu::csi2_source {
namespace {

enum class Layout { bytes, words, packed, swapped_pairs };

struct Format {
  std::string fourcc;
  uint32_t code;
  Layout layout;
  unsigned bits;                   ///< Of one sample.
  unsigned samples_per_pixel = 1;  ///< On the wire.
};

const std::vector<Format> formats{
    {"BA81", MEDIA_BUS_FMT_SBGGR8_1X8, Layout::bytes, 8},
    {"BG10", MEDIA_BUS_FMT_SBGGR10_1X10, Layout::words, 10},
    {"pBAA", MEDIA_BUS_FMT_SBGGR10_1X10, Layout::packed, 10},
    {"BG12", MEDIA_BUS_FMT_SBGGR12_1X12, Layout::words, 12},
    {"pBCC", MEDIA_BUS_FMT_SBGGR12_1X12, Layout::packed, 12},
    {"UYVY", MEDIA_BUS_FMT_UYVY8_1X16, Layout::bytes, 8, 2},
    {"YUYV", MEDIA_BUS_FMT_YUYV8_1X16, Layout::swapped_pairs, 8, 2},
    {"RGBP", MEDIA_BUS_FMT_RGB565_1X16, Layout::bytes, 8, 2},
    {"BGR3", MEDIA_BUS_FMT_RGB888_1X24, Layout::bytes, 8, 3},
    {"GBRG", MEDIA_BUS_FMT_SGBRG8_1X8, Layout::bytes, 8},
    {"GB10", MEDIA_BUS_FMT_SGBRG10_1X10, Layout::words, 10},
    {"pGAA", MEDIA_BUS_FMT_SGBRG10_1X10, Layout::packed, 10},
    {"GB12", MEDIA_BUS_FMT_SGBRG12_1X12, Layout::words, 12},
    {"pGCC", MEDIA_BUS_FMT_SGBRG12_1X12, Layout::packed, 12},
    {"GRBG", MEDIA_BUS_FMT_SGRBG8_1X8, Layout::bytes, 8},
    {"BA10", MEDIA_BUS_FMT_SGRBG10_1X10, Layout::words, 10},
    {"pgAA", MEDIA_BUS_FMT_SGRBG10_1X10, Layout::packed, 10},
    {"BA12", MEDIA_BUS_FMT_SGRBG12_1X12, Layout::words, 12},
    {"pgCC", MEDIA_BUS_FMT_SGRBG12_1X12, Layout::packed, 12},
    {"RGGB", MEDIA_BUS_FMT_SRGGB8_1X8, Layout::bytes, 8},
    {"RG10", MEDIA_BUS_FMT_SRGGB10_1X10, Layout::words, 10},
    {"pRAA", MEDIA_BUS_FMT_SRGGB10_1X10, Layout::packed, 10},
    {"RG12", MEDIA_BUS_FMT_SRGGB12_1X12, Layout::words, 12},
    {"pRCC", MEDIA_BUS_FMT_SRGGB12_1X12, Layout::packed, 12},
};

constexpr unsigned frames = 10;
constexpr unsigned nodes_per_port = 8;

struct Stream {
  unsigned port;
  unsigned index;  ///< Among its port's streams.
  unsigned channel;
  size_t format;

  // Each stream has a size of its own, and no line fills its stride.
  unsigned width() const { return 260 + 8 * static_cast<unsigned>(format); }
  unsigned height() const { return 50 + 2 * channel; }
  unsigned seed() const { return 17 * port + 3; }
  unsigned node() const { return port * nodes_per_port + index; }
};

/// A line as the V4L2 documentation lays it out, from the pattern that the source documents.
std::string expected_line(const Stream& stream, unsigned frame, unsigned y) {
  const Format& format = formats[stream.format];
  const auto sample = [&](unsigned i) {
    return (37 * i + i / 256 + 101 * y + y / 256 + 11 * frame + 59 * stream.channel +
            stream.seed()) %
           (1U << format.bits);
  };
  const unsigned spare_bits = format.bits - 8;
  std::string line;
  unsigned remainders = 0;
  for (unsigned i = 0; i < stream.width() * format.samples_per_pixel; ++i) {
    switch (format.layout) {
      case Layout::bytes:
        line += static_cast<char>(sample(i));
        break;
      case Layout::swapped_pairs:  // CSI-2 always sends UYVY.
        line += static_cast<char>(sample(i ^ 1));
        break;
      case Layout::words:
        line += {static_cast<char>(sample(i)), static_cast<char>(sample(i) >> 8)};
        break;
      case Layout::packed:
        line += static_cast<char>(sample(i) >> spare_bits);
        remainders |= sample(i) % (1U << spare_bits) << (i * spare_bits % 8);
        if ((i + 1) * spare_bits % 8 == 0) line += static_cast<char>(std::exchange(remainders, 0));
        break;
    }
  }
  return line;
}

void expect_frames(const Stream& stream, const Path& folder) {
  const std::string& fourcc = formats[stream.format].fourcc;
  SCOPED_TRACE(fmt::format("{} on port {}, channel {}", fourcc, stream.port, stream.channel));
  const std::string bytes = read_file(folder / std::to_string(stream.format));
  const size_t stride = (expected_line(stream, 0, 0).size() + 63) / 64 * 64;
  ASSERT_EQ(bytes.size(), frames * stream.height() * stride);
  for (unsigned frame = 0; frame < frames; ++frame) {
    for (unsigned y = 0; y < stream.height(); ++y) {
      const std::string line = expected_line(stream, frame, y);
      ASSERT_EQ(bytes.substr((frame * stream.height() + y) * stride, line.size()), line)
          << "frame " << frame << ", line " << y;
    }
  }
}

/// Starts the streams one after another. Each blocks on its full pipe, still streaming, until the
/// last has delivered a frame: so they are all open at once, and all have frames left to deliver.
std::string script_for(const std::vector<Stream>& streams, const std::string& controls) {
  std::string prepare = "rm -f /tmp/go\n";
  std::string start;
  std::map<unsigned, std::string> tables;
  for (const Stream& stream : streams) {
    const Format& format = formats[stream.format];
    tables[stream.port] += fmt::format("{}:{:#x}/{}x{} ", stream.channel, format.code,
                                       stream.width(), stream.height());
    prepare += fmt::format(
        "media-ctl -l \"'Intel IPU7 CSI2 {}':{} -> 'Intel IPU7 ISYS Capture {}':0 [1]\"\n"
        "v4l2-ctl -d {} -v width={},height={},pixelformat={}\n",
        stream.port, stream.index + 1, stream.node(), stream.node(), stream.width(),
        stream.height(), format.fourcc);
    start += fmt::format(
        "v4l2-ctl -d {} --stream-mmap=2 --stream-count={} --stream-to=- | hold >/out/{} &\n"
        "cat /tmp/started\n",
        stream.node(), frames, stream.format);
  }
  for (const auto& [port, table] : tables) {
    prepare += fmt::format(
        "cd /sys/bus/i2c/devices/i2c-HIMX2172:0{}; echo {} >streams\n"
        "v4l2-ctl -d /dev/$(ls video4linux) -c pattern_seed={}{}\n",
        port, table, Stream{port, 0, 0, 0}.seed(), controls);
  }
  return prepare + start + "touch /tmp/go; wait\n";
}

/// The first 16 formats, on every virtual channel, four to a port.
std::vector<Stream> sixteen_streams() {
  std::vector<Stream> streams;
  streams.reserve(16);
  for (unsigned n = 0; n < 16; ++n) streams.push_back({n % 4, n / 4, 15 - n, n});
  return streams;
}

const std::string preamble =
    "set -e; mkfifo /tmp/started\n"
    "hold() { dd bs=1 count=1 2>/dev/null; : >/tmp/started\n"
    "  until [ -e /tmp/go ]; do sleep 1; done; cat; }\n";

ProcessResult run_script(const std::string& board, const std::string& script, const Path& out) {
  return run_in_guest(preamble + script, {"--board", board, "--pace", "lockstep", "--out", out});
}

TEST(Csi2Source, SixteenStreamsAndEveryFormatOnPantherLake) {
  // The other formats share one port, at another rate, with embedded lines to filter out.
  std::vector<Stream> rest;
  rest.reserve(nodes_per_port);
  for (unsigned n = 0; n < nodes_per_port; ++n) rest.push_back({1, n, 2 * n, 16 + n});
  const PrivateDir out;
  const ProcessResult result = run_script(
      "ptl-sources",
      script_for(sixteen_streams(), "") + script_for(rest, ",embedded_lines=2,link_frequency=6") +
          "v4l2-ctl -d 0 --list-formats | grep -o \"]: '....\" | cut -c5- >/out/formats",
      out.path());
  ASSERT_EQ(result.status, 0) << result.errors;

  for (const Stream& stream : sixteen_streams()) expect_frames(stream, out.path());
  for (const Stream& stream : rest) expect_frames(stream, out.path());
  std::set<std::string> tested;
  for (const Format& format : formats) tested.insert(format.fourcc);
  const std::vector<std::string> offered = split(read_file(out / "formats"), '\n');
  EXPECT_EQ(std::set(offered.begin(), offered.end()), tested);
}

TEST(Csi2Source, SixteenStreamsOnLunarLake) {
  const PrivateDir out;
  const ProcessResult result =
      run_script("lnl-sources", script_for(sixteen_streams(), ",link_frequency=2"), out.path());
  ASSERT_EQ(result.status, 0) << result.errors;
  for (const Stream& stream : sixteen_streams()) expect_frames(stream, out.path());
}

}  // namespace
}  // namespace ipuemu::csi2_source
