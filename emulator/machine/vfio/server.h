#pragma once

#include <functional>

#include "machine/vfio/framer.h"
#include "machine/vfio/session.h"

namespace ipuemu::vfio {

/// Serves one PCI function on a UNIX socket, to one client after another. It never blocks for long.
class Server {
 public:
  /// Listens at once, and removes the socket when it goes. Throws Error.
  Server(PciDevice& device, SharedRam& ram, Path path);
  ~Server();

  /// The descriptor to poll for input.
  int descriptor() const { return client_ ? client_.get() : listener_.get(); }
  /// Accepts a client, or handles one message if it has arrived whole. Returns whether it did
  /// either. Throws Malformed, after dropping the client.
  bool serve();

 private:
  std::optional<Message> receive();
  void send(std::span<const std::byte> bytes);
  void disconnect();

  PciDevice& device_;
  SharedRam& ram_;
  Path path_;
  Fd listener_;
  Fd client_;
  Framer framer_;
  std::optional<Session> session_;
};

}  // namespace ipuemu::vfio
