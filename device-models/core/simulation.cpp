#include "core/simulation.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "core/block.h"
#include "core/kernel_time.h"

// libsystemc refers to sc_main, though only its own main() would call it.
int sc_main(int /*argc*/, char* /*argv*/[]) { return 1; }

namespace ipuemu {
namespace {

std::vector<Declaration> declarations(const std::map<std::string, std::string>& summaries) {
  std::vector<Declaration> out;
  out.reserve(summaries.size());
  for (const auto& [name, summary] : summaries) out.push_back({name, summary});
  return out;
}

}  // namespace

/// SystemC elaborates once per context, so each simulation brings a context of its own.
struct Simulation::Kernel {
  Kernel() {
    if (std::exchange(in_use, true)) throw std::logic_error("two simulations at once");
    sc_core::sc_curr_simcontext = &context;
    sc_core::sc_set_time_resolution(1, sc_core::SC_NS);
    sc_core::sc_report_handler::set_actions(sc_core::SC_ID_NO_SC_START_ACTIVITY_,
                                            sc_core::SC_DO_NOTHING);
  }
  ~Kernel() {
    // Looking for the next event frees the cancelled ones, which the context would leak.
    sc_core::sc_pending_activity_at_future_time(&context);
    in_use = false;
  }

  /// Puts the library's own context back, after ours has gone.
  struct Restore {
    ~Restore() { sc_core::sc_curr_simcontext = original; }
    sc_core::sc_simcontext* original = sc_core::sc_get_curr_simcontext();
  };

  static inline bool in_use = false;
  Restore restore;
  sc_core::sc_simcontext context;
  bool started = false;
};

Simulation::Simulation(const Options& options)
    : options_(options),
      kernel_(std::make_unique<Kernel>()),
      workers_(options.worker_threads),
      faults_(*this) {}

Simulation::~Simulation() = default;

SimTime Simulation::now() const { return from_kernel_time(sc_core::sc_time_stamp()); }

void Simulation::run_until(SimTime time) {
  if (!std::exchange(kernel_->started, true)) sc_core::sc_start(sc_core::SC_ZERO_TIME);
  for (;;) {
    while (sc_core::sc_pending_activity_at_current_time()) sc_core::sc_start(sc_core::SC_ZERO_TIME);
    if (workers_.deliver_finished()) continue;
    if (now() >= time) return;
    sc_core::sc_start(to_kernel_time(std::min(time, next_event().value_or(time)) - now()));
  }
}

std::optional<SimTime> Simulation::next_event() const {
  if (!sc_core::sc_pending_activity()) return std::nullopt;
  return now() + from_kernel_time(sc_core::sc_time_to_pending_activity());
}

void Simulation::set_frame(const std::string& device, std::optional<FrameNumber> frame) {
  if (!frame) {
    frames_.erase(device);
    return;
  }
  frames_[device] = *frame;
  latest_camera_ = device;
  faults_.offer_spontaneous();
}

std::optional<FrameNumber> Simulation::frame(const std::string& device) const {
  const auto found = frames_.find(device.empty() ? latest_camera_ : device);
  if (found == frames_.end()) return std::nullopt;
  return found->second;
}

bool Simulation::traces(EventKind kind) const {
  return std::ranges::any_of(sinks_, [kind](const TraceSink* sink) { return sink->wants(kind); });
}

void Simulation::trace(const TraceRecord& record) {
  for (TraceSink* sink : sinks_) {
    if (sink->wants(record.kind)) sink->record(record);
  }
}

void Simulation::report(Finding finding) {
  const auto earlier = std::ranges::find_if(findings_, [&](const Finding& other) {
    return other.check == finding.check && other.device == finding.device;
  });
  if (earlier != findings_.end()) {
    ++earlier->count;
  } else {
    findings_.push_back(std::move(finding));
  }
}

std::vector<Finding> Simulation::take_findings() { return std::exchange(findings_, {}); }

void Simulation::audit_idle() {
  for (Block* block : blocks_) block->audit_idle();
}

Catalog Simulation::catalog() const {
  std::map<std::string, std::string> probes;
  for (const Probe* probe : probes_) probes[probe->name()] = probe->summary();
  std::vector<Declaration> checks;
  checks.reserve(checks_.size());
  for (const auto& entry : checks_) checks.push_back(entry.second);
  return {std::move(checks), declarations(faults_.summaries()), declarations(event_summaries_),
          declarations(probes)};
}

std::vector<ProbeReading> Simulation::read_probes() const {
  std::vector<ProbeReading> readings;
  readings.reserve(probes_.size());
  for (const Probe* probe : probes_) readings.push_back(probe->read());
  return readings;
}

std::vector<RegisterCoverage> Simulation::register_coverage() const {
  std::vector<RegisterCoverage> coverage;
  for (const Block* block : blocks_) block->add_coverage(coverage);
  return coverage;
}

}  // namespace ipuemu
