#include "image/scene/film.h"

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <deque>
#include <future>
#include <thread>
#include <utility>

#include "base/log.h"

namespace ipuemu {
namespace {

class Film final : public Scene {
 public:
  Film(size_t count, SimTime period, PictureLoader load)
      : count_(count), period_(period), load_(std::move(load)), first_(load_(0)) {}

  SimTime picture_period() const override { return period_; }
  size_t picture_count() const override { return count_; }

  std::shared_ptr<const Picture> picture_at(SimTime time) const override {
    // The nearest picture, so that a sensor at nearly the film's rate sees each one once.
    const auto index = static_cast<size_t>((std::max(time, SimTime{}) + period_ / 2) / period_);
    std::unique_lock lock(mutex_);
    const Pending wanted = find_or_add(index % count_);
    ahead_ = find_or_add((index + 1) % count_);
    if (!reader_.joinable()) {
      reader_ = std::jthread([this](const std::stop_token& stop) { read_ahead(stop); });
    }
    lock.unlock();
    wake_.notify_one();
    return wanted.get();
  }

 private:
  /// Whichever thread waits for it first decodes it.
  using Pending = std::shared_future<std::shared_ptr<const Picture>>;
  struct Entry {
    size_t index;
    Pending picture;
  };
  /// This picture and the next, for two cameras at different times.
  static constexpr size_t pictures_kept = 4;

  Pending find_or_add(size_t index) const {
    Pending picture;
    if (const auto found = std::ranges::find(recent_, index, &Entry::index);
        found != recent_.end()) {
      picture = found->picture;
      recent_.erase(found);
    } else {
      picture = std::async(std::launch::deferred, [this, index] { return decode(index); });
    }
    recent_.push_back({index, picture});
    if (recent_.size() > pictures_kept) recent_.pop_front();
    return picture;
  }

  std::shared_ptr<const Picture> decode(size_t index) const {
    if (index == 0) return first_;
    try {
      return load_(index);
    } catch (const std::exception& error) {
      if (!warned_.exchange(true)) log_warning("{}; the camera sees black instead", error.what());
      auto black = std::make_shared<Picture>(1, 1, Picture::Channels::grey);
      black->row(0, 0)[0] = 0;
      return black;
    }
  }

  void read_ahead(const std::stop_token& stop) const {
    std::unique_lock lock(mutex_);
    while (wake_.wait(lock, stop, [this] { return ahead_.valid(); })) {
      const Pending next = std::exchange(ahead_, {});
      lock.unlock();
      next.wait();
      lock.lock();
    }
  }

  size_t count_;
  SimTime period_;
  PictureLoader load_;
  std::shared_ptr<const Picture> first_;  ///< Every stream starts with it.
  mutable std::atomic<bool> warned_ = false;
  mutable std::mutex mutex_;
  mutable std::condition_variable_any wake_;
  mutable std::deque<Entry> recent_;
  mutable Pending ahead_;
  mutable std::jthread reader_;
};

}  // namespace

std::shared_ptr<const Scene> film_scene(size_t count, SimTime period, PictureLoader load) {
  return std::make_shared<Film>(count, period, std::move(load));
}

}  // namespace ipuemu
