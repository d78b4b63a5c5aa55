#include "core/worker_pool.h"

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <vector>

namespace ipuemu {

struct WorkerPool::Work {
  size_t strips = 0;
  std::function<void(size_t)> run_strip;
  std::function<void()> finished;
  size_t next = 0;
  size_t running = 0;
  bool abandoned = false;
};

struct WorkerPool::Shared {
  using Lock = std::unique_lock<std::mutex>;

  void run_one_strip(Lock& lock) {
    const std::shared_ptr<Work> work = waiting.front();
    const size_t strip = work->next++;
    if (work->next == work->strips) waiting.pop_front();
    ++work->running;
    lock.unlock();
    work->run_strip(strip);
    lock.lock();
    if (--work->running > 0) return;
    if (work->abandoned) {
      strip_ended.notify_all();
    } else if (work->next == work->strips) {
      finish(work);
    }
  }

  void finish(const std::shared_ptr<Work>& work) {
    done.push_back(work);
    if (wake) wake();
  }

  void serve() {
    Lock lock(mutex);
    for (;;) {
      work_arrived.wait(lock, [this] { return stopping || !waiting.empty(); });
      if (stopping) return;
      run_one_strip(lock);
    }
  }

  std::mutex mutex;
  std::condition_variable work_arrived;
  std::condition_variable strip_ended;
  std::deque<std::shared_ptr<Work>> waiting;
  std::deque<std::shared_ptr<Work>> done;
  std::function<void()> wake;
  std::vector<std::thread> threads;
  bool stopping = false;
};

WorkerPool::Job& WorkerPool::Job::operator=(Job&& other) noexcept {
  abandon();
  pool_ = std::move(other.pool_);
  work_ = std::move(other.work_);
  return *this;
}

void WorkerPool::Job::abandon() {
  if (!work_) return;
  Shared::Lock lock(pool_->mutex);
  work_->abandoned = true;
  std::erase(pool_->waiting, work_);
  std::erase(pool_->done, work_);
  pool_->strip_ended.wait(lock, [this] { return work_->running == 0; });
}

WorkerPool::WorkerPool(unsigned threads) : shared_(std::make_shared<Shared>()) {
  for (unsigned i = 0; i < threads; ++i)
    shared_->threads.emplace_back([this] { shared_->serve(); });
}

WorkerPool::~WorkerPool() {
  {
    const Shared::Lock lock(shared_->mutex);
    shared_->stopping = true;
  }
  shared_->work_arrived.notify_all();
  for (std::thread& thread : shared_->threads) thread.join();
}

WorkerPool::Job WorkerPool::submit(size_t strips, std::function<void(size_t)> run_strip,
                                   std::function<void()> finished) {
  Job job;
  job.pool_ = shared_;
  job.work_ = std::make_shared<Work>(Work{strips, std::move(run_strip), std::move(finished)});
  Shared::Lock lock(shared_->mutex);
  if (strips == 0) {
    shared_->finish(job.work_);
  } else {
    shared_->waiting.push_back(job.work_);
  }
  while (shared_->threads.empty() && !shared_->waiting.empty()) shared_->run_one_strip(lock);
  shared_->work_arrived.notify_all();
  return job;
}

bool WorkerPool::deliver_finished() {
  Shared::Lock lock(shared_->mutex);
  if (shared_->done.empty()) return false;
  const std::shared_ptr<Work> work = shared_->done.front();
  shared_->done.pop_front();
  lock.unlock();
  work->finished();
  return true;
}

void WorkerPool::set_waker(std::function<void()> wake) {
  const Shared::Lock lock(shared_->mutex);
  shared_->wake = std::move(wake);
}

}  // namespace ipuemu
