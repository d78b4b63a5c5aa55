#include "init/hotplug.h"

#include <linux/netlink.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cctype>
#include <set>

#include "common/system.h"
#include "init/modules.h"

namespace ipuemu::agent {
namespace {

constexpr const char* listener_mark = "/run/hotplug.pid";

void announce_node(const std::string& major_and_minor) {
  write_text("/run/udev/data/c" + major_and_minor, "I:1\n");
}

std::string value_of(std::string_view key, const std::vector<std::string>& fields) {
  for (const std::string& field : fields) {
    if (field.starts_with(key)) return field.substr(key.size());
  }
  return {};
}

void handle_event(std::string_view event, Modules& modules) {
  if (!event.starts_with("add@")) return;
  const std::vector<std::string> fields = split(event, '\0');
  if (const std::string major = value_of("MAJOR=", fields); !major.empty()) {
    announce_node(major + ":" + value_of("MINOR=", fields));
  }
  if (const std::string alias = value_of("MODALIAS=", fields); !alias.empty()) {
    modules.load_matching(alias);
  }
}

void start_listener(Modules& modules) {
  const int events = socket(AF_NETLINK, SOCK_DGRAM, NETLINK_KOBJECT_UEVENT);
  const int room = 4 << 20;
  setsockopt(events, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room);
  const sockaddr_nl kernel_events{AF_NETLINK, 0, 0, 1};
  if (bind(events, reinterpret_cast<const sockaddr*>(&kernel_events), sizeof kernel_events) != 0) {
    fail("listen for uevents", errno);
  }
  if (const pid_t listener = fork(); listener != 0) {
    return write_text(listener_mark, std::to_string(listener));
  }
  // The job that started it ends when its socket closes.
  for (int fd = STDERR_FILENO + 1; fd < events + 64; ++fd) {
    if (fd != events) close(fd);
  }
  for (std::array<char, 4096> event;;) {
    const ssize_t size = recv(events, event.data(), event.size(), 0);
    try {
      if (size > 0) handle_event({event.data(), static_cast<size_t>(size)}, modules);
    } catch (const GuestFailure& failure) {
      write_text("/dev/kmsg", "<3>hotplug: " + failure.call + " " + failure.detail + " failed\n");
    }
  }
}

bool load_for_new_devices(Modules& modules, std::set<std::string>& seen) {
  bool loaded = false;
  for (const char* bus : {"pci", "platform", "auxiliary", "i2c"}) {
    const std::string folder = std::string("/sys/bus/") + bus + "/devices/";
    for (const std::string& name : list_folder(folder)) {
      if (!seen.insert(folder + name).second || exists(folder + name + "/driver")) continue;
      const std::string modalias =
          value_of("MODALIAS=", split(read_text(folder + name + "/uevent"), '\n'));
      if (!modalias.empty()) loaded = modules.load_matching(modalias) || loaded;
    }
  }
  return loaded;
}

/// Running, or in an uninterruptible wait, as within a probe's delays.
bool is_busy(const std::string& task_status) {
  return task_status.find(") R ") != std::string::npos ||
         task_status.find(") D ") != std::string::npos;
}

bool background_is_busy() {
  for (const std::string& task : list_folder("/proc")) {
    if (std::isdigit(task[0]) == 0) continue;
    const std::string status = read_text("/proc/" + task + "/stat");
    if (status.find("(kworker") != std::string::npos && is_busy(status)) return true;
  }
  const std::string listener = read_text(listener_mark);
  return !listener.empty() && is_busy(read_text("/proc/" + listener + "/stat"));
}

}  // namespace

void wait_for_devices() {
  for (const uint64_t deadline = now_ms() + 10'000; background_is_busy() && now_ms() < deadline;) {
    sleep_ms(10);
  }
  for (const std::string folder : {"/sys/class/video4linux/", "/sys/bus/media/devices/"}) {
    for (const std::string& name : list_folder(folder)) {
      announce_node(read_text(folder + name + "/dev"));
    }
  }
}

void forget_listener() { unlink(listener_mark); }

void load_drivers() {
  Modules modules;
  for (const std::string& name : split(read_text("/etc/modules"), '\n')) {
    modules.load_unless_blacklisted(name);
  }
  std::set<std::string> seen;
  while (load_for_new_devices(modules, seen)) continue;
  if (!exists(listener_mark)) {
    start_listener(modules);
    while (load_for_new_devices(modules, seen)) continue;
  }
  wait_for_devices();
}

}  // namespace ipuemu::agent
