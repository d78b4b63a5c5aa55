#pragma once

#include <deque>

#include "csi2/phy.h"
#include "irq/interrupt_controller.h"

namespace ipuemu {

class PowerDomain;

/// What went wrong with a frame on its way in.
enum class LinkError { none, header, crc, sync };

/// Where receivers hand their frames.
class FrameConsumer {
 public:
  virtual ~FrameConsumer() = default;
  virtual bool frame_start(unsigned port, const Csi2Frame& frame, LinkError error) = 0;
  virtual void frame_end(unsigned port, VirtualChannel channel) = 0;
  /// Asked only while a source is streaming there.
  virtual bool buffer_waits(unsigned port, VirtualChannel channel) = 0;
  /// Whether a stream is set up to take frames from there.
  virtual bool listens_to(unsigned port, VirtualChannel channel) const = 0;
};

/// One CSI-2 port: the controller, its PHY, and its error and frame interrupts.
class Csi2Receiver : public RegisterBlock, public Csi2Sink {
 public:
  struct Wiring {
    FrameConsumer& consumer;
    PowerDomain& domain;
    Wire error_interrupt;
    Wire frame_start_interrupt;
    Wire frame_end_interrupt;
    /// The second PHY of a four-lane link, if the driver has joined one to this port.
    std::function<const Phy*()> follower;
  };

  /// `camera` names whatever is plugged in.
  Csi2Receiver(const BlockName& name, Simulation& simulation, std::string camera, unsigned port,
               const Ipu7Variant& variant, Wiring wiring);

  void map_into(MmioBus& bus);
  const Phy& phy() const { return phy_; }
  /// Fails a check if the driver is about to cut the power under a running PHY.
  void expect_phy_off();
  void announce_buffer();

  bool frame_start(const Csi2Frame& frame) override;
  void frame_end(VirtualChannel channel) override;
  bool buffer_waits(VirtualChannel channel) const override;
  void on_buffer_waiting(std::function<void()> listener) override;

 private:
  struct ErrorFault {
    FaultPoint point;
    uint32_t status;
    LinkError error;
  };

  std::optional<Phy::Mismatch> find_mismatch(const Csi2Signal& signal) const;
  bool locks_onto(const Csi2Frame& frame);
  LinkError inject_errors();
  void release_phy() { phy_.set_released_by_controller(phy_awake_ && phy_released_); }
  std::string child_name(const char* suffix) const;

  unsigned port_;
  bool separate_frame_end_;
  Wiring wiring_;
  std::vector<std::function<void()>> listeners_;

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

  Phy phy_;
  InterruptController errors_;
  InterruptController frame_starts_;
  InterruptController frame_ends_;

  Probe phy_powered_{*this, "phy.powered", "1 while the port's PHY is out of reset or shutdown",
                     [this] { return phy_.powered() ? 1 : 0; }};
  Check not_running_{*this, "phy.not-running",
                     "The PHY and its controller must be running when the source sends"};
  Check lane_mismatch_{*this, "phy.lanes",
                       "The receiver must use the lanes that the source drives"};
  Check tuning_mismatch_{*this, "phy.tuning", "The PHY must be tuned for the source's link rate"};
  Check left_on_{*this, "phy.left-on", "A PHY is shut down when its stream stops"};
  std::deque<ErrorFault> error_faults_;
};

}  // namespace ipuemu
