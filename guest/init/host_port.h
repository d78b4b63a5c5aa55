#pragma once

#include <string>
#include <string_view>

namespace ipuemu::agent {

/// The virtio serial port that leads to the host.
class HostPort {
 public:
  HostPort() { connect(); }

  int fd() const { return fd_; }
  void write(std::string_view data);
  /// What has come since the last call, which may be nothing.
  std::string read();
  bool has_unread() const { return !unread_.empty(); }

 private:
  void connect();
  void reconnect();
  bool becomes_connected(unsigned limit_ms) const;
  void take_input();

  int fd_ = -1;
  std::string name_;
  std::string unread_;
};

}  // namespace ipuemu::agent
