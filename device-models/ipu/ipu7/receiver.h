#pragma once

#include "ipu/csi2/receiver.h"
#include "ipu/ipu7/phy.h"

namespace ipuemu {

/// One CSI-2 port: the controller, its PHY, and its error and frame interrupts.
class Ipu7Receiver : public Csi2Receiver {
 public:
  struct Wiring {
    FrameConsumer& consumer;
    PowerDomain& domain;
    Wire error_interrupt;
    Wire frame_start_interrupt;
    Wire frame_end_interrupt;
    /// The second PHY of a four-lane link, if the driver has joined one to this port.
    std::function<const Ipu7Phy*()> follower;
  };

  Ipu7Receiver(const BlockName& name, Simulation& simulation, std::string camera, unsigned port,
               const Ipu7Variant& variant, Wiring wiring);

  void map_into(MmioBus& bus);
  const Ipu7Phy& phy() const override { return phy_; }

 private:
  std::optional<Phy::Mismatch> find_mismatch(const Csi2Signal& signal) const override;
  bool signal_frame_start(unsigned channel) override;
  bool signal_frame_end(unsigned channel) override;
  void release_phy() { phy_.set_released_by_controller(phy_awake_ && phy_released_); }

  bool separate_frame_end_;
  std::function<const Ipu7Phy*()> follower_;

  Register version_{*this, "VERSION", 0x00, {.reset = 0x3135302a, .writable = 0}};
  Register lanes_{*this, "N_LANES", 0x04, {.reset = 3, .writable = bits(2, 0)}};
  Register released_{*this, "CSI2_RESETN", 0x08, {.writable = bit(0)}};
  Register mode_{*this, "CDPHY_MODE", 0x1c};
  Register phy_shutdown_{*this, "PHY_SHUTDOWNZ", 0x40};
  Field phy_awake_{phy_shutdown_, "AWAKE", bit(0), [this] { release_phy(); }};
  Register phy_reset_{*this, "DPHY_RSTZ", 0x44};
  Field phy_released_{phy_reset_, "RELEASED", bit(0), [this] { release_phy(); }};
  Register no_channel_extension_{*this, "VC_EXTENSION", 0xc8};
  RegisterFile monitors_{*this, "MONITORS", 0x0c, 0x310};
  Register input_{*this, "ADPL_INPUT_MODE", 0x800};
  Register clear_errors_{*this, "ADPL_ERR_IRQ_CLEAR_EN", 0x804};

  Ipu7Phy phy_;
  InterruptController frame_starts_;
  InterruptController frame_ends_;
};

}  // namespace ipuemu
