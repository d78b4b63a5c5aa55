#include "pipeline/request_queue.h"

#include <sys/stat.h>

#include <algorithm>

#include "pipeline/streams.h"

namespace ipuemu::hal {

void RequestQueue::submit(const std::vector<CaptureRequest>& requests) {
  const std::lock_guard lock(mutex_);
  if (why_shut_) throw internal(*why_shut_);
  std::optional<uint32_t> number = last_number_;
  std::optional<Settings> settings = last_settings_;
  std::set<const DmaBuf*> busy = busy_;
  std::vector<Request> accepted;
  for (const CaptureRequest& request : requests) {
    try {
      if (number && request.frame_number <= *number) throw illegal("frame numbers must increase");
      if (request.settings) check_settings(*request.settings);
      if (request.settings) settings = request.settings;
      if (!settings) throw illegal("the first request of a configuration needs settings");
      accepted.push_back(check(request, busy));
    } catch (const Error& error) {
      throw Error(error.code(),
                  "request " + std::to_string(request.frame_number) + ": " + error.what());
    }
    number = request.frame_number;
    accepted.back().settings = *settings;
    settings->focus.trigger = FocusTrigger::none;
  }
  last_number_ = number;
  last_settings_ = settings;
  busy_ = std::move(busy);
  for (Request& request : accepted) {
    request.serial = submitted_++;
    waiting_.push_back(std::move(request));
  }
  doorbell_.ring();
}

Request RequestQueue::check(const CaptureRequest& request, std::set<const DmaBuf*>& busy) {
  if (request.outputs.empty()) throw illegal("it has no output buffer");
  Request checked;
  checked.number = request.frame_number;
  for (const RequestBuffer& buffer : request.outputs) {
    if (std::ranges::count(request.outputs, buffer.stream, &RequestBuffer::stream) > 1) {
      throw illegal("it has two buffers for one stream");
    }
    checked.outputs.push_back(hold(buffer, false));
    if (!busy.insert(checked.outputs.back().memory.get()).second) {
      throw illegal("one of its buffers is in flight already");
    }
    if (request.input && streams_[buffer.stream].format == Format::raw16) {
      throw illegal("reprocessing gives no raw frame");
    }
  }
  if (request.input) {
    checked.input = hold(request.input->buffer, true);
    checked.original = request.input->original;
    if (busy.contains(checked.input->memory.get())) throw illegal("its input is being written");
    check_settings(reprocess_settings({}, checked.original));
  }
  return checked;
}

HeldBuffer RequestQueue::hold(const RequestBuffer& buffer, bool input) {
  const std::string stream = "stream " + std::to_string(buffer.stream);
  if (buffer.stream >= streams_.size() || streams_[buffer.stream].input != input) {
    throw illegal("there is no " + std::string(input ? "input " : "output ") + stream);
  }
  struct stat status{};
  if (fstat(buffer.fd, &status) != 0) throw illegal("the buffer of " + stream + " is not open");
  const std::pair<uint64_t, uint64_t> identity(status.st_dev, status.st_ino);
  SharedBuffer memory = imported_[identity].lock();
  if (!memory) {
    std::erase_if(imported_, [](const auto& entry) { return entry.second.expired(); });
    imported_[identity] = memory = std::make_shared<DmaBuf>(duplicate(buffer.fd));
  }
  const uint32_t needed = layouts_[buffer.stream].buffer_size;
  if (memory->size() < needed) {
    throw illegal(stream + " needs " + std::to_string(needed) + " bytes, and its buffer has " +
                  std::to_string(memory->size()));
  }
  return {buffer.stream, buffer.fd, memory,
          buffer.acquire_fence >= 0 ? duplicate(buffer.acquire_fence) : UniqueFd()};
}

void RequestQueue::drain(bool cancel) {
  std::unique_lock lock(mutex_);
  const uint64_t end = submitted_;
  if (cancel) cancelled_before_ = end;
  doorbell_.ring();
  answered_.wait(lock, [&] { return why_shut_ ? finished_ : answers_ >= end; });
}

void RequestQueue::shut(const std::string& cause) {
  const std::lock_guard lock(mutex_);
  if (!why_shut_) why_shut_ = cause;
  cancelled_before_ = submitted_;
  doorbell_.ring();
}

std::optional<std::string> RequestQueue::why_shut() {
  const std::lock_guard lock(mutex_);
  return why_shut_;
}

RequestQueue::News RequestQueue::take_news() {
  const std::lock_guard lock(mutex_);
  doorbell_.clear();
  return {std::exchange(waiting_, {}), cancelled_before_, why_shut_.has_value()};
}

void RequestQueue::release(const Request& request) {
  const std::lock_guard lock(mutex_);
  for (const HeldBuffer& buffer : request.outputs) busy_.erase(buffer.memory.get());
}

void RequestQueue::finish() {
  const std::lock_guard lock(mutex_);
  finished_ = true;
  answered_.notify_all();
}

void RequestQueue::count_answer() {
  const std::lock_guard lock(mutex_);
  ++answers_;
  answered_.notify_all();
}

}  // namespace ipuemu::hal
