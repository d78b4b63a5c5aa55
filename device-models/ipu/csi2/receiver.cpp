#include "ipu/csi2/receiver.h"

#include <utility>

#include "ipu/buttress/power_domain.h"

namespace ipuemu {

Csi2Receiver::Csi2Receiver(const BlockName& name, Simulation& simulation, std::string camera,
                           unsigned port, FrameConsumer& consumer, PowerDomain& domain,
                           const Errors& errors)
    : RegisterBlock(name, simulation, std::move(camera)),
      port_(port),
      domain_(domain),
      errors_(child_name("ERR_IRQ").c_str(), simulation, InterruptController::usual_layout(), 0,
              errors.interrupt),
      consumer_(consumer),
      wrong_lanes_(errors.wrong_lanes),
      essential_errors_(errors.essential) {
  for (const auto& [fault, status] : errors.kinds) {
    error_faults_.push_back({FaultPoint(*this, fault.name, fault.summary), status, fault.error});
  }
}

std::string Csi2Receiver::child_name(const char* suffix) const {
  return fmt::format("{}_{}", basename(), suffix);
}

Csi2Receiver::Reception* Csi2Receiver::reception_of(VirtualChannel channel) {
  const std::optional<SimTime> since = consumer_.listening_since(port_, channel);
  if (!since) return nullptr;
  Reception& reception = receptions_[channel];
  if (reception.since != *since) reception = {*since};
  return &reception;
}

bool Csi2Receiver::was_stopped(const Reception& reception) const {
  return reception.locked || (!phy().powered() && phy().shut_down_at() >= reception.since);
}

void Csi2Receiver::expect_no_missed_frame(Reception& reception) {
  if (reception.stopped_by.empty()) return;
  not_running_.fail(
      "Port {} missed a frame in the middle of a stream: {}.\n"
      "Keep the PHY and its controller running until the port's last stream has been flushed.",
      port_, std::exchange(reception.stopped_by, {}));
}

bool Csi2Receiver::locks_onto(const Csi2Frame& frame) {
  if (!domain_.on()) return false;
  const std::optional<Phy::Mismatch> mismatch = find_mismatch(frame.signal);
  Reception* reception = reception_of(frame.channel);
  // A source may stream while nobody listens.
  if (reception == nullptr) return !mismatch;
  if (!mismatch) {
    reception->locked = true;
    expect_no_missed_frame(*reception);
    return true;
  }
  if (phy().failed()) return false;
  // A driver may stop the port before the source, even if its flush has not finished. That is wrong
  // only if the stream then goes on.
  if (mismatch->kind == Phy::Mismatch::Kind::not_running && was_stopped(*reception)) {
    reception->stopped_by = mismatch->text;
    return false;
  }
  switch (mismatch->kind) {
    case Phy::Mismatch::Kind::not_running:
      not_running_.fail(
          "The source sends on port {}, but no frame starts: {}.\n"
          "Bring the PHY and its controller up for D-PHY before starting the source.",
          port_, mismatch->text);
      break;
    case Phy::Mismatch::Kind::lanes:
      lane_mismatch_.fail(
          "The source drives {} lanes on port {}, but {}.\n"
          "Take the lane count from the firmware node's endpoint.",
          frame.signal.lanes, port_, mismatch->text);
      errors_.raise(wrong_lanes_);
      break;
    case Phy::Mismatch::Kind::tuning:
      tuning_mismatch_.fail(
          "The source sends {} Mbit/s a lane on port {}, but no frame starts: {}.\n"
          "Tune the whole PHY, for twice the link frequency that the source really uses.",
          frame.signal.bits_per_second / 1'000'000, port_, mismatch->text);
      break;
  }
  return false;
}

LinkError Csi2Receiver::inject_errors() {
  LinkError error = LinkError::none;
  for (ErrorFault& fault : error_faults_) {
    if (!fault.point.fires()) continue;
    errors_.raise(fault.status);
    if (fault.error != LinkError::none) error = fault.error;
  }
  return error;
}

bool Csi2Receiver::frame_start(const Csi2Frame& frame) {
  if (!locks_onto(frame) || !signal_frame_start(to_number(frame.channel) % 16)) return false;
  errors_.expect_enabled(essential_errors_, "reports a damaged link");
  return consumer_.frame_start(port_, frame, inject_errors());
}

void Csi2Receiver::frame_end(VirtualChannel channel) {
  if (!domain_.on() || !signal_frame_end(to_number(channel) % 16)) return;
  consumer_.frame_end(port_, channel);
}

bool Csi2Receiver::buffer_waits(VirtualChannel channel) const {
  return consumer_.buffer_waits(port_, channel);
}

void Csi2Receiver::on_buffer_waiting(std::function<void()> listener) {
  listeners_.push_back(std::move(listener));
}

void Csi2Receiver::announce_buffer() {
  for (const auto& listener : listeners_) listener();
}

void Csi2Receiver::expect_phy_off() {
  if (!phy().powered() || phy().failed()) return;
  left_on_.fail(
      "The driver switched ISYS off while {} was still running.\n"
      "Put the PHY, and an aggregated link's second one, in reset at stream-off.",
      phy().basename());
}

}  // namespace ipuemu
