#pragma once

// The agent's few wrappers of system calls. Errors are thrown as GuestFailure.

#include <sys/ioctl.h>

#include <cerrno>
#include <string>
#include <vector>

#include "agent/protocol.h"
#include "util/text.h"

namespace ipuemu::agent {

[[noreturn]] void fail(const std::string& call, int error, const std::string& detail = {});
/// The request names something that the camera does not have.
[[noreturn]] void refuse(const std::string& call, const std::string& detail);

class File {
 public:
  File(const std::string& path, int flags, unsigned mode = 0644);
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File();

  int fd() const { return fd_; }
  /// An ioctl that may fail, as at the end of an enumeration.
  bool ask(unsigned long request, void* argument) const {
    return ioctl(fd_, request, argument) == 0;
  }
  void call(const char* name, unsigned long request, void* argument) const {
    if (!ask(request, argument)) fail(name, errno);
  }

 private:
  int fd_;
};

/// Without the final newline; empty if the file cannot be read.
std::string read_text(const std::string& path);
void write_text(const std::string& path, std::string_view text);
bool write_fully(int fd, std::string_view data);
bool exists(const std::string& path);
/// Sorted; empty if there is no such folder.
std::vector<std::string> list_folder(const std::string& path);
/// Empty if the path leads nowhere.
std::string real_path(const std::string& path);
std::string base_name(const std::string& path);
void sleep_ms(unsigned milliseconds);
uint64_t now_ns();
inline uint64_t now_ms() { return now_ns() / 1'000'000; }

/// A job's line to the host, through the agent's main process.
class Link {
 public:
  explicit Link(int socket) : socket_(socket) {}

  int fd() const { return socket_; }
  void send(protocol::Kind kind, std::string payload = {}) const;
  /// None once the other end has closed.
  std::optional<protocol::Message> receive() const;

 private:
  int socket_;
};

}  // namespace ipuemu::agent
