#pragma once

// A process can hold one simulation, so each scenario gets a process of its own.

#include <sys/types.h>

#include <functional>
#include <optional>
#include <string>

#include "base/files.h"

namespace ipuemu {

/// A copy of this process that runs one function. The caller must have no other thread. The copy
/// is killed with this object, and when this process ends in any way.
class Worker {
 public:
  /// Hands the parent some output at once, so that it survives a later crash.
  using Emit = std::function<void(std::string_view)>;

  explicit Worker(const std::function<void(const Emit&)>& work);
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  ~Worker();

  struct Outcome {
    std::string output;
    std::optional<std::string> failure;  ///< What it threw, or the signal that killed it.
  };

  /// Becomes readable when the worker has ended.
  int exit_fd() const { return exit_fd_.get(); }
  Outcome wait();
  /// Kills it, and returns the whole lines that it has emitted.
  Outcome abandon();

 private:
  Fd output_;
  Fd error_;
  Fd exit_fd_;
  pid_t pid_ = -1;
};

/// Runs tasks 0 to `count` - 1 in that order, `jobs` at a time. When `done` returns false, the
/// running tasks are killed and no more start. After Ctrl-C, `cut_short` gets what each running
/// task has emitted.
void run_workers(size_t count, unsigned jobs,
                 const std::function<void(size_t task, const Worker::Emit&)>& work,
                 const std::function<bool(size_t task, const Worker::Outcome&)>& done,
                 const std::function<void(size_t task, const Worker::Outcome&)>& cut_short = {});

/// The processors that this process may use.
unsigned processor_count();

}  // namespace ipuemu
