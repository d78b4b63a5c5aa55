#pragma once

#include <deque>
#include <functional>

#include "isys/pin_rules.h"
#include "isys/responder.h"

namespace ipuemu::firmware::isys {

/// One stream: its commands, its state, and its part of the DMA.
class Stream {
 public:
  /// What a stream must ask of the others.
  struct Neighbours {
    std::function<bool(const StreamPlan&)> source_in_use;
    /// Names memory in use that the extent overlaps; empty if there is none.
    std::function<std::string(const Extent&)> find_overlap;
  };

  Stream(Host host, const Abi& abi, uint8_t id, Responder& responder, Neighbours neighbours);

  /// False while a flush waits for frames: later commands stay in the queue.
  bool takes_commands() const { return state_ != State::flushing; }
  void execute(const Command& command);
  void on_dma_event(uint32_t event, uint64_t timestamp);
  /// At the firmware's shutdown. `close_waits` if a close command is still in the queue.
  void shut_down(bool close_waits);

  bool uses_source_of(const StreamPlan& plan) const;
  std::string find_overlap(const Extent& extent) const;

 private:
  enum class State { closed, open, running, flushing };

  struct Capture {
    Command command;
    BufferSet set;
  };

  static const char* describe(State state);
  bool in_state_for(const Command& command);
  void answer(const Command& command, ErrorReport error = {}, const BufferSet* set = nullptr);
  void open(const Command& command);
  void capture(const Command& command);
  std::optional<Refusal> validate_capture(const Command& command, const BufferSet& set) const;
  void start();
  ErrorReport frame_error(uint32_t event) const;
  /// The error that a fault gives a command, if it fires.
  std::optional<ErrorReport> injected(const Fault& fault, Problem usual) const;
  void stop(const Command& command);
  void finish_capture(uint32_t event, uint64_t timestamp);
  void finish_flush();
  void program_dma() const;
  void enable_dma(bool enable) const;
  uint32_t dma(uint32_t offset) const;

  Host host_;
  const Abi& abi_;
  uint8_t id_;
  Responder& responder_;
  Neighbours neighbours_;
  State state_ = State::closed;
  StreamPlan plan_;
  std::deque<Capture> captures_;
  std::optional<Command> flush_;
};

}  // namespace ipuemu::firmware::isys
