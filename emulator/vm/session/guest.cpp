#include "vm/session/guest.h"

#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "base/log.h"
#include "base/text.h"
#include "vm/qemu/launch.h"

namespace ipuemu {
namespace {

using namespace std::chrono_literals;
using protocol::Kind;

std::string with_log(const std::string& heading, const std::string& lines) {
  if (trim(lines).empty()) return heading;
  return fmt::format("{}\n{}", heading, lines.substr(0, lines.find_last_not_of('\n') + 1));
}

}  // namespace

Guest::Guest(const BootKit& kit, const GuestOptions& options, const Arguments& devices,
             const Path& directory, std::function<void()> periodic)
    : machine_(kit, options, devices, directory),
      symbolise_(options.symbolise),
      periodic_(std::move(periodic)) {}

JobId Guest::start(Kind kind, std::string request, std::unique_ptr<Job> job) {
  if (request.size() > protocol::largest_payload) {
    throw bad_input("the request to the guest is over {} bytes", protocol::largest_payload);
  }
  const JobId id{static_cast<uint32_t>(jobs_.size() + 1)};
  jobs_[id] = std::move(job);
  send(id, kind, std::move(request));
  return id;
}

void Guest::send(JobId job, Kind kind, std::string payload) {
  (held_for_ ? held_ : outgoing_) +=
      protocol::to_wire({static_cast<uint32_t>(job), kind, std::move(payload)});
  flush();
}

Job::Reply Guest::replier(JobId job) {
  return [this, job](Kind kind, std::string payload) { send(job, kind, std::move(payload)); };
}

void Guest::flush() {
  if (outgoing_.empty()) return;
  const ssize_t sent =
      ::send(machine_.agent_fd(), outgoing_.data(), outgoing_.size(), MSG_NOSIGNAL);
  if (sent > 0) outgoing_.erase(0, static_cast<size_t>(sent));
}

void Guest::read_console() {
  std::array<char, 16384> chunk;
  const ssize_t size = read(machine_.console_fd(), chunk.data(), chunk.size());
  if (size > 0) kernel_.hear_console({chunk.data(), static_cast<size_t>(size)});
  // QEMU holds its end until it exits, so this comes after the console's last word.
  if (size == 0 || (size < 0 && errno == ECONNRESET)) qemu_ended_ = true;
}

void Guest::read_agent() {
  std::array<char, 65536> chunk;
  const ssize_t size = read(machine_.agent_fd(), chunk.data(), chunk.size());
  if (size <= 0) return;
  received_.append(chunk.data(), static_cast<size_t>(size));
  try {
    while (const auto message = protocol::from_wire(received_)) dispatch(*message);
  } catch (const protocol::Malformed& error) {
    die(ExitStatus::infrastructure, error.what());
  }
}

void Guest::dispatch(const protocol::Message& message) {
  if (message.kind == Kind::kernel_log) return kernel_.hear_log(message.payload);
  if (message.kind == Kind::ready) {
    reset_itself_ = ready_ && expecting_ != Expecting::reboot;
    ready_ = true;
    expecting_ = Expecting::nothing;
    for (const auto& [id, job] : jobs_) {
      if (!std::exchange(job->result.finished, true)) job->result.status = 128 + SIGKILL;
    }
    return;
  }
  const auto found = jobs_.find(JobId{message.job});
  if (found == jobs_.end()) throw protocol::Malformed();
  found->second->hear(message, replier(found->first));
  if (held_for_ == found->first && found->second->result.finished) {
    held_for_.reset();
    outgoing_ += std::exchange(held_, {});
  }
}

bool Guest::pump(Clock::time_point deadline) {
  if (qemu_ended_) return false;
  const short agent_events = outgoing_.empty() ? POLLIN : POLLIN | POLLOUT;
  std::vector<pollfd> watched{{machine_.console_fd(), POLLIN, 0},
                              {machine_.agent_fd(), agent_events, 0}};
  std::vector<JobId> senders;
  for (const auto& [id, job] : jobs_) {
    if (job->result.finished) continue;
    job->tick(replier(id));
    if (!job->wants_to_send() || !outgoing_.empty() || held_for_) continue;
    senders.push_back(id);
    watched.push_back(job->source() >= 0 ? pollfd{job->source(), POLLIN, 0}
                                         : pollfd{machine_.agent_fd(), POLLOUT, 0});
  }
  if (!wait_for_events(watched, deadline)) return false;

  if (watched[0].revents != 0) read_console();
  if (watched[1].revents != 0) read_agent();
  flush();
  for (size_t index = 0; index < senders.size(); ++index) {
    if (watched[index + 2].revents != 0) jobs_[senders[index]]->send_more(replier(senders[index]));
  }
  return true;
}

void Guest::wait_until(const std::function<bool()>& done, std::optional<Duration> limit,
                       const std::string& activity) {
  if (death_) throw Error(*death_);
  const Clock::time_point deadline = limit ? Clock::now() + *limit : never;
  while (!done()) {
    if (Clock::now() >= deadline) {
      report_time_out(fmt::format("timed out after {:g} s while {}",
                                  std::chrono::duration<double>(*limit).count(), activity));
    }
    pump(std::min(deadline, Clock::now() + 50ms));
    periodic_();
    check_health();
  }
}

void Guest::wait_for_agent(std::optional<Duration> limit) {
  wait_until([&] { return ready_; }, limit, "the guest booted");
}

void Guest::wait_for_reboot(JobId request, std::optional<Duration> limit) {
  expecting_ = Expecting::reboot;
  kernel_.expect_reboot();
  wait_until([&] { return result(request).finished; }, limit, "the guest rebooted");
}

void Guest::wait_for_power_off(JobId request, std::optional<Duration> limit) {
  expecting_ = Expecting::power_off;
  wait_until([&] { return qemu_ended_ || result(request).finished; }, limit,
             "the guest powered off");
  kernel_.complete_from_console();
  death_ = failure("the guest has been shut down");
}

void Guest::check_health() {
  if (kernel_.crashed()) report_crash();
  if (reset_itself_) {
    die(ExitStatus::guest_crashed,
        "the guest restarted unasked: a triple fault, or a reboot command");
  }
  if (!qemu_ended_) return;
  const int status = machine_.process().wait();
  if (status == 0 && expecting_ == Expecting::power_off) return;
  kernel_.complete_from_console();
  const std::string heading =
      status == 0 ? "the guest powered off unasked" : describe_qemu_end(status);
  die(ExitStatus::infrastructure, with_log(heading, machine_.last_words()));
}

void Guest::die(ExitStatus status, const std::string& message) {
  death_.emplace(status, message);
  throw Error(*death_);
}

std::string Guest::symbolised(const std::string& report) const {
  return symbolise_ ? symbolise_(report) : report;
}

void Guest::collect_panic() {
  const Clock::time_point deadline = Clock::now() + 10s;
  while (!kernel_.halted() && Clock::now() < deadline && pump(Clock::now() + 1s)) continue;
}

void Guest::report_crash() {
  collect_panic();
  const std::string report = symbolised(kernel_.crash_report());
  if (ready_) die(ExitStatus::guest_crashed, with_log("the guest's kernel crashed:", report));
  // A kernel that lacks something the agent needs panics too, but that is no driver's fault.
  const std::string& init_said = kernel_.stray_console_text();
  if (const size_t start = init_said.find("init: "); start != std::string::npos) {
    die(ExitStatus::infrastructure,
        with_log("the guest could not start:", init_said.substr(start)));
  }
  die(ExitStatus::guest_crashed, with_log("the guest's kernel crashed while it booted:", report));
}

void Guest::report_time_out(const std::string& heading) {
  kernel_.complete_from_console();
  const std::string trouble = kernel_.recent_trouble();
  const size_t known_lines = kernel_.log().size();
  bool answers = false;
  if (ready_ && expecting_ == Expecting::nothing) {
    held_for_.reset();
    const protocol::Operation show{protocol::Action::show_blocked_tasks};
    const JobId job = start(Kind::operate, protocol::encode(show), std::make_unique<Job>());
    const Clock::time_point deadline = Clock::now() + 4s;
    while (!result(job).finished && Clock::now() < deadline && pump(deadline)) continue;
    answers = result(job).finished;
  }
  if (!answers) {
    machine_.inject_nmi();
    collect_panic();
    kernel_.complete_from_console();
  }
  const std::string stacks = kernel_.since(known_lines);
  const bool shows_a_task = !answers || stacks.find("Call Trace") != std::string::npos;
  const std::string report = symbolised(trouble + (shows_a_task ? stacks : ""));
  if (answers) throw Error(ExitStatus::timed_out, with_log(heading, report));
  die(ExitStatus::timed_out, with_log(heading + "; its kernel no longer answers", report));
}

}  // namespace ipuemu
