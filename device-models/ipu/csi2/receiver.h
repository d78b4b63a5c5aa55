#pragma once

#include <deque>

#include "camera/link/frame.h"
#include "ipu/csi2/phy.h"
#include "ipu/irq/interrupt_controller.h"

namespace ipuemu {

class PowerDomain;

/// What went wrong with a frame on its way in.
enum class LinkError { none, header, crc, sync, overflow };

/// Where receivers hand their frames.
class FrameConsumer {
 public:
  virtual ~FrameConsumer() = default;
  virtual bool frame_start(unsigned port, const Csi2Frame& frame, LinkError error) = 0;
  virtual void frame_end(unsigned port, VirtualChannel channel) = 0;
  /// Asked only while a source is streaming there.
  virtual bool buffer_waits(unsigned port, VirtualChannel channel) = 0;
  /// Since when a stream has been set up to take frames from there; none if no stream is.
  virtual std::optional<SimTime> listening_since(unsigned port, VirtualChannel channel) const = 0;
};

/// An error that a receiver can be made to see.
struct ReceiverFault {
  const char* name;
  const char* summary;
  LinkError error = LinkError::none;
};

/// The errors that every generation's receiver has.
namespace receiver_fault {
constexpr ReceiverFault reserved_short{"csi2.reserved-short-packet",
                                       "A short packet has a reserved type"};
constexpr ReceiverFault reserved_long{"csi2.reserved-long-packet",
                                      "A long packet has a reserved type"};
constexpr ReceiverFault too_short{"csi2.packet-too-short",
                                  "A packet is shorter than its header says"};
constexpr ReceiverFault short_discarded{"csi2.short-packet-discarded",
                                        "A damaged short packet is discarded"};
constexpr ReceiverFault long_discarded{"csi2.long-packet-discarded",
                                       "A damaged long packet is discarded"};
constexpr ReceiverFault fifo_overflow{"csi2.fifo-overflow",
                                      "The receiver's clock-crossing FIFO overflows"};
constexpr ReceiverFault header{
    "csi2.header-error", "A packet header has an error that ECC cannot mend", LinkError::header};
constexpr ReceiverFault crc{"csi2.crc-error", "A payload's CRC is wrong", LinkError::crc};
constexpr ReceiverFault sync{"csi2.sync-error", "The PHY misses a start of transmission",
                             LinkError::sync};
}  // namespace receiver_fault

/// One CSI-2 port: it locks onto a link that its registers and its PHY suit, and reports errors.
class Csi2Receiver : public RegisterBlock, public Csi2Sink {
 public:
  struct ErrorKind {
    ReceiverFault fault;
    uint32_t status;  ///< The interrupts that it raises.
  };

  virtual const Phy& phy() const = 0;
  /// Fails a check if the driver is about to cut the power under a running PHY.
  void expect_phy_off();
  void announce_buffer();

  bool frame_start(const Csi2Frame& frame) override;
  void frame_end(VirtualChannel channel) override;
  bool buffer_waits(VirtualChannel channel) const override;
  void on_buffer_waiting(std::function<void()> listener) override;

 protected:
  struct Errors {
    std::span<const ErrorKind> kinds;
    uint32_t wrong_lanes;  ///< What a link with another lane count raises.
    uint32_t essential;    ///< The driver must enable one of these.
    Wire interrupt;
  };

  /// `camera` names whatever is plugged in.
  Csi2Receiver(const BlockName& name, Simulation& simulation, std::string camera, unsigned port,
               FrameConsumer& consumer, PowerDomain& domain, const Errors& errors);

  virtual std::optional<Phy::Mismatch> find_mismatch(const Csi2Signal& signal) const = 0;
  // These raise the frame interrupts. False if the event goes no further.
  virtual bool signal_frame_start(unsigned channel) = 0;
  virtual bool signal_frame_end(unsigned channel) = 0;

  std::string child_name(const char* suffix) const;

  unsigned port_;
  PowerDomain& domain_;
  InterruptController errors_;

 private:
  struct ErrorFault {
    FaultPoint point;
    uint32_t status;
    LinkError error;
  };

  /// What the port has seen of one virtual channel since a stream began to listen to it.
  struct Reception {
    SimTime since{};
    bool locked = false;
    std::string stopped_by{};  ///< Why a frame was missed after the driver stopped the port.
  };

  /// Null while no stream listens.
  Reception* reception_of(VirtualChannel channel);
  bool was_stopped(const Reception& reception) const;
  void expect_no_missed_frame(Reception& reception);
  bool locks_onto(const Csi2Frame& frame);
  LinkError inject_errors();

  FrameConsumer& consumer_;
  uint32_t wrong_lanes_;
  uint32_t essential_errors_;
  std::vector<std::function<void()>> listeners_;
  std::map<VirtualChannel, Reception> receptions_;

  Probe phy_powered_{*this, "phy.powered", "1 while the port's PHY is out of reset or shutdown",
                     [this] { return phy().powered() ? 1 : 0; }};
  Check not_running_{*this, "phy.not-running", Basis::required,
                     "The PHY and its controller must be running when the source sends"};
  Check lane_mismatch_{*this, "phy.lanes", Basis::assumed,
                       "The receiver must use the lanes that the source drives"};
  Check tuning_mismatch_{*this, "phy.tuning", Basis::assumed,
                         "The PHY must be tuned for the source's link rate"};
  Check left_on_{*this, "phy.left-on", Basis::assumed, "A PHY is shut down when its stream stops"};
  std::deque<ErrorFault> error_faults_;
};

}  // namespace ipuemu
