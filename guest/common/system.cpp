#include "common/system.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <ctime>

namespace ipuemu::agent {

void fail(const std::string& call, int error, const std::string& detail) {
  throw GuestFailure{call, error, detail};
}

void refuse(const std::string& call, const std::string& detail) {
  throw GuestFailure{call, EINVAL, detail, true};
}

File::File(const std::string& path, int flags, unsigned mode)
    : fd_(open(path.c_str(), flags | O_CLOEXEC, mode)) {
  if (fd_ < 0) fail("open", errno, path);
}

File::~File() { close(fd_); }

std::string read_text(const std::string& path) {
  std::string text;
  const int fd = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (fd < 0) return text;
  std::array<char, 16384> chunk;
  for (ssize_t size = 0; (size = read(fd, chunk.data(), chunk.size())) > 0;) {
    text.append(chunk.data(), static_cast<size_t>(size));
  }
  close(fd);
  if (text.ends_with('\n')) text.pop_back();
  return text;
}

bool write_fully(int fd, std::string_view data) {
  while (!data.empty()) {
    const ssize_t written = write(fd, data.data(), data.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) data.remove_prefix(static_cast<size_t>(written));
  }
  return true;
}

void write_text(const std::string& path, std::string_view text) {
  const File file(path, O_WRONLY | O_CREAT | O_TRUNC);
  if (!write_fully(file.fd(), text)) fail("write", errno, path);
}

bool exists(const std::string& path) { return access(path.c_str(), F_OK) == 0; }

std::vector<std::string> list_folder(const std::string& path) {
  std::vector<std::string> names;
  DIR* folder = opendir(path.c_str());
  if (folder == nullptr) return names;
  while (const dirent* entry = readdir(folder)) {
    const std::string_view name = entry->d_name;
    if (name != "." && name != "..") names.emplace_back(name);
  }
  closedir(folder);
  std::sort(names.begin(), names.end());
  return names;
}

std::string real_path(const std::string& path) {
  std::array<char, PATH_MAX> resolved;
  return realpath(path.c_str(), resolved.data()) != nullptr ? resolved.data() : "";
}

std::string base_name(const std::string& path) { return path.substr(path.rfind('/') + 1); }

void sleep_ms(unsigned milliseconds) { usleep(milliseconds * 1000); }

uint64_t now_ns() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  return static_cast<uint64_t>(now.tv_sec * 1'000'000'000 + now.tv_nsec);
}

void Link::send(protocol::Kind kind, std::string payload) const {
  const std::string packet = protocol::to_wire({0, kind, std::move(payload)});
  ::send(socket_, packet.data(), packet.size(), MSG_NOSIGNAL);
}

std::optional<protocol::Message> Link::receive() const {
  static std::array<char, sizeof(protocol::Header) + protocol::largest_payload> buffer;
  ssize_t size = 0;
  // A job that ends with unread messages resets the socket, but its last words still follow.
  do {
    size = recv(socket_, buffer.data(), buffer.size(), 0);
  } while (size < 0 && (errno == EINTR || errno == ECONNRESET));
  if (size <= 0) return std::nullopt;
  std::string packet(buffer.data(), static_cast<size_t>(size));
  return protocol::from_wire(packet);
}

}  // namespace ipuemu::agent
