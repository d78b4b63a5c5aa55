#include "core/worker_pool.h"

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <set>
#include <thread>
#include <vector>

namespace ipuemu {

namespace {

thread_local std::optional<JobNumber> job_of_this_thread;

}  // namespace

struct WorkerPool::Work {
  JobNumber number{};
  size_t strips = 0;
  std::function<void(size_t)> run_strip;
  std::function<void()> finished;
  size_t next = 0;
  size_t running = 0;
  bool abandoned = false;
  bool delivered = false;

  bool complete() const { return next == strips && running == 0; }
};

struct WorkerPool::Shared {
  using Lock = std::unique_lock<std::mutex>;

  void run_one_strip(Lock& lock) {
    const std::shared_ptr<Work> work = waiting.front();
    const size_t strip = work->next++;
    if (work->next == work->strips) waiting.pop_front();
    ++work->running;
    ++running;
    lock.unlock();
    job_of_this_thread = work->number;
    work->run_strip(strip);
    job_of_this_thread.reset();
    lock.lock();
    --running;
    if (--work->running > 0) return;
    if (!work->abandoned && work->complete()) finish(work);
    strip_ended.notify_all();
  }

  /// Takes the next job to deliver out of `done`; null if there is none.
  std::shared_ptr<Work> take_done(Lock& lock) {
    std::shared_ptr<Work> work = done.empty() || hold ? nullptr : done.front();
    const auto is_released = [this](const auto& one) { return released.erase(one->number) != 0; };
    if (const auto found = std::ranges::find_if(held, is_released); found != held.end()) {
      work = *found;
      held.erase(found);
      strip_ended.wait(lock, [&] { return work->complete(); });
    }
    std::erase(done, work);
    return work;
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
  size_t running = 0;
  bool stopping = false;
  uint64_t submitted = 0;

  Witness* witness = nullptr;
  bool hold = false;
  std::vector<std::shared_ptr<Work>> held;
  std::set<JobNumber> released;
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
  const bool witnessed = pool_->witness != nullptr && !work_->delivered;
  if (witnessed) pool_->strip_ended.wait(lock, [this] { return work_->complete(); });
  work_->abandoned = true;
  std::erase(pool_->held, work_);
  std::erase(pool_->waiting, work_);
  std::erase(pool_->done, work_);
  pool_->strip_ended.wait(lock, [this] { return work_->running == 0; });
  lock.unlock();
  if (witnessed) pool_->witness->job_ended(work_->number, false);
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
  Shared::Lock lock(shared_->mutex);
  job.work_ = std::make_shared<Work>(
      Work{JobNumber{shared_->submitted++}, strips, std::move(run_strip), std::move(finished)});
  if (shared_->hold) shared_->held.push_back(job.work_);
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
  const std::shared_ptr<Work> work = shared_->take_done(lock);
  if (!work) return false;
  work->delivered = true;
  lock.unlock();
  if (shared_->witness != nullptr) shared_->witness->job_ended(work->number, true);
  work->finished();
  return true;
}

void WorkerPool::wait_for_strips() {
  Shared::Lock lock(shared_->mutex);
  shared_->strip_ended.wait(lock,
                            [this] { return shared_->waiting.empty() && shared_->running == 0; });
}

void WorkerPool::set_waker(std::function<void()> wake) {
  const Shared::Lock lock(shared_->mutex);
  shared_->wake = std::move(wake);
}

void WorkerPool::set_witness(Witness* witness, bool hold) {
  const Shared::Lock lock(shared_->mutex);
  shared_->witness = witness;
  shared_->hold = hold;
}

void WorkerPool::release(JobNumber job) {
  const Shared::Lock lock(shared_->mutex);
  shared_->released.insert(job);
}

std::optional<JobNumber> WorkerPool::current_job() { return job_of_this_thread; }

}  // namespace ipuemu
