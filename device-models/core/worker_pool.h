#pragma once

#include <functional>
#include <memory>

namespace ipuemu {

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

  explicit WorkerPool(unsigned threads);
  ~WorkerPool();

  /// Calls `run_strip` with each of 0..strips-1, in any order and on any thread, and later
  /// `finished` from deliver_finished().
  [[nodiscard]] Job submit(size_t strips, std::function<void(size_t)> run_strip,
                           std::function<void()> finished);
  /// Calls `finished` for one job that is done; false if there is none.
  bool deliver_finished();
  /// `wake` is called from a worker whenever deliver_finished() has something to do.
  void set_waker(std::function<void()> wake);

 private:
  std::shared_ptr<Shared> shared_;
};

}  // namespace ipuemu
