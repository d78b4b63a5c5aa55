#include "hal-client/client.h"

#include <linux/dma-buf.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <thread>

namespace ipuemu {
namespace {

HalEvent event_of(HalEvent::Kind kind, uint32_t frame) {
  return {
      .kind = kind, .frame = frame, .time = std::chrono::steady_clock::now().time_since_epoch()};
}

hal::Format format_of(HalStream stream) {
  if (stream >= HalStream::raw) return hal::Format::raw16;
  return stream == HalStream::still ? hal::Format::jpeg : hal::Format::nv12;
}

std::array<char, 4> fourcc_of(hal::Format format, const hal::Characteristics& camera) {
  constexpr std::array<const char*, 8> bayer{"RG10", "BA10", "GB10", "BG10",
                                             "RG12", "BA12", "GB12", "BG12"};
  const char* code =
      bayer.at(static_cast<size_t>(camera.order) + (camera.white_level > 1023 ? 4 : 0));
  if (format != hal::Format::raw16) code = format == hal::Format::jpeg ? "JPEG" : "NV12";
  return {code[0], code[1], code[2], code[3]};
}

/// The kernel's fence for whatever uses the buffer now. Plain memory has none.
hal::UniqueFd implicit_fence(int buffer) {
  dma_buf_export_sync_file request{DMA_BUF_SYNC_RW, -1};
  ioctl(buffer, DMA_BUF_IOCTL_EXPORT_SYNC_FILE, &request);
  return hal::UniqueFd(request.fd);
}

}  // namespace

HalClient::HalClient(hal::CameraDevice& camera, Observer& observer)
    : camera_(camera), observer_(observer), session_(camera.open(*this)) {}

HalFormats HalClient::configure(HalConfiguration configuration) {
  std::vector<hal::Stream> streams;
  std::vector<HalStream> roles;
  PerHalStream<hal::Size>& sizes = configuration.sizes;
  for (size_t index = 0; index < hal_stream_count; ++index) {
    const auto role = static_cast<HalStream>(index);
    if (role == HalStream::raw && configuration.raw_follows_mode) {
      sizes[role] = streams.empty() ? camera_.characteristics().modes.front().size
                                    : camera_.mode_for(streams).size;
    }
    if (role == HalStream::input) sizes[role] = sizes[HalStream::raw];
    if (sizes[role].width == 0) continue;
    streams.push_back({format_of(role), sizes[role], role == HalStream::input});
    roles.push_back(role);
  }
  const std::vector<hal::StreamLayout> layouts = session_->configure_streams(streams);

  const std::lock_guard lock(mutex_);
  roles_ = roles;
  pools_ = {};
  last_raw_.reset();
  formats_ = {};
  camera_.characteristics().sensor.copy(formats_.sensor.data(), formats_.sensor.size() - 1);
  for (size_t index = 0; index < streams.size(); ++index) {
    formats_.streams[roles[index]] = {streams[index].size, layouts[index].stride,
                                      layouts[index].buffer_size,
                                      fourcc_of(streams[index].format, camera_.characteristics())};
  }
  return formats_;
}

void HalClient::start(const HalBatch& batch) {
  const std::lock_guard lock(mutex_);
  batch_ = batch;
  submitted_ = answered_ = 0;
  stopping_ = false;
  submit_more();
}

void HalClient::finish() {
  std::unique_lock lock(mutex_);
  progress_.wait(lock, [&] {
    return pending_.empty() || (batch_.flush_after != 0 && answered_ >= batch_.flush_after);
  });
  // With nothing in flight, this still waits for a device error that is on its way.
  lock.unlock();
  session_->flush();
  lock.lock();
  observer_.report(event_of(HalEvent::Kind::drained, 0));
  if (const auto refusal = std::exchange(refusal_, std::nullopt)) throw hal::Error(*refusal);
}

const HalShot& HalClient::shot_for(uint32_t request) const {
  for (size_t index = 0;; index = (index + 1) % batch_.shots.size()) {
    const uint32_t times = std::max(batch_.shots[index].times, 1U);
    if (request < times) return batch_.shots[index];
    request -= times;
  }
}

HalClient::Buffer& HalClient::idle_buffer(HalStream stream) {
  for (Buffer& buffer : pools_[stream]) {
    const bool kept = last_raw_ && last_raw_->buffer.fd == buffer.file.get();
    if (!buffer.busy && !kept) return buffer;
  }
  const uint32_t id = next_id_++;
  return pools_[stream].emplace_back(
      Buffer{id, observer_.allocate(id, formats_.streams[stream].buffer_size)});
}

hal::CaptureRequest HalClient::next_request(HalEvent& event, std::vector<hal::UniqueFd>& fences) {
  const HalShot& shot = shot_for(submitted_);
  hal::CaptureRequest request{next_number_++, shot.settings};
  event = event_of(HalEvent::Kind::submitted, request.frame_number);
  if (batch_.reprocess) {
    if (!last_raw_) {
      throw hal::Error(hal::Error::Code::illegal_argument, "there is no raw frame to reprocess");
    }
    request.input = last_raw_;
    event.streams = hal_stream_bit(HalStream::input);
  }
  const HalStream last = batch_.reprocess && shot.streams == 0 ? HalStream::still : HalStream::raw;
  for (uint32_t index = 0; index < roles_.size() && roles_[index] <= last; ++index) {
    const uint32_t bit = hal_stream_bit(roles_[index]);
    if (shot.streams != 0 && (shot.streams & bit) == 0) continue;
    Buffer& buffer = idle_buffer(roles_[index]);
    buffer.busy = true;
    const bool stalls = submitted_ >= batch_.stall_from;
    fences.push_back(stalls ? hal::UniqueFd(eventfd(0, EFD_CLOEXEC))
                            : implicit_fence(buffer.file.get()));
    request.outputs.push_back({index, buffer.file.get(), fences.back().get()});
    event.streams |= bit;
    if (stalls) event.fenced |= bit;
  }
  if ((shot.streams & ~event.streams) != 0) {
    throw hal::Error(hal::Error::Code::illegal_argument,
                     "a stream that is asked for is not configured");
  }
  return request;
}

void HalClient::submit_more() {
  std::vector<hal::CaptureRequest> requests;
  std::vector<HalEvent> events;
  std::vector<hal::UniqueFd> fences;
  try {
    for (; !stopping_ && submitted_ < batch_.frames && submitted_ - answered_ < batch_.in_flight;
         ++submitted_) {
      requests.push_back(next_request(events.emplace_back(), fences));
    }
    if (!requests.empty()) session_->process_capture_request(requests);
  } catch (const hal::Error& error) {
    // The device error that is on its way says it all.
    if (pending_.empty() || error.code() != hal::Error::Code::internal) refusal_ = error;
    stopping_ = true;
    return;
  }
  for (const hal::CaptureRequest& request : requests)
    pending_[request.frame_number] = {*request.settings};
  for (const HalEvent& event : events) observer_.report(event);
}

void HalClient::shutter(uint32_t frame_number, hal::Nanoseconds timestamp) {
  const std::lock_guard lock(mutex_);
  observer_.report({.kind = HalEvent::Kind::shutter, .frame = frame_number, .time = timestamp});
}

void HalClient::error(const hal::ErrorMessage& message) {
  const std::lock_guard lock(mutex_);
  HalEvent event = event_of(HalEvent::Kind::error, message.frame_number);
  event.error = message.kind;
  if (message.kind == hal::ErrorKind::buffer)
    event.streams = hal_stream_bit(roles_.at(message.stream));
  message.cause.copy(event.cause.data(), event.cause.size() - 1);
  observer_.report(event);
}

HalClient::Buffer& HalClient::buffer_of(const hal::ResultBuffer& returned) {
  for (Buffer& buffer : pools_[std::min(roles_.at(returned.stream), HalStream::raw)]) {
    if (buffer.file.get() == returned.fd) return buffer;
  }
  throw hal::Error(hal::Error::Code::internal, "the HAL returned a buffer that it never had");
}

void HalClient::result(hal::CaptureResult result) {
  const std::lock_guard lock(mutex_);
  HalEvent event = event_of(HalEvent::Kind::result, result.frame_number);
  event.has_partial = result.partial.has_value();
  event.has_final = result.final.has_value();
  if (result.partial) event.partial = pending_.at(result.frame_number).used = *result.partial;
  if (result.final) event.final = *result.final;
  const auto note = [&](const hal::ResultBuffer& buffer) {
    const HalStream role = roles_.at(buffer.stream);
    event.streams |= hal_stream_bit(role);
    if (buffer.failed) event.failed |= hal_stream_bit(role);
    if (buffer.release_fence) event.fenced |= hal_stream_bit(role);
    event.buffers[role] = {buffer_of(buffer).id, buffer.bytes_used};
  };
  std::ranges::for_each(result.outputs, note);
  if (result.input) note(*result.input);
  observer_.report(event);
  if (!result.outputs.empty()) take_back(result);
}

void HalClient::take_back(const hal::CaptureResult& result) {
  std::this_thread::sleep_for(std::chrono::milliseconds(batch_.delay_ms));
  const Pending answered = pending_.at(result.frame_number);
  for (const hal::ResultBuffer& buffer : result.outputs) {
    buffer_of(buffer).busy = false;
    if (roles_[buffer.stream] == HalStream::raw && !buffer.failed) {
      last_raw_ = {{buffer.stream + 1, buffer.fd}, answered.used};
    }
  }
  ++answered_;
  stopping_ = stopping_ || answered_ == batch_.flush_after ||
              (batch_.until_settled &&
               hal::has_settled(answered.used, answered.settings, camera_.characteristics()));
  submit_more();
  pending_.erase(result.frame_number);
  progress_.notify_all();
}

}  // namespace ipuemu
