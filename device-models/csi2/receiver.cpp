#include "csi2/receiver.h"

#include "buttress/power_domain.h"

namespace ipuemu {
namespace {

constexpr uint32_t io_base = 0x280000;
constexpr uint32_t long_packet_discarded = bit(6);
constexpr uint32_t controller_interrupt = bit(7);
constexpr uint32_t all_errors = bits(8, 0);

struct ErrorKind {
  const char* name;
  const char* summary;
  uint32_t status;
  LinkError error = LinkError::none;
};

constexpr auto error_kinds = std::to_array<ErrorKind>({
    {"csi2.error-fifo-full", "The receiver's error FIFO fills up", bit(0)},
    {"csi2.reserved-short-packet", "A short packet has a reserved type", bit(1)},
    {"csi2.reserved-long-packet", "A long packet has a reserved type", bit(2)},
    {"csi2.packet-too-short", "A packet is shorter than its header says", bit(3)},
    {"csi2.packet-too-long", "A packet is longer than its header says", bit(4)},
    {"csi2.short-packet-discarded", "A damaged short packet is discarded", bit(5)},
    {"csi2.long-packet-discarded", "A damaged long packet is discarded", long_packet_discarded},
    {"csi2.controller-interrupt", "The CSI-2 controller raises its interrupt",
     controller_interrupt},
    {"csi2.fifo-overflow", "The receiver's clock-crossing FIFO overflows", bit(8)},
    {"csi2.null-packet", "A null packet arrives", bit(9)},
    {"csi2.blanking-packet", "A blanking packet arrives", bit(10)},
    {"csi2.header-error", "A packet header has an error that ECC cannot mend",
     controller_interrupt | long_packet_discarded, LinkError::header},
    {"csi2.crc-error", "A payload's CRC is wrong", controller_interrupt, LinkError::crc},
    {"csi2.sync-error", "The PHY misses a start of transmission", controller_interrupt,
     LinkError::sync},
});

}  // namespace

Csi2Receiver::Csi2Receiver(const BlockName& name, Simulation& simulation, std::string camera,
                           unsigned port, const Ipu7Variant& variant, Wiring wiring)
    : RegisterBlock(name, simulation, std::move(camera)),
      port_(port),
      separate_frame_end_(variant.separate_frame_end),
      wiring_(std::move(wiring)),
      phy_(child_name("PHY").c_str(), simulation, variant.phys.at(port)),
      errors_(child_name("ERR_IRQ").c_str(), simulation, InterruptController::usual_layout(), 0,
              wiring_.error_interrupt),
      frame_starts_(child_name("SYNC_IRQ").c_str(), simulation, {0x4, 0x8, 0xc, 0x10, {}, 0x0}, 0,
                    wiring_.frame_start_interrupt),
      frame_ends_(child_name("FE_IRQ").c_str(), simulation, {0x0, 0x4, 0x8, 0xc}, 0,
                  wiring_.frame_end_interrupt) {
  for (const ErrorKind& kind : error_kinds) {
    error_faults_.push_back({FaultPoint(*this, kind.name, kind.summary), kind.status, kind.error});
  }
}

std::string Csi2Receiver::child_name(const char* suffix) const {
  return fmt::format("{}_{}", basename(), suffix);
}

void Csi2Receiver::map_into(MmioBus& bus) {
  const auto map = [&](uint32_t offset, uint32_t size, MmioTarget& block) {
    bus.map(io_base + offset, size, block, wiring_.domain.gate(block));
  };
  const uint32_t controller = 0x40000 + 0x2000 * port_;
  map(0x10000 * port_, 0x10000, phy_.tuning_block());
  map(0x53400 + 0x1000 * port_, 0x100, phy_);
  map(controller, 0xc00, *this);
  map(controller + 0xc00, 0x18, errors_);
  map(controller + 0xd00, 0x14, frame_starts_);
  if (separate_frame_end_) map(controller + 0xd14, 0x10, frame_ends_);
}

std::optional<Phy::Mismatch> Csi2Receiver::find_mismatch(const Csi2Signal& signal) const {
  using Kind = Phy::Mismatch::Kind;
  const auto holds = [](Kind kind, const Register& reg) {
    return Phy::Mismatch{kind, fmt::format("{} = {:#x}", reg.full_name(), reg.value())};
  };
  const Phy* follower = wiring_.follower();
  if (released_.value() == 0) return holds(Kind::not_running, released_);
  if (mode_.value() != 0) return holds(Kind::not_running, mode_);
  if (input_.value() != 0) return holds(Kind::not_running, input_);
  if (lanes_.value() + 1 != signal.lanes) return holds(Kind::lanes, lanes_);
  if ((signal.lanes > phy_.lanes()) != (follower != nullptr) || signal.lanes > 4) {
    return Phy::Mismatch{
        Kind::lanes, fmt::format("its PHY has {} and CSI_PORTAB_AGGREGATION is {}", phy_.lanes(),
                                 follower != nullptr ? "on" : "off")};
  }
  if (follower == nullptr) {
    return phy_.find_mismatch(signal.lanes, signal.bits_per_second, Phy::Role::alone);
  }
  if (auto mismatch = phy_.find_mismatch(phy_.lanes(), signal.bits_per_second, Phy::Role::leader)) {
    return mismatch;
  }
  return follower->find_mismatch(signal.lanes - phy_.lanes(), signal.bits_per_second,
                                 Phy::Role::follower);
}

bool Csi2Receiver::locks_onto(const Csi2Frame& frame) {
  if (!wiring_.domain.on()) return false;
  const std::optional<Phy::Mismatch> mismatch = find_mismatch(frame.signal);
  if (!mismatch) return true;
  // A source may stream while nobody listens.
  if (phy_.failed() || !wiring_.consumer.listens_to(port_, frame.channel)) return false;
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
      errors_.raise(controller_interrupt | long_packet_discarded);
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
  if (!locks_onto(frame)) return false;
  const unsigned channel = to_number(frame.channel) % 16;
  // Without the extension, a header's channel number has only two bits.
  if (no_channel_extension_.value() != 0 && channel > 3) return false;
  errors_.expect_enabled(all_errors, "reports a damaged link");
  frame_starts_.raise(bit(separate_frame_end_ ? channel : 2 * channel));
  return wiring_.consumer.frame_start(port_, frame, inject_errors());
}

void Csi2Receiver::frame_end(VirtualChannel channel) {
  if (!wiring_.domain.on() || released_.value() == 0) return;
  const unsigned number = to_number(channel) % 16;
  if (separate_frame_end_) {
    frame_ends_.raise(bit(number));
  } else {
    frame_starts_.raise(bit(2 * number + 1));
  }
  wiring_.consumer.frame_end(port_, channel);
}

bool Csi2Receiver::buffer_waits(VirtualChannel channel) const {
  return wiring_.consumer.buffer_waits(port_, channel);
}

void Csi2Receiver::on_buffer_waiting(std::function<void()> listener) {
  listeners_.push_back(std::move(listener));
}

void Csi2Receiver::announce_buffer() {
  for (const auto& listener : listeners_) listener();
}

void Csi2Receiver::expect_phy_off() {
  if (!phy_.powered() || phy_.failed()) return;
  left_on_.fail(
      "The driver switched ISYS off while {} was still running.\n"
      "Put the PHY, and an aggregated link's second one, in reset at stream-off.",
      phy_.basename());
}

}  // namespace ipuemu
