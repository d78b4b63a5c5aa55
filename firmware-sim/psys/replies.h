#pragma once

#include "psys/abi.h"
#include "runtime/syscom.h"

namespace ipuemu::firmware::psys {

/// Sends replies in order, each after its delay, and spoils them when a fault says so.
class Replies {
 public:
  /// The owner calls flush() when `timer` expires.
  Replies(Host host, const QueueConfig& config, uint32_t indices_base, unsigned timer);

  /// The reply to `command`, with its type, length and token filled in.
  static Reply to(const Header& command);

  /// Sends nothing that the message map does not ask for, except an error.
  void send(Reply reply, uint8_t message_map, std::chrono::nanoseconds delay);
  /// Puts what is due into the queue. Call at the end of each handler.
  void flush();
  /// A fault has kept a reply from the driver, which may therefore give up without closing.
  bool spoiled() const { return spoiled_; }

 private:
  struct Pending {
    Reply reply;
    bool interrupt;
    std::chrono::nanoseconds due;
  };

  Host host_;
  OutputQueue queue_;
  unsigned timer_;
  std::deque<Pending> pending_;
  bool spoiled_ = false;
};

}  // namespace ipuemu::firmware::psys
