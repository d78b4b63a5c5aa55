#include "camera/link/transmitter.h"

#include <algorithm>
#include <utility>

#include "core/simulation.h"

namespace ipuemu {
namespace {

// In either pace, no two frames share a timestamp and a source cannot flood the kernel with events.
constexpr SimTime shortest_period = 1ms;
constexpr uint32_t most_extra_lines = 4096;

/// A frame that runs on past its height repeats its last line.
class RepeatedLastLine : public LineSource {
 public:
  explicit RepeatedLastLine(Csi2Payload payload) : payload_(std::move(payload)) {}
  void render(uint32_t line, std::span<uint16_t> samples) const override {
    payload_.lines->render(std::min(line, payload_.height - 1), samples);
  }

 private:
  Csi2Payload payload_;
};

}  // namespace

Csi2Transmitter::Csi2Transmitter(const BlockName& name, Simulation& simulation, Csi2Sink& sink,
                                 VirtualChannel channel, FrameMaker make_frame)
    : Block(name, simulation), sink_(sink), channel_(channel), make_frame_(std::move(make_frame)) {
  sink.on_buffer_waiting([this] {
    const bool lockstep = this->simulation().pace() == Pace::lockstep;
    if (lockstep && streaming_ && !start_timer_.pending()) start_timer_.start(0ns);
  });
}

void Csi2Transmitter::start(SimTime delay) {
  streaming_ = true;
  next_frame_ = 0;
  start_timer_.start(delay);
}

void Csi2Transmitter::stop() {
  streaming_ = false;
  start_timer_.cancel();
  simulation().set_frame(device(), std::nullopt);
}

void Csi2Transmitter::on_reset() {
  stop();
  end_frame();
}

void Csi2Transmitter::frame_due() {
  const bool lockstep = simulation().pace() == Pace::lockstep;
  end_frame();
  if (lockstep && !sink_.buffer_waits(channel_)) return;

  const FrameNumber number{next_frame_++};
  simulation().set_frame(device(), number);
  if (freeze_.fires()) {
    stop();
    return;
  }
  Csi2Frame frame = make_frame_(number);
  frame.channel = channel_;
  frame.period = std::max(frame.period, shortest_period);
  frame.readout = std::min(frame.readout, frame.period);
  damage(frame);

  bool taken = false;
  if (!missing_.fires()) {
    frame_event_("frame {} on virtual channel {}, period {:.3f} ms", to_number(number),
                 to_number(channel_), 1e3 * seconds(frame.period));
    in_frame_ = true;
    taken = sink_.frame_start(frame);
  }
  if (lockstep && taken) {
    end_timer_.start(0ns);
    start_timer_.start(shortest_period);
    return;
  }
  // In lockstep too, a frame that reaches no buffer takes its time, or the next would start at
  // once.
  end_timer_.start(frame.readout);
  start_timer_.start(frame.period);
}

void Csi2Transmitter::end_frame() {
  end_timer_.cancel();
  if (std::exchange(in_frame_, false)) sink_.frame_end(channel_);
}

void Csi2Transmitter::damage(Csi2Frame& frame) {
  if (frame.payloads.empty() || frame.payloads.back().height == 0) return;
  Csi2Payload& image = frame.payloads.back();
  if (short_.fires()) {
    image.height -= std::min(image.height, short_.value_or(16));
    frame.damaged = true;
  } else if (long_.fires()) {
    image.lines = std::make_shared<RepeatedLastLine>(image);
    image.height += std::min(long_.value_or(16), most_extra_lines);
    frame.damaged = true;
  }
}

}  // namespace ipuemu
