#include "machine/vfio/server.h"

#include <sys/socket.h>
#include <unistd.h>

#include <cstring>

#include "base/log.h"
#include "base/socket.h"

namespace ipuemu::vfio {
namespace {

// A client that stops reading replies for this long is dropped.
constexpr timeval send_timeout{.tv_sec = 10, .tv_usec = 0};

std::vector<Fd> take_descriptors(msghdr& header) {
  std::vector<Fd> descriptors;
  for (cmsghdr* part = CMSG_FIRSTHDR(&header); part != nullptr; part = CMSG_NXTHDR(&header, part)) {
    if (part->cmsg_level != SOL_SOCKET || part->cmsg_type != SCM_RIGHTS) continue;
    for (size_t at = 0; CMSG_LEN(at) < part->cmsg_len; at += sizeof(int)) {
      int descriptor = -1;
      std::memcpy(&descriptor, CMSG_DATA(part) + at, sizeof descriptor);
      descriptors.emplace_back(descriptor);
    }
  }
  return descriptors;
}

}  // namespace

Server::Server(PciDevice& device, SharedRam& ram, Path path)
    : device_(device), ram_(ram), path_(std::move(path)), listener_(listen_on(path_)) {}

Server::~Server() { unlink(path_.c_str()); }

std::array<int, 2> Server::descriptors() {
  if (!client_) return {listener_.get(), -1};
  return {client_.get(), connection_->interrupts().unmask_descriptor()};
}

bool Server::serve() {
  if (!client_) {
    client_ = Fd(accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC));
    if (!client_) return false;
    setsockopt(client_.get(), SOL_SOCKET, SO_SNDTIMEO, &send_timeout, sizeof send_timeout);
    log_debug("a client has connected to {}", path_.string());
    connection_.emplace(device_, ram_);
    return true;
  }
  try {
    std::optional<Message> message = receive();
    // Messages go first: the posted write that lowered INTx came before the end of its interrupt.
    if (!message) return connection_ && connection_->interrupts().take_unmask_event();
    send(connection_->handle(std::move(*message)));
    return true;
  } catch (const Malformed&) {
    disconnect();
    throw;
  }
}

std::optional<Message> Server::receive() {
  for (;;) {
    const std::span<std::byte> space = framer_.space();
    iovec buffer{space.data(), space.size()};
    alignas(cmsghdr) std::array<char, CMSG_SPACE((most_descriptors + 1) * sizeof(int))> control{};
    msghdr header{};
    header.msg_iov = &buffer;
    header.msg_iovlen = 1;
    header.msg_control = control.data();
    header.msg_controllen = control.size();
    const ssize_t count = recvmsg(client_.get(), &header, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
    if (count < 0 && (errno == EAGAIN || errno == EINTR)) return std::nullopt;
    if (count <= 0) {
      if (framer_.inside_message()) throw Malformed("the connection ended in the middle of it");
      disconnect();
      return std::nullopt;
    }
    if (auto message = framer_.received(static_cast<size_t>(count), take_descriptors(header))) {
      return message;
    }
  }
}

void Server::send(std::span<const std::byte> bytes) {
  while (!bytes.empty()) {
    const ssize_t count = ::send(client_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) return disconnect();
    bytes = bytes.subspan(static_cast<size_t>(count));
  }
}

void Server::disconnect() {
  log_debug("the client has left {}", path_.string());
  connection_.reset();
  framer_ = {};
  client_.close();
  // The next client is a machine that has just been switched on.
  device_.bus_reset();
}

}  // namespace ipuemu::vfio
