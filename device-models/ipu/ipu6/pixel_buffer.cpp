#include "ipu/ipu6/pixel_buffer.h"

#include <algorithm>
#include <cmath>

namespace ipuemu {
namespace {

constexpr int64_t page_count = 128;
constexpr SimTime memory_open_time = 10us;

double microseconds_in(SimTime time) { return 1e6 * seconds(time); }

}  // namespace

PixelBuffer::PixelBuffer(const BlockName& name, Simulation& simulation, const Ipu6Variant& variant,
                         Wiring wiring)
    : RegisterBlock(name, simulation),
      wiring_(std::move(wiring)),
      page_bytes_(variant.page_bytes),
      enhanced_iwake_(variant.enhanced_iwake) {}

void PixelBuffer::on_reset() {
  inflows_.clear();
  peak_pages_ = 0;
}

bool PixelBuffer::frame_start(unsigned port, const Csi2Frame& frame, LinkError error) {
  if (!listening_since(port, frame.channel)) return wiring_.dma.frame_start(port, frame, error);
  // A driver changes the watermarks in several writes while frames arrive, and whether a frame
  // falls between them depends on the host. They are whole when a stream starts.
  if (note_inflow(port, frame) || peak_pages_ > page_count) judge();
  if (peak_pages_ <= page_count) return wiring_.dma.frame_start(port, frame, error);
  wiring_.overflowed(port);
  return wiring_.dma.frame_start(port, frame, LinkError::overflow);
}

bool PixelBuffer::note_inflow(unsigned port, const Csi2Frame& frame) {
  std::erase_if(inflows_, [this](const auto& entry) {
    const DmaStream* stream = wiring_.dma.find(entry.first.first, entry.first.second);
    return stream == nullptr || stream->enabled_at() != entry.second.enabled_at;
  });
  const DmaStream& stream = *wiring_.dma.find(port, frame.channel);
  const auto bytes = static_cast<double>(stream.frame_bytes());
  const double readout = seconds(std::max<SimTime>(frame.readout, 1ns));
  return inflows_
      .try_emplace({port, frame.channel}, Inflow{stream.enabled_at(), bytes, bytes / readout})
      .second;
}

void PixelBuffer::judge() {
  double rate = 0;
  double all_bytes = 0;
  for (const auto& [source, inflow] : inflows_) {
    rate += inflow.bytes_per_second;
    all_bytes += inflow.frame_bytes;
  }
  const auto [latency, idle_time] = wiring_.buttress.fabric_promise();
  const bool wakes = wake_enable_.value() != 0;
  const bool opens_directly = wakes && enhanced_iwake_;
  uint32_t threshold = wakes ? wake_threshold_.value() : 0;
  if (opens_directly) threshold = std::max(threshold, open_threshold_.value());

  const double asleep = std::max(rate * seconds(idle_time), double(threshold) * page_bytes_);
  const double waking = rate * seconds(opens_directly ? memory_open_time : latency);
  peak_pages_ = std::llround(std::ceil(std::min(asleep + waking, all_bytes) / page_bytes_));
  if (peak_pages_ <= page_count) return;
  watermarks_.fail(
      "The pixel buffer overflows: at {:.0f} MB/s, {} pages arrive before memory is back, and it "
      "has {}. DID is {:.0f} us, LTR {:.0f} us, and iWake {}.\n"
      "Set BUTTRESS.FABRIC_CONTROL and the thresholds for the rate of all streams before one "
      "starts.",
      rate / 1e6, peak_pages_, page_count, microseconds_in(idle_time), microseconds_in(latency),
      wakes ? fmt::format("comes at {} pages", threshold) : "is off");
}

void PixelBuffer::frame_end(unsigned port, VirtualChannel channel) {
  wiring_.dma.frame_end(port, channel);
}

bool PixelBuffer::buffer_waits(unsigned port, VirtualChannel channel) {
  return wiring_.dma.buffer_waits(port, channel);
}

std::optional<SimTime> PixelBuffer::listening_since(unsigned port, VirtualChannel channel) const {
  return wiring_.dma.listening_since(port, channel);
}

}  // namespace ipuemu
