#include "init/host_port.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <utility>

#include "common/system.h"

namespace ipuemu::agent {

/// The port appears a moment after its driver, when QEMU has announced it.
void HostPort::connect() {
  constexpr unsigned patience_ms = 30'000;
  for (const uint64_t deadline = now_ms() + patience_ms; now_ms() < deadline; sleep_ms(2)) {
    for (const std::string& name : list_folder("/sys/class/virtio-ports")) {
      name_ = name;
      fd_ = open(("/dev/" + name).c_str(), O_RDWR | O_CLOEXEC | O_NONBLOCK);
      if (fd_ >= 0 && becomes_connected(patience_ms)) return;
    }
  }
  fail("open", ENODEV, "the virtio serial port; the kernel needs CONFIG_VIRTIO_CONSOLE");
}

bool HostPort::becomes_connected(unsigned limit_ms) const {
  for (const uint64_t deadline = now_ms() + limit_ms;; sleep_ms(2)) {
    pollfd port{fd_, 0, 0};
    if (poll(&port, 1, 0) == 0) return true;
    if (now_ms() >= deadline) return false;
  }
}

/// After a suspend, the driver often misses QEMU's word that the host's end is open. Only a new
/// probe asks again.
void HostPort::reconnect() {
  if (becomes_connected(20)) return;
  const std::string device = base_name(real_path("/sys/class/virtio-ports/" + name_ + "/device"));
  take_input();
  close(fd_);
  write_text("/sys/bus/virtio/drivers/virtio_console/unbind", device);
  write_text("/sys/bus/virtio/drivers/virtio_console/bind", device);
  connect();
}

void HostPort::write(std::string_view data) {
  while (!data.empty()) {
    const ssize_t written = ::write(fd_, data.data(), data.size());
    if (written > 0) {
      data.remove_prefix(static_cast<size_t>(written));
      continue;
    }
    pollfd port{fd_, POLLOUT, 0};
    poll(&port, 1, -1);
    if ((port.revents & POLLHUP) != 0) reconnect();
  }
}

void HostPort::take_input() {
  std::array<char, 4096> chunk;
  for (ssize_t size = 0; unread_.size() < protocol::largest_payload &&
                         (size = ::read(fd_, chunk.data(), chunk.size())) > 0;) {
    unread_.append(chunk.data(), static_cast<size_t>(size));
  }
}

std::string HostPort::read() {
  take_input();
  if (unread_.empty()) reconnect();
  return std::exchange(unread_, {});
}

}  // namespace ipuemu::agent
