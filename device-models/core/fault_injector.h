#pragma once

#include <functional>
#include <map>

#include "core/reports.h"
#include "core/timer.h"

namespace ipuemu {

class Simulation;

/// Holds the armed faults and decides, chance by chance, which of them fire.
class FaultInjector {
 public:
  explicit FaultInjector(Simulation& simulation);

  void declare(const std::string& name, std::string summary);
  void add_spontaneous(std::function<void()> offer) { spontaneous_.push_back(std::move(offer)); }
  const std::map<std::string, std::string>& summaries() const { return summaries_; }

  /// Throws std::invalid_argument if no block declares the fault.
  void arm(const FaultSpec& spec);
  /// Stops the faults of that name, or all of them; their status stays.
  void disarm(const std::string& name = {});
  std::vector<FaultStatus> status() const;

  /// Counts one chance for a fault, and returns the spec that fires on it, if any.
  const FaultSpec* chance(const std::string& name, const std::string& device);
  /// Gives the faults that strike by themselves a chance, once the running process has returned.
  void offer_spontaneous();

 private:
  struct Armed {
    FaultStatus status;
    SimTime not_before{};
    uint64_t random_state = 0;
    bool active = true;
  };

  void run_spontaneous();

  Simulation& simulation_;
  std::map<std::string, std::string> summaries_;
  std::vector<std::function<void()>> spontaneous_;
  std::vector<Armed> armed_;
  Timer spontaneous_timer_{[this] { run_spontaneous(); }};
};

}  // namespace ipuemu
