#include "ipu/isys/dma.h"

#include <algorithm>

namespace ipuemu {

IsysDma::IsysDma(const BlockName& name, Simulation& simulation, DmaWiring wiring)
    : RegisterBlock(name, simulation), wiring_(std::move(wiring)) {
  for (unsigned index = 0; index < IPUFW_DMA_STREAMS; ++index) {
    streams_.emplace_back(fmt::format("IS_DMA{}", index).c_str(), *this);
  }
}

void IsysDma::map_into(MmioBus& bus) {
  bus.map(IPUFW_DMA, 0x100, *this, firmware_only(*this));
  for (uint32_t index = 0; DmaStream& stream : streams_) {
    bus.map(IPUFW_DMA + IPUFW_DMA_STREAM(index++), 0x100, stream, firmware_only(*this));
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

std::optional<SimTime> IsysDma::listening_since(unsigned port, VirtualChannel channel) const {
  const DmaStream* stream = find(port, channel);
  return stream != nullptr ? std::optional(stream->enabled_at()) : std::nullopt;
}

bool IsysDma::buffer_waits(unsigned port, VirtualChannel channel) {
  DmaStream* stream = claim(port, channel);
  return stream != nullptr && stream->buffer_waits();
}

bool IsysDma::frame_start(unsigned port, const Csi2Frame& frame, LinkError error) {
  DmaStream* stream = claim(port, frame.channel);
  return stream != nullptr && stream->frame_start(frame, error, wiring_.stamp_frame());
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
