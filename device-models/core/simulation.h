#pragma once

#include <map>
#include <memory>

#include "core/fault_injector.h"
#include "core/reports.h"
#include "core/worker_pool.h"

namespace ipuemu {

class Block;
class Probe;

/// The SystemC kernel and everything that its blocks share. One exists at a time, and only one
/// thread uses it. Build every block first, then call run_until(); destroy the blocks first.
class Simulation {
 public:
  struct Options {
    Pace pace = Pace::realtime;
    Seed seed{};
    unsigned worker_threads = 0;  ///< With none, pixel work runs inside the call that submits it.
  };

  explicit Simulation(const Options& options);
  ~Simulation();

  Pace pace() const { return options_.pace; }
  Seed seed() const { return options_.seed; }
  WorkerPool& workers() { return workers_; }
  FaultInjector& faults() { return faults_; }

  SimTime now() const;
  /// Runs everything due up to and including `time`, finished pixel work too.
  void run_until(SimTime time);
  void run_for(SimTime duration) { run_until(now() + duration); }
  std::optional<SimTime> next_event() const;

  /// Tells checks and faults which frame a camera has reached; none once it has stopped.
  void set_frame(const std::string& device, std::optional<FrameNumber> frame);
  /// The frame of `device`, or the latest of any camera if `device` is empty.
  std::optional<FrameNumber> frame(const std::string& device) const;

  void add_sink(TraceSink& sink) { sinks_.push_back(&sink); }
  bool traces(EventKind kind) const;
  void trace(const TraceRecord& record);

  void report(Finding finding);
  const std::vector<Finding>& findings() const { return findings_; }
  std::vector<Finding> take_findings();

  /// Runs the checks that hold only while no client uses a camera.
  void audit_idle();
  Catalog catalog() const;
  std::vector<ProbeReading> read_probes() const;
  std::vector<RegisterCoverage> register_coverage() const;

 private:
  friend class Block;
  friend class Check;
  friend class Probe;
  friend class TraceEvent;
  struct Kernel;

  Options options_;
  std::unique_ptr<Kernel> kernel_;
  WorkerPool workers_;
  FaultInjector faults_;
  std::vector<Block*> blocks_;
  std::vector<const Probe*> probes_;
  std::vector<TraceSink*> sinks_;
  std::vector<Finding> findings_;
  std::map<std::string, Declaration> checks_;
  std::map<std::string, std::string> event_summaries_;
  std::map<std::string, FrameNumber> frames_;
  std::string latest_camera_;
};

}  // namespace ipuemu
