#include "pipeline/frame.h"

namespace ipuemu::hal {
namespace {

/// A client's exception must not cost another request its answer.
template <class Call>
void call_client(Call call) {
  try {
    call();
  } catch (const std::exception& error) {
    warn(std::string("a callback threw: ") + error.what());
  }
}

void notify(Callbacks& callbacks, const ErrorMessage& message) {
  call_client([&] { callbacks.error(message); });
}

void announce(Frame& frame, Callbacks& callbacks) {
  frame.announced = true;
  if (!frame.captured)
    return notify(callbacks, {ErrorKind::request, frame.number, 0, frame.failure});
  call_client([&] { callbacks.shutter(frame.number, frame.captured->timestamp); });
  call_client([&] { callbacks.result({frame.number, frame.captured}); });
}

ResultBuffer hand_back(HeldBuffer& buffer) {
  if (buffer.fence && is_readable(buffer.fence.get())) buffer.fence = UniqueFd();
  const bool failed = !buffer.failure.empty();
  return {buffer.stream, buffer.clients_fd, failed, failed ? 0 : buffer.bytes_used,
          std::move(buffer.fence)};
}

void complete(Frame& frame, Callbacks& callbacks) {
  CaptureResult result{frame.number, std::nullopt, frame.processed};
  if (frame.captured && !frame.processed) {
    notify(callbacks, {ErrorKind::result, frame.number, 0, frame.failure});
  }
  for (HeldBuffer& buffer : frame.outputs) {
    if (frame.captured && !buffer.failure.empty()) {
      notify(callbacks, {ErrorKind::buffer, frame.number, buffer.stream, buffer.failure});
    }
    result.outputs.push_back(hand_back(buffer));
  }
  if (frame.input) result.input = hand_back(*frame.input);
  call_client([&] { callbacks.result(std::move(result)); });
}

}  // namespace

void Frame::fail(const std::string& cause) {
  stage = Stage::done;
  failure = cause;
  for (HeldBuffer& buffer : outputs) {
    if (buffer.bytes_used == 0 && buffer.failure.empty()) buffer.failure = cause;
  }
  if (input && !captured) input->failure = cause;
}

uint32_t deliver(std::deque<Frame>& frames, RequestQueue& queue, Callbacks& callbacks) {
  for (Frame& frame : frames) {
    if (frame.stage < Frame::Stage::processing) break;
    if (!frame.announced) announce(frame, callbacks);
  }
  uint32_t slots = 0;
  for (; !frames.empty() && frames.front().stage == Frame::Stage::done; frames.pop_front()) {
    queue.release(frames.front());
    complete(frames.front(), callbacks);
    queue.count_answer();
    if (frames.front().slot) ++slots;
  }
  return slots;
}

void report_device_error(Callbacks& callbacks, const std::string& cause) {
  notify(callbacks, {ErrorKind::device, 0, 0, cause});
}

}  // namespace ipuemu::hal
