#pragma once

#include "messages/psys.h"
#include "runtime/syscom.h"

namespace ipuemu::firmware::psys {

/// Sends replies in order, each after its delay, and spoils them when a fault says so.
class Replies {
 public:
  Replies(Host host, const QueueSetup& queue);

  /// The reply to `command`, with its type, length and token filled in.
  static Reply to(const Header& command);

  /// Sends nothing that the message map does not ask for, except an error.
  void send(Reply reply, uint8_t message_map, std::chrono::nanoseconds delay);
  /// Puts what is due into the queue. Call at the end of each handler, and at Timer::reply.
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
  std::deque<Pending> pending_;
  bool spoiled_ = false;
};

}  // namespace ipuemu::firmware::psys
