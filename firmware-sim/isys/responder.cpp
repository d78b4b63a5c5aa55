#include "isys/responder.h"

namespace ipuemu::firmware::isys {
namespace {

const Event response_event{"firmware.response", "The firmware answered the driver"};
const Fault late{"firmware.reply-late", "A response, and all after it, come `value` ms (100) late"};
const Fault lost{"firmware.reply-lost", "A response is never sent"};
const Fault duplicate{"firmware.reply-duplicate", "A response is sent twice"};
const Fault bad_type{"firmware.reply-bad-type", "A response has type `value` (200)"};
const Fault bad_stream{"firmware.reply-bad-stream", "A response names stream `value` (200)"};
const Fault data_lost{"firmware.data-ready-lost", "A PIN_DATA_READY is never sent"};
const Fault data_duplicate{"firmware.data-ready-duplicate", "A PIN_DATA_READY is sent twice"};
const Fault bad_pin{"firmware.data-ready-bad-pin", "A PIN_DATA_READY names pin `value` (200)"};
const Fault bad_address{"firmware.data-ready-bad-address",
                        "A PIN_DATA_READY names a buffer that was never queued"};
const Fault bad_handle{"firmware.data-ready-bad-handle",
                       "A PIN_DATA_READY echoes `value` (0) in place of the driver's handle"};

}  // namespace

Responder::Responder(Host host, const Abi& abi, const QueueSetup& queue)
    : host_(host), abi_(abi), queue_(host, queue) {}

void Responder::send(Response response, const Subscriptions& subscriptions) {
  const auto kind = static_cast<size_t>(response.type);
  const bool failed = response.error.code != 0 && response.type != ResponseType::dropped_start &&
                      response.type != ResponseType::dropped_end;
  if (!failed && !subscriptions.respond[kind]) return;
  const bool is_data = response.type == ResponseType::pin_data_ready;
  if (host_.fires(lost) || (is_data && host_.fires(data_lost))) return;
  if (const auto delay = host_.fires(late, 100)) {
    queue_.flush();
    held_ = true;
    host_.start_timer(Timer::reply, std::chrono::milliseconds(*delay));
  }
  Abi::Spelling type = abi_.spelling(response.type);
  spoil(response, type);

  std::string text = fmt::format("{} stream {}", type.name, response.stream);
  if (is_data) {
    text += fmt::format(" pin {} frame {} IOVA {:#x}", response.pin, response.frame_id,
                        to_number(response.buffer.address));
  }
  if (response.error.code != 0) {
    text += " error";
    if (response.error.group != 0) text += fmt::format(" group {}", response.error.group);
    text += fmt::format(" code {}", response.error.code);
  }
  host_.trace(response_event, "{}", text);

  const bool interrupt = failed || subscriptions.interrupt[kind];
  abi_.push(queue_, response, type.number, interrupt);
  if (host_.fires(duplicate) || (is_data && host_.fires(data_duplicate))) {
    abi_.push(queue_, response, type.number, interrupt);
  }
}

void Responder::spoil(Response& response, Abi::Spelling& type) {
  if (response.type == ResponseType::pin_data_ready) {
    if (const auto pin = host_.fires(bad_pin, 200)) response.pin = static_cast<uint8_t>(*pin);
    if (const auto handle = host_.fires(bad_handle)) response.handle = *handle;
    if (host_.fires(bad_address)) response.buffer.address = response.buffer.address + 64;
  }
  if (const auto number = host_.fires(bad_type, 200)) {
    type = {static_cast<uint8_t>(*number), "a response of another type"};
  }
  if (const auto id = host_.fires(bad_stream, 200)) response.stream = static_cast<uint8_t>(*id);
}

void Responder::flush() {
  if (!held_ && !queue_.flush()) host_.start_timer(Timer::reply, OutputQueue::retry_interval);
}

void Responder::resume() {
  held_ = false;
  flush();
}

}  // namespace ipuemu::firmware::isys
