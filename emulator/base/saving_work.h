#pragma once

#include <chrono>

namespace ipuemu {

/// Lets a handler of Interrupted save what is finished. While it exists, waits work again, and the
/// program gets this much longer before it is killed. A second signal still kills it at once.
class SavingWork {
 public:
  explicit SavingWork(std::chrono::seconds grace);
  SavingWork(const SavingWork&) = delete;
  SavingWork& operator=(const SavingWork&) = delete;
  ~SavingWork();

 private:
  int signal_;
};

bool was_interrupted();

}  // namespace ipuemu
