#include "ipu/ipu6/receiver.h"

#include "ipu/buttress/power_domain.h"

namespace ipuemu {
namespace {

constexpr uint32_t header_errors = bit(1);
constexpr uint32_t transfer_overflow = bit(3);
constexpr uint32_t lane_deskew = bit(17);

/// In the order of their bits.
constexpr auto error_kinds = std::to_array<Csi2Receiver::ErrorKind>({
    {{"csi2.header-corrected", "A packet header has an error that ECC mends"}, bit(0)},
    {receiver_fault::header, header_errors},
    {receiver_fault::crc, bit(2)},
    {{"csi2.transfer-overflow", "The FIFO towards the pixel buffer overflows", LinkError::overflow},
     transfer_overflow},
    {receiver_fault::reserved_short, bit(4)},
    {receiver_fault::reserved_long, bit(5)},
    {receiver_fault::too_short, bit(6)},
    {{"csi2.frame-sync-error", "A frame's start and end do not pair up"}, bit(7)},
    {{"csi2.line-sync-error", "A line's start and end do not pair up"}, bit(8)},
    {{"csi2.sync-corrected", "The PHY mends a damaged start of transmission"}, bit(9)},
    {{"csi2.phy-fatal", "The PHY reports a fatal error", LinkError::sync}, bit(10)},
    {{"csi2.phy-overflow", "The PHY's elastic FIFO overflows"}, bit(11)},
    {receiver_fault::short_discarded, bit(12)},
    {receiver_fault::long_discarded, bit(13)},
    {{"csi2.generator-overflow", "The packet generator overflows"}, bit(14)},
    {{"csi2.generator-data-loss", "The packet generator loses data"}, bit(15)},
    {receiver_fault::fifo_overflow, bit(16)},
    {{"csi2.lane-deskew", "The lanes cannot be aligned"}, lane_deskew},
    {receiver_fault::sync, bit(18)},
    {{"csi2.hs-idle", "The link enters HS-IDLE"}, bit(19)},
});

}  // namespace

Ipu6Receiver::Ipu6Receiver(const BlockName& name, Simulation& simulation, std::string camera,
                           unsigned port, const Ipu6Variant& variant, Wiring wiring)
    : Csi2Receiver(name, simulation, std::move(camera), port, wiring.consumer, wiring.domain,
                   {std::span(error_kinds).first(variant.error_count), header_errors | lane_deskew,
                    bits(variant.error_count - 1, 0), wiring.error_interrupt}),
      wiring_(std::move(wiring)),
      sync_(child_name("SYNC_IRQ").c_str(), simulation, InterruptController::usual_layout(), 0,
            wiring_.sync_interrupt) {}

void Ipu6Receiver::map_into(MmioBus& bus) {
  const uint32_t base = 0x220000 + 0x1000 * port_;
  bus.map(base + 0x80, 0x18, errors_, domain_.gate(errors_));
  bus.map(base + 0xa0, 0x18, sync_, domain_.gate(sync_));
  bus.map(base, 0x1000, *this, domain_.gate(*this));
}

void Ipu6Receiver::report_overflow() { errors_.raise(transfer_overflow); }

std::optional<Phy::Mismatch> Ipu6Receiver::find_mismatch(const Csi2Signal& signal) const {
  using Kind = Phy::Mismatch::Kind;
  for (const Register* on :
       {&wiring_.driver_access, &wiring_.firmware_access, &decoder_, &front_end_}) {
    if (on->value() == 0) return Phy::Mismatch::of(Kind::not_running, *on);
  }
  for (const Register* off : {&reset_, &c_phy_, &generator_}) {
    if (off->value() != 0) return Phy::Mismatch::of(Kind::not_running, *off);
  }
  if (last_lane_.value() + 1 != signal.lanes) return Phy::Mismatch::of(Kind::lanes, interface_);
  return wiring_.phy.find_mismatch(port_, signal);
}

bool Ipu6Receiver::signal_frame_start(unsigned channel) {
  sync_.raise(bit(2 * channel));
  return true;
}

bool Ipu6Receiver::signal_frame_end(unsigned channel) {
  if (front_end_.value() == 0) return false;
  sync_.raise(bit(2 * channel + 1));
  return true;
}

}  // namespace ipuemu
