#pragma once

// Commands to a running `ipuemu shell` or `ipuemu serve`, through a socket in its private folder.

#include <memory>

#include "base/process.h"

namespace ipuemu {

class DeviceServer;
struct Stage;

constexpr const char* live_commands =
    "inject SPEC | clear [FAULT] | faults | probes | scene NAME|FILE | brightness X | "
    "temperature KELVIN | flicker HZ | distance METRES";

class LiveControl {
 public:
  LiveControl(DeviceServer& devices, std::shared_ptr<Stage> stage, const Path& directory);
  ~LiveControl();

  const Path& socket() const { return socket_; }
  /// Readable when a client waits.
  int fd() const { return listener_.get(); }
  /// Answers the clients that are waiting, if any are.
  void serve_waiting();

 private:
  std::string execute(const Arguments& words);
  void change_stage(const std::string& setting, const std::string& value);

  DeviceServer& devices_;
  std::shared_ptr<Stage> stage_;
  Path socket_;
  Fd listener_;
};

/// The control sockets of this user's running machines.
std::vector<Path> find_control_sockets();
/// Returns the answer, or throws the Error that the machine gave.
std::string send_live_command(const Path& socket, const Arguments& words);

}  // namespace ipuemu
