#include "machine/server/device_server.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>

#include <atomic>
#include <csignal>
#include <deque>
#include <future>
#include <mutex>
#include <thread>

#include "base/error.h"
#include "base/log.h"
#include "machine/firmware/library.h"
#include "machine/hardware/fault_spec.h"
#include "machine/hardware/machine.h"
#include "machine/recording/recorder.h"
#include "machine/trace/event_log.h"
#include "machine/trace/timeline.h"
#include "machine/trace/trace_file.h"
#include "machine/vfio/server.h"

namespace ipuemu {
namespace {

using Clock = std::chrono::steady_clock;

/// In real time the guest needs a core, or it queues its buffers late; in lockstep it mostly waits.
/// More than a few threads gain nothing on one frame.
unsigned worker_count(Pace pace) {
  const unsigned cores = std::max(std::thread::hardware_concurrency(), 2U);
  return std::min(pace == Pace::realtime ? cores - 1 : cores, 4U);
}

/// Threads that start while this exists leave signals to the others.
class BlockedSignals {
 public:
  BlockedSignals() {
    sigset_t blocked;
    sigfillset(&blocked);
    pthread_sigmask(SIG_BLOCK, &blocked, &before_);
  }
  ~BlockedSignals() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

 private:
  sigset_t before_{};
};

}  // namespace

/// The simulation's thread. It keeps simulated time level with the wall clock, which is also the
/// guest's, and sleeps until a message, a finished frame, a request or the next event.
class DeviceServer::Loop {
 public:
  Loop(const MachineOptions& options, const Path& socket_dir) : libraries_(options.firmware) {
    const BlockedSignals blocked;
    machine_.emplace(options.board, options.stage,
                     Simulation::Options{options.pace, options.seed, worker_count(options.pace)},
                     firmware_for(options.board, libraries_));
    simulation().add_sink(timeline);
    simulation().add_sink(event_log_);
    if (!options.trace_file.empty()) {
      simulation().add_sink(trace_file_.emplace(options.trace_file, simulation().catalog()));
    }
    std::vector<PciSlot> slots = machine_->slots();
    if (!options.recording.empty()) slots = recorder_.emplace(options).attach(simulation(), slots);
    for (const FaultSpec& fault : options.faults) inject(fault);
    for (const auto& [address, device] : slots) {
      const Path path = socket_dir / fmt::format("{:02x}.{}.sock", address.slot, address.function);
      servers_.emplace_back(*device, ram_, path);
      endpoints.push_back({address, device->identity().multifunction, path});
    }
    simulation().workers().set_waker([this] { wake(); });
    thread_ = std::thread([this] { run(); });
  }

  ~Loop() {
    stopping_ = true;
    wake();
    thread_.join();
    if (recorder_) recorder_->finish(true);
  }

  Simulation& simulation() { return machine_->simulation(); }
  SimTime now() const { return Clock::now() - start_; }

  void inject(const FaultSpec& spec) {
    const auto arm = [&] { machine_->inject(spec); };
    recorder_ ? recorder_->input({.kind = Record::Kind::inject, .data = to_string(spec)}, arm)
              : arm();
  }
  void record(Record input) {
    if (recorder_) recorder_->input(std::move(input));
  }

  template <class Action>
  auto call(Action action) {
    std::packaged_task<decltype(action())()> task(std::move(action));
    auto result = task.get_future();
    {
      const std::lock_guard lock(mutex_);
      requests_.emplace_back(
          [task = std::make_shared<decltype(task)>(std::move(task))] { (*task)(); });
    }
    wake();
    return result.get();
  }

  std::optional<std::string> failure() const {
    const std::lock_guard lock(mutex_);
    return failure_;
  }

  std::vector<Endpoint> endpoints;
  Timeline timeline;
  std::atomic<bool> has_findings = false;

 private:
  void wake() const { eventfd_write(wakeup_.get(), 1); }

  void run() {
    prctl(PR_SET_TIMERSLACK, 1000);
    while (!stopping_) {
      try {
        step();
      } catch (const vfio::Malformed& error) {
        fail(fmt::format("dropped a vfio-user client for a malformed message: {}", error.what()));
      } catch (const std::exception& error) {
        fail(fmt::format("the device models failed: {}", error.what()));
        if (recorder_) recorder_->finish(false);
        servers_.clear();
        broken_ = true;
      }
    }
  }

  void step() {
    std::vector<pollfd> inputs{{wakeup_.get(), POLLIN, 0}};
    for (vfio::Server& server : servers_) {
      for (const int descriptor : server.descriptors()) inputs.push_back({descriptor, POLLIN, 0});
    }
    wait_for(inputs);
    catch_up();
    for (size_t index = 1; index < inputs.size(); index += 2) {
      const bool ready = (inputs[index].revents | inputs[index + 1].revents) != 0;
      if (ready && servers_[index / 2].serve()) catch_up();
    }
    if (inputs[0].revents != 0) run_requests();
    has_findings = !simulation().findings().empty();
    if (recorder_) recorder_->check();
  }

  void wait_for(std::vector<pollfd>& inputs) {
    constexpr SimTime longest_sleep = 200ms;
    const SimTime next =
        broken_ ? SimTime::max() : simulation().next_event().value_or(SimTime::max());
    const SimTime sleep = std::clamp(next - now(), 0ns, longest_sleep);
    const timespec timeout{0, sleep.count()};
    const bool quiet = ppoll(inputs.data(), inputs.size(), &timeout, nullptr) == 0;
    if (!quiet || sleep < longest_sleep || broken_) return;
    if (trace_file_) trace_file_->flush();
    if (recorder_) recorder_->flush();
  }

  void catch_up() {
    if (!broken_) simulation().run_until(now());
  }

  void run_requests() {
    eventfd_t count = 0;
    eventfd_read(wakeup_.get(), &count);
    std::unique_lock lock(mutex_);
    const auto requests = std::exchange(requests_, {});
    lock.unlock();
    for (const auto& request : requests) {
      request();
      if (recorder_) recorder_->watch_stage();
      catch_up();
    }
  }

  void fail(const std::string& why) {
    const std::lock_guard lock(mutex_);
    if (!failure_) failure_ = why;
  }

  const Clock::time_point start_ = Clock::now();
  Fd wakeup_{eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)};
  FirmwareLibraries libraries_;
  std::optional<Recorder> recorder_;
  EventLog event_log_;
  std::optional<TraceFile> trace_file_;
  std::optional<Machine> machine_;
  vfio::SharedRam ram_;
  std::deque<vfio::Server> servers_;
  bool broken_ = false;

  mutable std::mutex mutex_;
  std::vector<std::function<void()>> requests_;
  std::optional<std::string> failure_;
  std::atomic<bool> stopping_ = false;
  std::thread thread_;
};

DeviceServer::DeviceServer(const MachineOptions& options, const Path& socket_dir)
    : loop_(std::make_unique<Loop>(options, socket_dir)) {}

DeviceServer::~DeviceServer() = default;

const std::vector<Endpoint>& DeviceServer::endpoints() const { return loop_->endpoints; }

void DeviceServer::run(const std::function<void()>& action) { loop_->call(action); }

void DeviceServer::inject(const FaultSpec& spec) {
  run([&] { loop_->inject(spec); });
}

void DeviceServer::clear_faults(const std::string& name) {
  run([&] {
    loop_->record({.kind = Record::Kind::clear_faults, .data = name});
    loop_->simulation().faults().disarm(name);
  });
}

std::vector<FaultStatus> DeviceServer::fault_status() {
  return loop_->call([&] { return loop_->simulation().faults().status(); });
}

void DeviceServer::audit_idle() {
  run([&] {
    loop_->record({Record::Kind::audit});
    loop_->simulation().audit_idle();
    loop_->has_findings = !loop_->simulation().findings().empty();
  });
}

std::vector<Finding> DeviceServer::take_findings() {
  return loop_->call([&] {
    loop_->has_findings = false;
    return loop_->simulation().take_findings();
  });
}

bool DeviceServer::has_findings() { return loop_->has_findings; }

std::vector<ProbeReading> DeviceServer::read_probes() {
  return loop_->call([&] { return loop_->simulation().read_probes(); });
}

std::vector<RegisterCoverage> DeviceServer::register_coverage() {
  return loop_->call([&] { return loop_->simulation().register_coverage(); });
}

std::vector<TraceRecord> DeviceServer::timeline() {
  return loop_->call([&] { return loop_->timeline.records(); });
}

void DeviceServer::mark(const std::string& source, const std::string& event,
                        const std::string& text) {
  run([&] {
    Simulation& simulation = loop_->simulation();
    simulation.trace({simulation.now(), EventKind::normal, source, event, text});
  });
}

SimTime DeviceServer::now() const { return loop_->now(); }

std::optional<std::string> DeviceServer::failure() const { return loop_->failure(); }

}  // namespace ipuemu
