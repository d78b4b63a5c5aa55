#pragma once

#include "ipu/ipu6/buttress.h"
#include "ipu/isys/dma.h"

namespace ipuemu {

/// The memory between the receivers and the DMA (Intel's "GDA"). It holds pixels while the system's
/// memory sleeps and wakes, and overflows if the driver's watermarks let that take too long.
class PixelBuffer : public RegisterBlock, public FrameConsumer {
 public:
  struct Wiring {
    IsysDma& dma;
    const Ipu6Buttress& buttress;
    std::function<void(unsigned port)> overflowed;
  };

  PixelBuffer(const BlockName& name, Simulation& simulation, const Ipu6Variant& variant,
              Wiring wiring);

  bool frame_start(unsigned port, const Csi2Frame& frame, LinkError error) override;
  void frame_end(unsigned port, VirtualChannel channel) override;
  bool buffer_waits(unsigned port, VirtualChannel channel) override;
  std::optional<SimTime> listening_since(unsigned port, VirtualChannel channel) const override;

 private:
  using Source = std::pair<unsigned, VirtualChannel>;

  /// What one stream pours in while its frame is read out.
  struct Inflow {
    SimTime enabled_at;  ///< Tells this stream from an earlier one of the same source.
    double frame_bytes;
    double bytes_per_second;
  };

  void on_reset() override;
  /// Notes the frame's stream, and forgets those that have stopped. True if it is new.
  bool note_inflow(unsigned port, const Csi2Frame& frame);
  /// Works out the highest fill with the streams and the watermarks as they are.
  void judge();

  Wiring wiring_;
  uint32_t page_bytes_;
  bool enhanced_iwake_;
  std::map<Source, Inflow> inflows_;
  int64_t peak_pages_ = 0;

  Register critical_{*this, "IRQ_CRITICAL_THRESHOLD", IPUFW_GDA_CRITICAL_THRESHOLD};
  Register wake_threshold_{*this, "IWAKE_THRESHOLD", IPUFW_GDA_IWAKE_THRESHOLD};
  Register wake_enable_{*this, "ENABLE_IWAKE", IPUFW_GDA_IWAKE_ENABLE, {.writable = bit(0)}};
  Register open_threshold_{*this, "MEMOPEN_THRESHOLD", IPUFW_GDA_MEMOPEN_THRESHOLD};

  Probe peak_{*this, "isys.pixel-buffer-pages",
              "How many of the IPU6 pixel buffer's 128 pages the running streams can fill",
              [this] { return peak_pages_; }};
  Check watermarks_{*this, "isys.watermarks", Basis::assumed,
                    "LTR, DID and iWake must bring memory back before the pixel buffer is full"};
};

}  // namespace ipuemu
