#include "ipu/ipu7/receiver.h"

#include "ipu/buttress/power_domain.h"

namespace ipuemu {
namespace {

constexpr uint32_t io_base = 0x280000;
constexpr uint32_t long_packet_discarded = bit(6);
constexpr uint32_t controller_interrupt = bit(7);
constexpr uint32_t all_errors = bits(8, 0);

constexpr auto error_kinds = std::to_array<Csi2Receiver::ErrorKind>({
    {{"csi2.error-fifo-full", "The receiver's error FIFO fills up"}, bit(0)},
    {receiver_fault::reserved_short, bit(1)},
    {receiver_fault::reserved_long, bit(2)},
    {receiver_fault::too_short, bit(3)},
    {{"csi2.packet-too-long", "A packet is longer than its header says"}, bit(4)},
    {receiver_fault::short_discarded, bit(5)},
    {receiver_fault::long_discarded, long_packet_discarded},
    {{"csi2.controller-interrupt", "The CSI-2 controller raises its interrupt"},
     controller_interrupt},
    {receiver_fault::fifo_overflow, bit(8)},
    {{"csi2.null-packet", "A null packet arrives"}, bit(9)},
    {{"csi2.blanking-packet", "A blanking packet arrives"}, bit(10)},
    {receiver_fault::header, controller_interrupt | long_packet_discarded},
    {receiver_fault::crc, controller_interrupt},
    {receiver_fault::sync, controller_interrupt},
});

}  // namespace

Ipu7Receiver::Ipu7Receiver(const BlockName& name, Simulation& simulation, std::string camera,
                           unsigned port, const Ipu7Variant& variant, Wiring wiring)
    : Csi2Receiver(name, simulation, std::move(camera), port, wiring.consumer, wiring.domain,
                   {error_kinds, controller_interrupt | long_packet_discarded, all_errors,
                    wiring.error_interrupt}),
      separate_frame_end_(variant.separate_frame_end),
      follower_(std::move(wiring.follower)),
      phy_(child_name("PHY").c_str(), simulation, variant.phys.at(port)),
      frame_starts_(child_name("SYNC_IRQ").c_str(), simulation, {0x4, 0x8, 0xc, 0x10, {}, 0x0}, 0,
                    wiring.frame_start_interrupt),
      frame_ends_(child_name("FE_IRQ").c_str(), simulation, {0x0, 0x4, 0x8, 0xc}, 0,
                  wiring.frame_end_interrupt) {}

void Ipu7Receiver::map_into(MmioBus& bus) {
  const auto map = [&](uint32_t offset, uint32_t size, MmioTarget& block) {
    bus.map(io_base + offset, size, block, domain_.gate(block));
  };
  const uint32_t controller = 0x40000 + 0x2000 * port_;
  map(0x10000 * port_, 0x10000, phy_.tuning_block());
  map(0x53400 + 0x1000 * port_, 0x100, phy_);
  map(controller, 0xc00, *this);
  map(controller + 0xc00, 0x18, errors_);
  map(controller + 0xd00, 0x14, frame_starts_);
  if (separate_frame_end_) map(controller + 0xd14, 0x10, frame_ends_);
}

std::optional<Phy::Mismatch> Ipu7Receiver::find_mismatch(const Csi2Signal& signal) const {
  using Kind = Phy::Mismatch::Kind;
  const Ipu7Phy* follower = follower_();
  if (released_.value() == 0) return Phy::Mismatch::of(Kind::not_running, released_);
  if (mode_.value() != 0) return Phy::Mismatch::of(Kind::not_running, mode_);
  if (input_.value() != 0) return Phy::Mismatch::of(Kind::not_running, input_);
  if (lanes_.value() + 1 != signal.lanes) return Phy::Mismatch::of(Kind::lanes, lanes_);
  if ((signal.lanes > phy_.lanes()) != (follower != nullptr) || signal.lanes > 4) {
    return Phy::Mismatch{
        Kind::lanes, fmt::format("its PHY has {} and CSI_PORTAB_AGGREGATION is {}", phy_.lanes(),
                                 follower != nullptr ? "on" : "off")};
  }
  if (follower == nullptr) {
    return phy_.find_mismatch(signal.lanes, signal.bits_per_second, Ipu7Phy::Role::alone);
  }
  if (auto mismatch =
          phy_.find_mismatch(phy_.lanes(), signal.bits_per_second, Ipu7Phy::Role::leader)) {
    return mismatch;
  }
  return follower->find_mismatch(signal.lanes - phy_.lanes(), signal.bits_per_second,
                                 Ipu7Phy::Role::follower);
}

bool Ipu7Receiver::signal_frame_start(unsigned channel) {
  // Without the extension, a header's channel number has only two bits.
  if (no_channel_extension_.value() != 0 && channel > 3) return false;
  frame_starts_.raise(bit(separate_frame_end_ ? channel : 2 * channel));
  return true;
}

bool Ipu7Receiver::signal_frame_end(unsigned channel) {
  if (released_.value() == 0) return false;
  if (separate_frame_end_) {
    frame_ends_.raise(bit(channel));
  } else {
    frame_starts_.raise(bit(2 * channel + 1));
  }
  return true;
}

}  // namespace ipuemu
