#pragma once

#include <functional>
#include <memory>

#include "core/types.h"

namespace ipuemu {

class Block;

/// A SystemC method process that runs once, after a delay.
class Timer {
 public:
  /// The owner's reset cancels the timer.
  Timer(Block& owner, std::function<void()> action);
  explicit Timer(std::function<void()> action);
  ~Timer();

  /// Replaces any earlier request.
  void start(SimTime delay);
  void cancel();
  bool pending() const;

 private:
  struct Process;
  std::unique_ptr<Process> process_;
};

}  // namespace ipuemu
