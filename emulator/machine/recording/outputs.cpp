#include "machine/recording/outputs.h"

#include <xxh_x86dispatch.h>

#include <algorithm>
#include <utility>

#include "core/simulation.h"

namespace ipuemu {
namespace {

std::string hash_data(uint64_t hash) { return to_data(std::as_bytes(std::span(&hash, 1))); }

/// Looking for the next event drops cancelled ones from SystemC's heap, whose shape decides the
/// order of events of one time. Done before each input, it no longer matters who else has looked.
void tidy_events(const Simulation& simulation) { simulation.next_event(); }

}  // namespace

void MachineOutputs::attach(Simulation& simulation, bool hold_jobs) {
  simulation_ = &simulation;
  simulation.add_sink(*this);
  simulation.workers().set_witness(this, hold_jobs);
}

void MachineOutputs::settle(SimTime time) {
  simulation_->run_until(time);
  tidy_events(*simulation_);
}

void MachineOutputs::emit(Record record) {
  if (simulation_ == nullptr) return;
  record.time = simulation_->now();
  emit_(std::move(record));
}

void MachineOutputs::intx(uint8_t function, bool level) {
  if (std::exchange(intx_levels_[function], level) == level) return;
  emit({.kind = Record::Kind::intx, .function = function, .value = level ? 1U : 0U});
}

void MachineOutputs::msi(uint8_t function) { emit({Record::Kind::msi, function}); }

void MachineOutputs::wrote(Iova address, std::span<const std::byte> data) {
  const uint64_t hash = XXH3_64bits(data.data(), data.size());
  if (const std::optional<JobNumber> job = WorkerPool::current_job()) {
    // A sum, because strips run in any order.
    const uint64_t placed = XXH3_64bits_withSeed(&hash, sizeof hash, address.value);
    const std::lock_guard lock(mutex_);
    Digest& digest = digests_[*job];
    digest = {digest.hash + placed, digest.bytes + data.size(), std::min(digest.lowest, address)};
    return;
  }
  emit({.kind = Record::Kind::message,
        .address = address.value,
        .value = data.size(),
        .data = data.size() <= Record::longest_plain_message ? to_data(data) : hash_data(hash)});
}

void MachineOutputs::job_ended(JobNumber job, bool delivered) {
  if (delivered && simulation_ != nullptr) {
    tidy_events(*simulation_);
    emit({.kind = Record::Kind::job_done, .value = to_number(job)});
  }
  std::unique_lock lock(mutex_);
  const auto entry = digests_.extract(job);
  lock.unlock();
  if (!entry) return;
  const Digest& digest = entry.mapped();
  emit({.kind = Record::Kind::frame,
        .address = digest.lowest.value,
        .value = digest.bytes,
        .data = hash_data(digest.hash)});
}

void MachineOutputs::record(const TraceRecord& event) {
  if (event.event != "check") return;
  emit({.kind = Record::Kind::check, .data = event.text.substr(0, event.text.find(": "))});
}

}  // namespace ipuemu
