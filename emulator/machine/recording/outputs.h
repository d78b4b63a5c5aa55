#pragma once

#include <map>
#include <mutex>

#include "core/reports.h"
#include "core/worker_pool.h"
#include "machine/recording/record.h"

namespace ipuemu {

class Simulation;

/// Turns what a machine does into records, in the same way for a recording and for its replay. It
/// must outlive the machine.
class MachineOutputs : private WorkerPool::Witness, private TraceSink {
 public:
  /// `emit` also gets a job_done before each job's result becomes visible.
  explicit MachineOutputs(std::function<void(Record)> emit) : emit_(std::move(emit)) {}

  void attach(Simulation& simulation, bool hold_jobs);
  /// Nothing is emitted from now on.
  void detach() { simulation_ = nullptr; }
  /// Runs all that is due up to `time`, and leaves the kernel as it is before every input.
  void settle(SimTime time);

  void intx(uint8_t function, bool level);
  void msi(uint8_t function);
  /// From any thread.
  void wrote(Iova address, std::span<const std::byte> data);

 private:
  struct Digest {
    uint64_t hash = 0;
    uint64_t bytes = 0;
    Iova lowest{all_ones};
  };

  void emit(Record record);
  void job_ended(JobNumber job, bool delivered) override;
  bool wants(EventKind kind) const override { return kind == EventKind::misuse; }
  void record(const TraceRecord& event) override;

  std::function<void(Record)> emit_;
  Simulation* simulation_ = nullptr;
  std::map<uint8_t, bool> intx_levels_;
  std::mutex mutex_;
  std::map<JobNumber, Digest> digests_;
};

}  // namespace ipuemu
