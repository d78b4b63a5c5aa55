#include "ipu/isys/dma.h"

#include <algorithm>

namespace ipuemu {

IsysDma::IsysDma(const BlockName& name, Simulation& simulation, const Wiring& wiring)
    : RegisterBlock(name, simulation), stamp_frame_(wiring.stamp_frame) {
  for (unsigned index = 0; index < IPUFW_DMA_STREAMS; ++index) {
    streams_.emplace_back(
        fmt::format("IS_DMA{}", index).c_str(), simulation,
        DmaStream::Wiring{wiring.direct, wiring.snooped, wiring.megahertz, wiring.clock_advice,
                          wiring.interrupt_firmware, wiring.buffer_waiting,
                          [this](const DmaStream& stream) { explain_silence(stream); },
                          [this](const FrameGeometry& frame) {
                            if (frame.type >= DataType::raw8) last_frame_ = frame;
                          }});
  }
}

MmioBus::Gate IsysDma::firmware_only() {
  return [this](const Access& access) {
    if (access.master == Master::firmware) return true;
    unmodelled_("the driver touched BAR0 {:#x}, which belongs to the firmware", access.offset);
    return false;
  };
}

void IsysDma::map_into(MmioBus& bus) {
  bus.map(IPUFW_DMA, 0x100, *this, firmware_only());
  for (uint32_t index = 0; DmaStream& stream : streams_) {
    bus.map(IPUFW_DMA + IPUFW_DMA_STREAM(index++), 0x100, stream, firmware_only());
  }
}

DmaStream* IsysDma::claim(unsigned port, VirtualChannel channel) {
  for (DmaStream& stream : streams_) {
    if (stream.listens_to(port, channel)) return &stream;
  }
  unclaimed_ = {port, channel, now()};
  return nullptr;
}

const DmaStream* IsysDma::find(unsigned port, VirtualChannel channel) const {
  const auto found = std::ranges::find_if(
      streams_, [&](const DmaStream& stream) { return stream.listens_to(port, channel); });
  return found == streams_.end() ? nullptr : &*found;
}

bool IsysDma::listens_to(unsigned port, VirtualChannel channel) const {
  return find(port, channel) != nullptr;
}

bool IsysDma::buffer_waits(unsigned port, VirtualChannel channel) {
  DmaStream* stream = claim(port, channel);
  return stream != nullptr && stream->buffer_waits();
}

bool IsysDma::frame_start(unsigned port, const Csi2Frame& frame, LinkError error) {
  DmaStream* stream = claim(port, frame.channel);
  return stream != nullptr && stream->frame_start(frame, error, stamp_frame_());
}

void IsysDma::frame_end(unsigned port, VirtualChannel channel) {
  for (DmaStream& stream : streams_) {
    if (stream.listens_to(port, channel)) stream.frame_end();
  }
}

void IsysDma::explain_silence(const DmaStream& stream) {
  if (!unclaimed_ || unclaimed_->time < stream.enabled_at()) return;
  wrong_source_.fail(
      "A stream waited in vain on port {}, virtual channel {}, while a source sent on port {}, "
      "virtual channel {}.\nOpen the stream for the source's own port and channel.",
      stream.port(), stream.channel(), unclaimed_->port, to_number(unclaimed_->channel));
}

uint32_t IsysDma::take_event() {
  for (uint32_t index = 0; index < streams_.size(); ++index) {
    if (const std::optional<DmaStream::Event> event = streams_[index].take_event()) {
      time_low_.set(static_cast<uint32_t>(event->start_time));
      time_high_.set(static_cast<uint32_t>(event->start_time >> 32));
      return IPUFW_EVENT_VALID | event->flags | index;
    }
  }
  return 0;
}

}  // namespace ipuemu
