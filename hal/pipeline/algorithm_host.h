#pragma once

#include <functional>

#include "algorithms/exchange.h"

namespace ipuemu::hal {

/// Where the algorithms run.
class AlgorithmHost {
 public:
  virtual ~AlgorithmHost() = default;
  virtual Exchange& exchange() = 0;
  /// Throws if the algorithms died or hang. The host is of no use after that.
  virtual void step() = 0;
};

using AlgorithmHostMaker = std::function<std::unique_ptr<AlgorithmHost>(const Setup&)>;

/// Runs them in a sandboxed process.
std::unique_ptr<AlgorithmHost> start_algorithm_process(const std::string& program,
                                                       const Setup& setup, Nanoseconds timeout);

/// A frame as the algorithms planned it, and then as the ISP measured it.
struct FramePlan {
  FrameContext context;
  IspParameters parameters;
  bool has_statistics = false;
  Statistics statistics;
};

/// The HAL's side of 3A. It holds the state, so a process that dies is replaced and nothing is
/// lost, and it trusts nothing that the process writes.
class AlgorithmProxy {
 public:
  AlgorithmProxy(AlgorithmHostMaker make_host, const Setup& setup, const State& earlier);

  /// Learns from the statistics in `plan`, then replaces it. Throws if new processes fail too.
  void replan(FramePlan& plan, const FrameRequest& request);
  const State& state() const { return state_; }

 private:
  void exchange(FramePlan& plan, const FrameRequest& request);

  AlgorithmHostMaker make_host_;
  Setup setup_;
  State state_;
  std::unique_ptr<AlgorithmHost> host_;
};

}  // namespace ipuemu::hal
