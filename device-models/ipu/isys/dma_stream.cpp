#include "ipu/isys/dma_stream.h"

#include <algorithm>
#include <utility>

#include "core/random.h"
#include "core/simulation.h"
#include "ipu/isys/dma.h"
#include "ipu/mmu/mmu.h"

namespace ipuemu {
namespace {

constexpr uint64_t pixels_per_clock = 4;  // Assumed.
constexpr size_t most_unreported_frames = 2 * IPUFW_DMA_QUEUE_DEPTH;

uint32_t event_flag(LinkError error) {
  switch (error) {
    case LinkError::header:
      return IPUFW_EVENT_BAD_HEADER;
    case LinkError::crc:
      return IPUFW_EVENT_BAD_CRC;
    case LinkError::sync:
      return IPUFW_EVENT_LOST_SYNC;
    case LinkError::overflow:
      return IPUFW_EVENT_OVERFLOW;
    case LinkError::none:
      break;
  }
  return 0;
}

std::string pin_register(uint32_t index, const char* name) {
  return fmt::format("PIN{}_{}", index, name);
}

}  // namespace

DmaStream::Pin::Pin(DmaStream& stream, uint32_t index)
    : format(stream, pin_register(index, "FORMAT"), IPUFW_STREAM_PIN(index) + IPUFW_PIN_FORMAT),
      size(stream, pin_register(index, "SIZE"), IPUFW_STREAM_PIN(index) + IPUFW_PIN_SIZE),
      crop(stream, pin_register(index, "CROP"), IPUFW_STREAM_PIN(index) + IPUFW_PIN_CROP),
      stride(stream, pin_register(index, "STRIDE"), IPUFW_STREAM_PIN(index) + IPUFW_PIN_STRIDE),
      address(stream, pin_register(index, "ADDRESS"), IPUFW_STREAM_PIN(index) + IPUFW_PIN_ADDRESS) {
}

DmaStream::DmaStream(const BlockName& name, IsysDma& dma)
    : RegisterBlock(name, dma.simulation()), dma_(dma), wiring_(dma.wiring_) {}

void DmaStream::switch_stream() {
  if (!enabled_ && !heard_) dma_.explain_silence(*this);
  drop_everything();
  enabled_at_ = now();
  // A driver starts the stream well before its sensor.
  if (enabled_ && simulation().pace() == Pace::realtime) {
    warm_up_ = wiring_.direct.translator().warm_up();
  }
}

void DmaStream::drop_everything() {
  queue_.clear();
  frames_.clear();
  warm_up_ = {};
  heard_ = false;
}

std::span<const DmaStream::Pin> DmaStream::used_pins() const {
  return std::span(pins_).first(std::min(pin_count_.value(), IPUFW_DMA_PINS));
}

void DmaStream::queue_buffers(uint32_t command) {
  if (!enabled_ || queue_.size() == IPUFW_DMA_QUEUE_DEPTH) return;
  Buffers& buffers = queue_.emplace_back();
  buffers.skip = (command & IPUFW_QUEUE_SKIP) != 0;
  std::ranges::transform(pins_, buffers.addresses.begin(),
                         [](const Pin& pin) { return Iova{pin.address.value()}; });
  wiring_.buffer_waiting(port());
}

bool DmaStream::listens_to(unsigned port, VirtualChannel channel) const {
  return enabled_ && port_.value() == port && channel_.value() == to_number(channel);
}

uint64_t DmaStream::frame_bytes() const {
  uint64_t bytes = 0;
  for (const Pin& pin : used_pins()) {
    bytes += pin.height.value() * line_bytes(static_cast<DataType>(pin.type.value()),
                                             pin.width.value(), SampleLayout{pin.layout.value()});
  }
  return bytes;
}

bool DmaStream::buffer_waits() {
  heard_ = true;
  return !queue_.empty() && std::ranges::all_of(frames_, &Frame::computed);
}

const Csi2Payload* DmaStream::find_payload(const Pin& pin, const Csi2Frame& frame) {
  std::string sent;
  for (const Csi2Payload& payload : frame.payloads) {
    if (to_number(payload.type) == pin.type.value()) return &payload;
    sent += fmt::format(" {:#x}", to_number(payload.type));
  }
  if (sent.empty()) return nullptr;
  data_type_.fail(
      "The stream on port {} asks for data type {:#x}, but the source sends{}: every "
      "packet is filtered out.\nDerive the data type from the source's format.",
      port(), pin.type.value(), sent);
  return nullptr;
}

bool DmaStream::frame_start(const Csi2Frame& frame, LinkError error, uint64_t time) {
  heard_ = true;
  if (frames_.size() == most_unreported_frames) return false;
  frame_end();  // In case the last one's end was lost.
  const bool wanted = std::ranges::any_of(
      used_pins(), [&](const Pin& pin) { return find_payload(pin, frame) != nullptr; });
  const bool taken = wanted && !queue_.empty();
  Frame& record = frames_.emplace_back();
  record.end = {taken ? event_flag(error) : IPUFW_EVENT_DROPPED, time};
  if (taken) {
    const Buffers buffers = queue_.front();
    queue_.pop_front();
    if (!buffers.skip) write_frame(record, frame, buffers);
  } else {
    drop_event_("port {}, virtual channel {}", port(), channel());
  }
  wiring_.interrupt_firmware();
  return taken;
}

void DmaStream::write_frame(Frame& frame, const Csi2Frame& source, const Buffers& buffers) {
  auto writers = std::make_shared<std::vector<FrameWriter>>();
  size_t strips = 0;
  for (size_t index = 0; const Pin& pin : used_pins()) {
    if (auto writer = prepare_pin(frame, source, pin, buffers.addresses[index++])) {
      strips += writer->strips();
      writers->push_back(std::move(*writer));
    }
  }
  frame.computed = false;
  frame.job = simulation().workers().submit(
      strips,
      [writers](size_t strip) {
        for (const FrameWriter& writer : *writers) {
          if (strip < writer.strips()) return writer.write_strip(static_cast<uint32_t>(strip));
          strip -= writer.strips();
        }
      },
      [this, &frame] {
        frame.computed = true;
        progress();
      });
}

std::optional<FrameWriter> DmaStream::prepare_pin(Frame& frame, const Csi2Frame& source,
                                                  const Pin& pin, Iova address) {
  const Csi2Payload* payload = find_payload(pin, source);
  const uint32_t stride = std::min(pin.stride.value(), IPUFW_DMA_MAX_STRIDE);
  const uint32_t height = std::min(pin.height.value(), IPUFW_DMA_MAX_HEIGHT);
  const uint32_t cropped = pin.top.value() + pin.bottom.value();
  if (payload == nullptr || stride == 0 || cropped >= height) return std::nullopt;

  Mmu& mmu = pin.snoop ? wiring_.snooped : wiring_.direct;
  const uint32_t bytes = (height - cropped) * stride;
  const Transfer transfer{"ISYS DMA", address, bytes + std::max(stride, IPUFW_DMA_MIN_OVERSHOOT),
                          Direction::write};
  std::optional<DmaBuffer> buffer = mmu.translate(transfer);
  if (!buffer) return std::nullopt;
  mmu.translator().watch_for_leak(address, transfer.size);
  frame.transfers.emplace_back(&mmu, transfer);
  write_event_("{}x{}, data type {:#x}, stride {}, to IOVA {:#x}", payload->width, payload->height,
               pin.type.value(), stride, address.value);
  if (payload->type >= DataType::raw8) {
    dma_.last_frame_ = {pin.width.value(), height - cropped, stride, payload->type,
                        SampleLayout{pin.layout.value()}};
  }

  const uint32_t end =
      std::min(usable_lines(frame, source, pin, *payload), height - pin.bottom.value());
  FrameWriter writer{*payload,           SampleLayout{pin.layout.value()},
                     std::move(*buffer), stride,
                     pin.top.value(),    end - std::min(end, pin.top.value())};
  if (!pin.snoop && stale_lines_.fires()) {
    uint64_t state =
        to_number(simulation().seed()) + to_number(simulation().frame({}).value_or(FrameNumber{}));
    writer.stale_lines_seed = next_random(state);
  }
  return writer;
}

uint32_t DmaStream::usable_lines(Frame& frame, const Csi2Frame& source, const Pin& pin,
                                 const Csi2Payload& payload) {
  uint32_t lines = payload.height;
  if (payload.width != pin.width.value() || payload.height != pin.height.value()) {
    frame.end.flags |= IPUFW_EVENT_BAD_SIZE;
    if (!source.damaged) {
      frame_size_.fail(
          "The source on port {} sends {}x{}, but the stream was opened for {}x{}.\n"
          "Make the source's mode and the stream's input size agree.",
          port(), payload.width, payload.height, pin.width.value(), pin.height.value());
    }
    // The DMA gives up at the end of the first line whose length is wrong.
    if (payload.width != pin.width.value()) lines = std::min(lines, 1U);
  }
  const uint64_t pixel_rate = source.signal.lanes * source.signal.bits_per_second /
                              std::max(bits_per_pixel(payload.type), 8U);
  const uint64_t capacity = wiring_.megahertz() * pixels_per_clock * 1'000'000;
  if (pixel_rate > capacity) {
    bandwidth_.fail("Port {} delivers {} Mpixel/s, but ISYS at {} MHz takes only {}.\n{}", port(),
                    pixel_rate / 1'000'000, wiring_.megahertz(), capacity / 1'000'000,
                    wiring_.clock_advice);
  }
  if (pixel_rate > capacity || overflow_.fires()) frame.end.flags |= IPUFW_EVENT_OVERFLOW;
  return (frame.end.flags & IPUFW_EVENT_OVERFLOW) != 0 ? lines / 2 : lines;
}

void DmaStream::frame_end() {
  if (frames_.empty() || frames_.back().received) return;
  frames_.back().received = true;
  progress();
}

void DmaStream::progress() {
  wiring_.interrupt_firmware();
  if (!queue_.empty()) wiring_.buffer_waiting(port());
}

std::optional<DmaStream::Event> DmaStream::take_event() {
  if (frames_.empty()) return std::nullopt;
  Frame& frame = frames_.front();
  if (!std::exchange(frame.start_reported, true)) {
    return Event{frame.end.flags & IPUFW_EVENT_DROPPED, frame.end.start_time};
  }
  if (!frame.received || !frame.computed) return std::nullopt;
  // A DMA translates as it writes, so a buffer must stay mapped until its frame ends.
  for (const auto& [mmu, transfer] : frame.transfers) mmu->translator().expect_mapped(transfer);
  const Event end{frame.end.flags | IPUFW_EVENT_FRAME_END, frame.end.start_time};
  frames_.pop_front();
  return end;
}

}  // namespace ipuemu
