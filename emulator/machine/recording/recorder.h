#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "machine/recording/record.h"
#include "platform/pci/host.h"

namespace ipuemu {

struct MachineOptions;
class Simulation;

/// Writes all that is done to a machine, and all that it answers, to `options.recording`. For the
/// simulation's thread. Make it before the machine, which must not outlive it.
class Recorder {
 public:
  /// Throws a bad-input Error.
  explicit Recorder(const MachineOptions& options);
  ~Recorder();

  /// Before the machine is first used. Returns the functions for the guest to use in their place.
  std::vector<PciSlot> attach(Simulation& simulation, std::vector<PciSlot> slots);
  /// Call before doing what the record says, unless that goes through one of those functions. What
  /// may be refused, and has no output, goes into `attempt` and is recorded only if that returns.
  void input(Record record, const std::function<void()>& attempt = {});
  /// Records the stage if it has changed.
  void watch_stage();
  void flush();
  /// Throws Error if the recording cannot go on.
  void check() const;
  /// Records nothing more. Unless it is `whole`, the recording reads as one that was cut short.
  void finish(bool whole);

 private:
  class Function;
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace ipuemu
