#pragma once

#include "isys/messages.h"

namespace ipuemu::firmware::isys {

/// Sends responses to the driver, and spoils them when a fault says so.
class Responder {
 public:
  Responder(Host host, const Abi& abi, const QueueSetup& queue);

  /// Sends nothing that the driver has not asked for, except an error.
  void send(Response response, const Subscriptions& subscriptions);
  /// Puts what was sent into the queue. Call at the end of each handler.
  void flush();
  /// Call at Timer::reply.
  void resume();

 private:
  void spoil(Response& response, Abi::Spelling& type);

  Host host_;
  const Abi& abi_;
  OutputQueue queue_;
  bool held_ = false;
};

}  // namespace ipuemu::firmware::isys
