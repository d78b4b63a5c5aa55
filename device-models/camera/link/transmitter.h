#pragma once

#include "camera/link/frame.h"
#include "core/block.h"

namespace ipuemu {

/// Sends the frames of one virtual channel at the simulation's pace. Part of every source.
class Csi2Transmitter : public Block {
 public:
  /// Called at the start of each frame, which is when a sensor latches its registers.
  using FrameMaker = std::function<Csi2Frame(FrameNumber)>;

  Csi2Transmitter(const BlockName& name, Simulation& simulation, Csi2Sink& sink,
                  VirtualChannel channel, FrameMaker make_frame);

  /// Frame 0 starts after `delay`.
  void start(SimTime delay);
  /// A frame under way is sent to its end.
  void stop();

 private:
  void on_reset() override;
  void frame_due();
  void end_frame();
  void damage(Csi2Frame& frame);

  Csi2Sink& sink_;
  VirtualChannel channel_;
  FrameMaker make_frame_;
  bool streaming_ = false;
  bool in_frame_ = false;
  uint32_t next_frame_ = 0;
  Timer start_timer_{*this, [this] { frame_due(); }};
  Timer end_timer_{*this, [this] { end_frame(); }};

  TraceEvent frame_event_{*this, "csi2.frame", EventKind::normal, "A source started a frame"};
  FaultPoint missing_{*this, "csi2.missing-frame", "The source skips a frame"};
  FaultPoint short_{*this, "csi2.short-frame", "A frame lacks its last `value` lines (16)"};
  FaultPoint long_{*this, "csi2.long-frame", "A frame has `value` lines too many (16)"};
  FaultPoint freeze_{*this, "csi2.freeze", "The source sends no more frames until it is restarted"};
};

}  // namespace ipuemu
