#pragma once

#include <cstring>
#include <deque>
#include <vector>

#include "runtime/host.h"

namespace ipuemu::firmware {

/// A queue as the driver has configured it, and where its two indices are in BAR0.
struct QueueSetup {
  unsigned id;
  QueueConfig config;
  uint32_t read_address;
  uint32_t write_address;
};

/// A ring of tokens in guest memory, with its two indices in the microcontroller's own memory. Each
/// side writes one index; the firmware keeps a copy of both, to see the driver break that rule.
class Ring {
 public:
  Ring(Host host, const QueueSetup& setup);

  unsigned id() const { return id_; }

 protected:
  enum Index : uint32_t { read_index = 0, write_index = 1 };

  /// Takes in the index that the driver owns. False if the ring is broken.
  bool refresh(Index drivers);
  uint32_t used() const { return distance(indices_[read_index], indices_[write_index]); }
  uint32_t distance(uint32_t from, uint32_t to) const;
  Iova slot(uint32_t index) const;
  void set(Index index, uint32_t value);
  void advance(Index index) { set(index, (indices_[index] + 1) % config_.capacity); }

  Host host_;
  unsigned id_;
  QueueConfig config_;
  std::array<uint32_t, 2> addresses_;
  std::array<uint32_t, 2> indices_{};
  /// The driver has corrupted the indices, or the ring's memory is gone. It moves no more.
  bool broken_ = false;
};

/// Commands from the driver.
class InputQueue : public Ring {
 public:
  /// Tokens are overwritten with this byte once read, so that one that was never filled in shows.
  static constexpr std::byte spent{0xff};

  /// `marked` is the offset of a byte that the driver sets in every token.
  InputQueue(Host host, const QueueSetup& setup, uint32_t marked);

  /// Call at each doorbell: only then does the firmware look for new tokens.
  void doorbell();
  /// Call every few hundred milliseconds. A doorbell may be late on a busy guest, so a token that
  /// has waited that long fails a check only once the driver goes on without ringing.
  void watch_for_missed_doorbell();
  /// At shutdown: fails that check if any token has had no doorbell.
  void expect_announced();
  /// Makes the queue look full to the driver from now on.
  void jam();
  bool jammed() const { return jammed_; }

  uint32_t waiting() const { return broken_ ? 0 : used(); }
  /// A waiting token; 0 is the oldest.
  template <class Token>
  std::optional<Token> peek(uint32_t position = 0) {
    if (position >= waiting()) return std::nullopt;
    const auto token = host_.read<Token>(slot(indices_[read_index] + position));
    broken_ = !token;
    return token;
  }
  void pop();

 private:
  /// The write index, if the driver has moved it since the last doorbell.
  std::optional<uint32_t> unannounced() const;
  void report_missed_doorbell() const;

  uint32_t marked_;
  std::optional<uint32_t> at_last_watch_;
  std::optional<uint32_t> overdue_;
  bool jammed_ = false;
};

/// Responses to the driver. What does not fit waits in the firmware.
class OutputQueue : public Ring {
 public:
  static constexpr auto retry_interval = 200us;

  using Ring::Ring;

  template <class Token>
  void push(const Token& token, bool interrupt) {
    const auto bytes = std::as_bytes(std::span(&token, 1));
    push_bytes({{bytes.begin(), bytes.end()}, interrupt});
  }
  /// Moves what fits into the ring. False if something still waits: call again after that interval.
  bool flush();

 private:
  struct Pending {
    std::vector<std::byte> token;
    bool interrupt;
  };

  void push_bytes(Pending pending);

  std::deque<Pending> backlog_;
};

}  // namespace ipuemu::firmware
