#include "base/socket.h"

#include <sys/socket.h>
#include <sys/un.h>

#include <cerrno>

#include "base/error.h"

namespace ipuemu {
namespace {

using SocketCall = int (*)(int, const sockaddr*, socklen_t);

Fd open_socket(const Path& path, SocketCall bind_or_connect, int flags) {
  sockaddr_un address{AF_UNIX, {}};
  if (path.native().copy(address.sun_path, sizeof address.sun_path) == sizeof address.sun_path) {
    errno = ENAMETOOLONG;
    return {};
  }
  Fd socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | flags, 0));
  if (socket &&
      bind_or_connect(socket.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) != 0) {
    return {};
  }
  return socket;
}

}  // namespace

Fd listen_on(const Path& path) {
  Fd socket = open_socket(path, bind, SOCK_NONBLOCK);
  if (!socket || listen(socket.get(), 16) != 0) {
    throw failure("cannot listen on {}: {}", path.string(), last_error());
  }
  return socket;
}

Fd connect_to(const Path& path) { return open_socket(path, connect, 0); }

}  // namespace ipuemu
