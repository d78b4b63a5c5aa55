#pragma once

#include "ipu/isys/dma_stream.h"

namespace ipuemu {

/// The ISYS DMA: routes each frame to the stream that listens for it, and tells the firmware.
class IsysDma : public RegisterBlock, public FrameConsumer {
 public:
  IsysDma(const BlockName& name, Simulation& simulation, DmaWiring wiring);

  void map_into(MmioBus& bus);
  /// The last Bayer frame that was written. Not hardware state, so it outlives the power.
  const std::optional<FrameGeometry>& last_frame() const { return last_frame_; }

  bool frame_start(unsigned port, const Csi2Frame& frame, LinkError error) override;
  void frame_end(unsigned port, VirtualChannel channel) override;
  bool buffer_waits(unsigned port, VirtualChannel channel) override;
  std::optional<SimTime> listening_since(unsigned port, VirtualChannel channel) const override;
  /// The stream that listens there, if any.
  const DmaStream* find(unsigned port, VirtualChannel channel) const;

 private:
  friend class DmaStream;

  struct Unclaimed {
    unsigned port;
    VirtualChannel channel;
    SimTime time;
  };

  void on_reset() override { unclaimed_.reset(); }
  /// The stream for a source that is sending; notes the source if there is none.
  DmaStream* claim(unsigned port, VirtualChannel channel);
  /// For a stream that is being switched off without ever having heard from a source.
  void explain_silence(const DmaStream& stream);
  uint32_t take_event();

  DmaWiring wiring_;
  std::deque<DmaStream> streams_;
  std::optional<Unclaimed> unclaimed_;
  std::optional<FrameGeometry> last_frame_;

  Register event_{*this, "EVENT", IPUFW_DMA_EVENT, {.on_read = [this] { return take_event(); }}};
  Register time_low_{*this, "TIME_LOW", IPUFW_DMA_TIME_LOW, {.writable = 0}};
  Register time_high_{*this, "TIME_HIGH", IPUFW_DMA_TIME_HIGH, {.writable = 0}};

  Check wrong_source_{*this, "isys.wrong-source", Basis::required,
                      "A stream must name the port and virtual channel that its source uses"};
};

}  // namespace ipuemu
