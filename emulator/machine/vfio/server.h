#pragma once

#include <array>

#include "machine/vfio/connection.h"
#include "machine/vfio/framer.h"

namespace ipuemu::vfio {

/// Serves one PCI function on a UNIX socket, to one client after another. It never blocks for long.
class Server {
 public:
  /// Listens at once, and removes the socket when it goes. Throws Error.
  Server(PciDevice& device, SharedRam& ram, Path path);
  ~Server();

  /// The descriptors to poll for input; -1 for one that is not in use.
  std::array<int, 2> descriptors();
  /// Accepts a client, handles one message if it has arrived whole, or unmasks INTx. Returns
  /// whether it did any of these. Throws Malformed, after dropping the client.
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
  std::optional<Connection> connection_;
};

}  // namespace ipuemu::vfio
