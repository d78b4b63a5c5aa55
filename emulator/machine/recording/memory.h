#pragma once

// The guest changes its memory at any moment, so under a recording the devices read copies of its
// pages. A copy is brought up to date at its first use in each instant, and only the difference is
// recorded. What the devices write goes to both, so reading it back adds nothing to the file.

#include <array>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "core/guest_memory.h"
#include "machine/recording/record.h"

namespace ipuemu {

/// 8 GiB.
constexpr size_t most_recorded_pages = size_t{1} << 21;

class RecordedMemory {
 public:
  explicit RecordedMemory(std::function<void(const Record&)> emit) : emit_(std::move(emit)) {}

  std::shared_ptr<std::byte> find_page(uint64_t key, const std::shared_ptr<std::byte>& real,
                                       SimTime now);
  static void write(std::byte* page, size_t offset, std::span<const std::byte> data);
  size_t page_count() const { return pages_.size(); }

 private:
  struct Page {
    std::array<std::byte, MemoryTap::page_size> copy{};
    std::byte* real = nullptr;
    SimTime last_read = -1ns;
    std::mutex mutex;  ///< Keeps a worker's two writes together.
  };
  struct Use {
    std::optional<uint64_t> number;  ///< From 1, or 0 where there is no memory.
    SimTime last = -1ns;
  };

  uint64_t number_of(std::byte* real);
  void refresh(uint64_t index, SimTime now);

  std::function<void(const Record&)> emit_;
  std::deque<Page> pages_;
  /// By host address, which stays the same when an IOMMU moves a page on the bus.
  std::unordered_map<const std::byte*, uint64_t> numbers_;
  std::unordered_map<uint64_t, Use> uses_;
};

class ReplayedMemory {
 public:
  /// Pages that are not among these, by their number from 1, are never read and need not be kept.
  void keep_only(std::unordered_set<uint64_t> numbers) { kept_ = std::move(numbers); }
  /// Takes a record before its time. Returns what is wrong with it, if anything.
  const char* expect(Record record);
  /// Applies the records from before `now` that nothing has needed.
  void catch_up(SimTime now);
  /// None if the recording does not know the page; null if there was no memory there.
  std::optional<std::byte*> find_page(uint64_t key, SimTime now);
  /// Stands for every page that is not kept or not known. It is all zeros, and stays so.
  std::byte* blank_page() { return blank_.data(); }
  size_t bytes_waiting() const { return bytes_waiting_; }

 private:
  using Page = std::array<std::byte, MemoryTap::page_size>;
  using Subject = std::pair<Record::Kind, uint64_t>;
  using Waiting = std::unordered_map<uint64_t, std::deque<Record>>;
  struct Found {
    uint64_t key = 0;
    SimTime time = -1ns;
    std::byte* page = nullptr;
  };

  Waiting& waiting(Record::Kind kind) {
    return kind == Record::Kind::page ? uses_due_ : bytes_due_;
  }
  /// Applies the subject's records that are from before `now`, or with `early` that hold by then.
  void apply(const Subject& subject, SimTime now, bool early);
  std::byte* page_at(uint64_t index);

  std::optional<std::unordered_set<uint64_t>> kept_;
  std::vector<std::unique_ptr<Page>> pages_;
  Page blank_{};
  std::unordered_map<uint64_t, uint64_t> uses_;
  Waiting uses_due_;
  Waiting bytes_due_;
  std::deque<std::pair<SimTime, Subject>> order_;
  size_t bytes_waiting_ = 0;
  std::array<Found, 2> last_reads_;  ///< A table walk reads its two levels over and over.
};

}  // namespace ipuemu
