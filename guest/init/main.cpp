// The guest's init: mounts the system, then starts jobs for the host and relays their messages.

#include <fcntl.h>
#include <poll.h>
#include <sys/mount.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdio>

#include "agent/early_modules.h"
#include "init/host_port.h"
#include "init/jobs.h"
#include "init/modules.h"

namespace ipuemu::agent {
namespace {

using protocol::Kind;
using protocol::Message;

void mount_at(const char* source, const std::string& target, const char* type,
              unsigned long flags = 0) {
  mkdir(target.c_str(), 0755);
  if (mount(source, target.c_str(), type, flags, nullptr) != 0) {
    fail("mount", errno, std::string(type) + " on " + target);
  }
}

void mount_system() {
  mount_at("proc", "/proc", "proc");
  mount_at("sysfs", "/sys", "sysfs");
  mount_at("devtmpfs", "/dev", "devtmpfs");
  mount_at("devpts", "/dev/pts", "devpts");
  mkdir("/dev/shm", 01777);
  // This is a convenience that a user's own kernel may lack.
  mount("debugfs", "/sys/kernel/debug", "debugfs", 0, nullptr);
  if (exists("/proc/sys/kernel/modprobe")) write_text("/proc/sys/kernel/modprobe", "/init");

  Modules modules;
  for (const char* name : early_modules) {
    modules.load(name);
  }
  mount_at("/dev/vda", "/usr", "erofs", MS_RDONLY);
  mount_at("/dev/vdb", modules.folder() + "/kernel", "erofs", MS_RDONLY);
  mount_at("/dev/vdc", "/opt/ipuemu", "erofs", MS_RDONLY);
  if (exists("/etc/hide-firmware")) mount_at("tmpfs", "/usr/lib/firmware", "tmpfs");
}

int run_job(const Link& host, const Message& start) {
  try {
    if (start.kind == Kind::execute) {
      return execute(host, protocol::decode<protocol::Execute>(start.payload));
    }
    if (start.kind == Kind::capture) {
      capture(host, protocol::decode<protocol::Capture>(start.payload));
    } else if (start.kind == Kind::receive_files) {
      receive_files(host);
    } else if (start.kind == Kind::send_files) {
      send_files(host, start.payload);
    } else {
      operate(host, protocol::decode<protocol::Operation>(start.payload));
    }
    return 0;
  } catch (const GuestFailure& failure) {
    host.send(Kind::failure, protocol::encode(failure));
    return 1;
  }
}

class Agent {
 public:
  [[noreturn]] void serve() {
    send({0, Kind::ready});
    for (;;) {
      std::vector<pollfd> watched{{port_.fd(), POLLIN, 0}, {kernel_log_.fd(), POLLIN, 0}};
      for (const Job& job : jobs_) watched.push_back({job.link.fd(), POLLIN, 0});
      poll(watched.data(), watched.size(), port_.has_unread() ? 0 : -1);
      // Backwards, because a job that has ended leaves the list.
      for (size_t index = jobs_.size(); index-- > 0;) {
        if (watched[index + 2].revents != 0) relay(index);
      }
      if (watched[1].revents != 0) forward_kernel_log();
      if (watched[0].revents != 0 || port_.has_unread()) read_from_host();
    }
  }

 private:
  struct Job {
    uint32_t id;
    pid_t process;
    Link link;
  };

  void send(const Message& message) { port_.write(protocol::to_wire(message)); }

  void forward_kernel_log() {
    for (ssize_t size = 0; (size = read(kernel_log_.fd(), chunk_.data(), chunk_.size())) > 0;) {
      send({0, Kind::kernel_log, std::string(chunk_.data(), static_cast<size_t>(size))});
    }
  }

  void read_from_host() {
    received_ += port_.read();
    while (auto message = protocol::from_wire(received_)) handle(std::move(*message));
  }

  void handle(Message message) {
    if (message.kind <= Kind::operate) return start(message);
    const auto job = std::find_if(jobs_.begin(), jobs_.end(),
                                  [&](const Job& known) { return known.id == message.job; });
    if (job == jobs_.end()) return;
    if (message.kind == Kind::kill) {
      kill(job->process, SIGKILL);
      kill(-job->process, SIGKILL);
    } else {
      job->link.send(message.kind, std::move(message.payload));
    }
  }

  void start(const Message& message) {
    if (message.kind == Kind::operate &&
        protocol::decode<protocol::Operation>(message.payload).action ==
            protocol::Action::flush_log) {
      return finish(message.job, 0);
    }
    std::array<int, 2> ends{};
    socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data());
    const pid_t process = fork();
    if (process == 0) {
      setsid();
      _exit(run_job(Link(ends[1]), message));
    }
    close(ends[1]);
    if (process > 0) return jobs_.push_back({message.job, process, Link(ends[0])});
    send({message.job, Kind::failure, protocol::encode(GuestFailure{"fork", errno})});
    close(ends[0]);
    finish(message.job, 1);
  }

  void relay(size_t index) {
    const Job job = jobs_[index];
    if (auto message = job.link.receive()) {
      message->job = job.id;
      return send(*message);
    }
    // The socket closes with the job's other files. Closing a video node can take long, or hang.
    int status = 0;
    if (waitpid(job.process, &status, WNOHANG) == 0) return sleep_ms(1);
    close(job.link.fd());
    jobs_.erase(jobs_.begin() + static_cast<long>(index));
    finish(job.id, shell_status(status));
    while (jobs_.empty() && waitpid(-1, nullptr, WNOHANG) > 0) continue;  // Orphans.
  }

  void finish(uint32_t job, int32_t status) {
    forward_kernel_log();
    send({job, Kind::finished, protocol::encode(status)});
  }

  HostPort port_;
  File kernel_log_{"/proc/kmsg", O_RDONLY | O_NONBLOCK};
  std::vector<Job> jobs_;
  std::string received_;
  std::array<char, protocol::data_chunk> chunk_{};
};

}  // namespace
}  // namespace ipuemu::agent

int main(int argc, char** argv) {
  using namespace ipuemu::agent;
  try {
    // The kernel also runs this program in place of modprobe, as "/init -q -- ALIAS".
    if (getpid() != 1) {
      if (argc != 4 || std::string_view(argv[1]) != "-q") return 2;
      return Modules().load_matching(argv[3]) ? 0 : 1;
    }
    mount_system();
    Agent().serve();
  } catch (const ipuemu::GuestFailure& failure) {
    std::fprintf(stderr, "init: %s %s: %s\n", failure.call.c_str(), failure.detail.c_str(),
                 std::strerror(failure.error));
    return 1;
  }
}
