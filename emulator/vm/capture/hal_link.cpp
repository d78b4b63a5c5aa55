#include "vm/capture/hal_link.h"

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "base/error.h"
#include "base/text.h"
#include "vm/session/session.h"

namespace ipuemu {

HalLink::HalLink(Session& session) : session_(session), job_(session.converse({{"ipuemu-hal"}})) {}

void HalLink::tell(uint32_t port, HalMessage kind, std::string payload) {
  if (ended_) return;
  session_.tell(job_,
                protocol::to_wire({port, static_cast<protocol::Kind>(kind), std::move(payload)}));
}

HalLink::Outcome HalLink::configure(uint32_t port, const HalConfiguration& configuration) {
  cameras_.try_emplace(port, port);
  tell(port, HalMessage::configure, protocol::encode(configuration));
  return listen([](const HalFrame&) {});
}

HalLink::Outcome HalLink::run(const std::vector<HalBatch>& batches,
                              const HalFrameHandler& on_frame) {
  for (const HalBatch& batch : batches) {
    cameras_.try_emplace(batch.port, batch.port).first->second.with_pixels = batch.with_pixels;
  }
  tell(0, HalMessage::run, protocol::encode(batches));
  return listen(on_frame);
}

HalLink::Outcome HalLink::close() {
  closing_ = true;
  tell(0, HalMessage::quit);
  return listen([](const HalFrame&) {});
}

HalLink::Outcome HalLink::listen(const HalFrameHandler& on_frame) {
  Outcome outcome;
  try {
    for (;;) {
      const std::optional<protocol::Message> message = protocol::from_wire(received_);
      if (message && static_cast<HalMessage>(message->kind) == HalMessage::done) break;
      if (message) {
        hear(*message, on_frame, outcome);
        continue;
      }
      const std::string more = session_.listen(job_);
      received_ += more;
      if (!more.empty()) continue;
      ended_ = true;
      const JobResult end = session_.wait(job_);
      if (closing_ && end.status == 0) break;
      outcome.refusal = {
          "the HAL's client", EPIPE,
          fmt::format("it ended with status {}\n{}", end.status, last_lines(end.errors, 8))};
      break;
    }
  } catch (const protocol::Malformed&) {
    throw failure("the HAL's client in the guest sent a malformed message");
  }
  for (auto& [port, camera] : cameras_) {
    std::ranges::move(camera.ledger.take_violations(), std::back_inserter(outcome.violations));
  }
  return outcome;
}

void HalLink::hear(const protocol::Message& message, const HalFrameHandler& on_frame,
                   Outcome& outcome) {
  if (!cameras_.contains(message.job)) throw protocol::Malformed();
  Camera& camera = cameras_.at(message.job);
  const auto kind = static_cast<HalMessage>(message.kind);
  if (kind == HalMessage::formats) {
    camera.ledger.formats = protocol::decode<HalFormats>(message.payload);
    camera.buffers = {};
  } else if (kind == HalMessage::pages) {
    camera.buffers.add(protocol::decode<protocol::BufferPages>(message.payload));
  } else if (kind == HalMessage::refusal) {
    outcome.refusal = protocol::decode<GuestFailure>(message.payload);
  } else if (kind == HalMessage::event) {
    const auto event = protocol::decode<HalEvent>(message.payload);
    const HalLedger::BufferReader read = [&](const HalEvent::Buffer& buffer) {
      std::vector<uint8_t> bytes;
      camera.buffers.read(session_.ram(), buffer.id, buffer.bytes_used, bytes);
      return bytes;
    };
    camera.ledger.hear(event, camera.with_pixels ? read : nullptr, on_frame);
    if (camera.with_pixels && event.kind == HalEvent::Kind::result && event.streams != 0) {
      tell(message.job, HalMessage::buffers_read);
    }
  } else {
    throw protocol::Malformed();
  }
}

std::vector<std::string> HalLink::device_errors() const {
  std::vector<std::string> causes;
  for (const auto& [port, camera] : cameras_) {
    if (camera.ledger.device_error()) causes.push_back(*camera.ledger.device_error());
  }
  return causes;
}

std::string HalLink::sensor(uint32_t port) const {
  const auto& name = cameras_.at(port).ledger.formats.sensor;
  return {name.data(), strnlen(name.data(), name.size())};
}

}  // namespace ipuemu
