#pragma once

#include "ipu/isys/dma_stream.h"

namespace ipuemu {

/// The ISYS DMA: routes each frame to the stream that listens for it, and tells the firmware.
class IsysDma : public RegisterBlock, public FrameConsumer {
 public:
  struct Wiring {
    Mmu& direct;
    Mmu& snooped;
    std::function<uint32_t()> megahertz;
    const char* clock_advice;  ///< How a driver speeds that clock up.
    /// Runs as a frame starts, and gives its time.
    std::function<uint64_t()> stamp_frame;
    std::function<void()> interrupt_firmware;
    std::function<void(unsigned port)> buffer_waiting;
  };

  IsysDma(const BlockName& name, Simulation& simulation, const Wiring& wiring);

  void map_into(MmioBus& bus);
  /// A bus gate that keeps the driver out.
  MmioBus::Gate firmware_only();
  /// The last Bayer frame that was written. Not hardware state, so it outlives the power.
  const std::optional<FrameGeometry>& last_frame() const { return last_frame_; }

  bool frame_start(unsigned port, const Csi2Frame& frame, LinkError error) override;
  void frame_end(unsigned port, VirtualChannel channel) override;
  bool buffer_waits(unsigned port, VirtualChannel channel) override;
  bool listens_to(unsigned port, VirtualChannel channel) const override;
  /// The stream that listens there, if any.
  const DmaStream* find(unsigned port, VirtualChannel channel) const;

 private:
  struct Unclaimed {
    unsigned port;
    VirtualChannel channel;
    SimTime time;
  };

  void on_reset() override { unclaimed_.reset(); }
  /// The stream for a source that is sending; notes the source if there is none.
  DmaStream* claim(unsigned port, VirtualChannel channel);
  void explain_silence(const DmaStream& stream);
  uint32_t take_event();

  std::function<uint64_t()> stamp_frame_;
  std::deque<DmaStream> streams_;
  std::optional<Unclaimed> unclaimed_;
  std::optional<FrameGeometry> last_frame_;

  Register event_{*this, "EVENT", IPUFW_DMA_EVENT, {.on_read = [this] { return take_event(); }}};
  Register time_low_{*this, "TIME_LOW", IPUFW_DMA_TIME_LOW, {.writable = 0}};
  Register time_high_{*this, "TIME_HIGH", IPUFW_DMA_TIME_HIGH, {.writable = 0}};

  Check wrong_source_{*this, "isys.wrong-source",
                      "A stream must name the port and virtual channel that its source uses"};
};

}  // namespace ipuemu
