#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>

namespace ipuemu {

/// Counts a pool's jobs from 0.
enum class JobNumber : uint64_t {};

/// Runs pixel work in strips, off the simulation's thread.
class WorkerPool {
  struct Work;
  struct Shared;

 public:
  /// Owns submitted work. Dropping it abandons the work: once that returns, no strip is running and
  /// `finished` is never called.
  class Job {
   public:
    Job() = default;
    Job(Job&& other) noexcept = default;
    Job& operator=(Job&& other) noexcept;
    ~Job() { abandon(); }

   private:
    friend class WorkerPool;
    void abandon();

    std::shared_ptr<Shared> pool_;
    std::shared_ptr<Work> work_;
  };

  /// Follows the jobs for a recording or a replay. So that memory does not depend on the host's
  /// speed, an abandoned job then still runs all its strips.
  class Witness {
   public:
    virtual ~Witness() = default;
    /// Every strip has run. If `delivered`, the job's `finished` comes next.
    virtual void job_ended(JobNumber job, bool delivered) = 0;
  };

  explicit WorkerPool(unsigned threads);
  ~WorkerPool();

  /// Calls `run_strip` with each of 0..strips-1, in any order and on any thread, and later
  /// `finished` from deliver_finished().
  [[nodiscard]] Job submit(size_t strips, std::function<void(size_t)> run_strip,
                           std::function<void()> finished);
  /// Calls `finished` for one job that is done; false if there is none.
  bool deliver_finished();
  /// Waits until every strip that was submitted has run. It delivers nothing.
  void wait_for_strips();
  /// `wake` is called from a worker whenever deliver_finished() has something to do.
  void set_waker(std::function<void()> wake);

  /// With `hold`, deliver_finished() takes only the jobs that are released, and waits for them.
  void set_witness(Witness* witness, bool hold);
  /// A job that is yet to be submitted is released when it is.
  void release(JobNumber job);
  /// The job whose strip the calling thread runs.
  static std::optional<JobNumber> current_job();

 private:
  std::shared_ptr<Shared> shared_;
};

}  // namespace ipuemu
