#include "vm/session/serial_console.h"

#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>

#include "base/files.h"
#include "vm/session/kernel_log.h"

namespace ipuemu {

SerialConsole::End SerialConsole::converse(const std::function<void()>& periodic) {
  // Keys are read ahead of a guest that takes none, so that the quit key still works.
  constexpr size_t most_unsent = 1 << 20;
  while (!halted_) {
    const short port_events = unsent_.empty() ? POLLIN : POLLIN | POLLOUT;
    std::array<pollfd, 2> watched{
        {{port_, port_events, 0}, {unsent_.size() < most_unsent ? input_ : -1, POLLIN, 0}}};
    wait_for_events(watched, Clock::now() + Duration(200));
    if (watched[0].revents != 0 && !pass_output()) return End::closed;
    if (watched[1].revents != 0 && !take_input()) return End::quit_key;
    if (!unsent_.empty()) {
      const ssize_t sent = send(port_, unsent_.data(), unsent_.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
      if (sent > 0) unsent_.erase(0, static_cast<size_t>(sent));
    }
    periodic();
  }
  return End::panic;
}

bool SerialConsole::pass_output() {
  std::array<char, 16384> chunk;
  const ssize_t size = recv(port_, chunk.data(), chunk.size(), MSG_DONTWAIT);
  if (size <= 0) return size < 0 && errno == EAGAIN;
  const std::string_view text(chunk.data(), static_cast<size_t>(size));
  write_all(output_, text);
  for_each_line(line_, text, [this](const std::string& line) { watch_line(line); });
  return true;
}

bool SerialConsole::take_input() {
  std::array<char, 4096> chunk;
  const ssize_t size = read(input_, chunk.data(), chunk.size());
  if (size <= 0) {
    input_ = -1;
    return true;
  }
  const std::string_view keys(chunk.data(), static_cast<size_t>(size));
  unsent_ += keys;
  return keys.find(quit_key) == std::string_view::npos;
}

void SerialConsole::watch_line(std::string_view line) {
  // A distribution's console gives no level, and the kernel's line may follow a prompt.
  for (size_t at = line.find('['); at != std::string_view::npos; at = line.find('[', at + 1)) {
    const std::optional<KernelLine> parsed =
        parse_kernel_line("<0>" + std::string(line.substr(at)));
    if (!parsed) continue;
    if (crash_.empty() && begins_crash(*parsed)) crash_ = parsed->text;
    halted_ = halted_ || (!crash_.empty() && parsed->text.starts_with("---[ end Kernel panic"));
    return;
  }
}

}  // namespace ipuemu
