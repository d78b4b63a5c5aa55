#pragma once

#include "ipu/csi2/receiver.h"
#include "ipu/ipu6/phy.h"
#include "ipu/ipu6/variant.h"

namespace ipuemu {

/// One CSI-2 port of an IPU6.
class Ipu6Receiver : public Csi2Receiver {
 public:
  struct Wiring {
    FrameConsumer& consumer;
    PowerDomain& domain;
    const Ipu6Phy& phy;
    /// The hub's registers that give the port its clock.
    const Register& driver_access;
    const Register& firmware_access;
    Wire error_interrupt;
    Wire sync_interrupt;
  };

  Ipu6Receiver(const BlockName& name, Simulation& simulation, std::string camera, unsigned port,
               const Ipu6Variant& variant, Wiring wiring);

  void map_into(MmioBus& bus);
  const Phy& phy() const override { return wiring_.phy; }
  /// The pixel buffer behind the port is full.
  void report_overflow();

 private:
  std::optional<Phy::Mismatch> find_mismatch(const Csi2Signal& signal) const override;
  bool signal_frame_start(unsigned channel) override;
  bool signal_frame_end(unsigned channel) override;

  Wiring wiring_;
  InterruptController sync_;

  Register reset_{*this, "SRST", 0x0, {.writable = bit(0)}};
  Register register_reset_{*this, "CSI2_SLV_REG_SRST", 0x4};
  Register control_{*this, "CSI2_PORT_CONTROL", 0x8};
  Register decoder_{*this, "PPI2CSI_ENABLE", 0x200, {.writable = bit(0)}};
  Register interface_{*this, "PPI2CSI_CONFIG_PPI_INTF", 0x204};
  Field last_lane_{interface_, "NOF_ENABLED_DLANES", bits(4, 3)};
  Register features_{*this, "PPI2CSI_CONFIG_CSI_FEATURE", 0x208};
  Register front_end_{*this, "CSI_FE_ENABLE", 0x280, {.writable = bit(0)}};
  Register c_phy_{*this, "CSI_FE_MODE", 0x284};
  Register generator_{*this, "CSI_FE_MUX_CTRL", 0x288};
  Register counters_{*this, "CSI_FE_SYNC_CNTR_SEL", 0x290};
};

}  // namespace ipuemu
