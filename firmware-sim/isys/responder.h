#pragma once

#include "isys/abi.h"
#include "runtime/syscom.h"

namespace ipuemu::firmware::isys {

/// Sends responses to the driver, and spoils them when a fault says so.
class Responder {
 public:
  /// The owner calls timer() when `timer` expires.
  Responder(Host host, const QueueConfig& config, uint32_t indices_base, unsigned timer);

  /// Sends nothing that the driver's message map does not ask for, except an error.
  void send(Response response, uint32_t message_map, Subscription subscription);
  /// Puts what was sent into the queue. Call at the end of each handler.
  void flush();
  void timer();

 private:
  void spoil(Response& response);

  Host host_;
  OutputQueue queue_;
  unsigned timer_;
  bool held_ = false;
};

}  // namespace ipuemu::firmware::isys
