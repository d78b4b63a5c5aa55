#pragma once

#include <gmock/gmock.h>

#include "core/simulation.h"

namespace ipuemu {

/// "dma.stale-lines" as "dma_stale_lines".
std::string name_for_test(std::string name);

/// A fixture with a simulation that records its trace. Declare the blocks under test as members.
class Bench : public testing::Test, private TraceSink {
 protected:
  explicit Bench(const Simulation::Options& options = {});

  /// Ends elaboration, which sockets need before their first use.
  void SetUp() override { simulation.run_for(0ns); }
  /// A test that breaks a rule takes the finding; any other fails it. So does a fault that
  /// was injected and never fired.
  void TearDown() override;

  /// The names of the checks that failed since the last call.
  std::vector<std::string> take_failed_checks();
  /// The texts of the recorded events of that name.
  std::vector<std::string> traced(const std::string& event) const;
  int64_t probe(const std::string& name, const std::string& device = {});
  void inject(const FaultSpec& spec) { simulation.faults().arm(spec); }

  Simulation simulation;

 private:
  bool wants(EventKind /*kind*/) const override { return true; }
  void record(const TraceRecord& record) override { records_.push_back(record); }

  std::vector<TraceRecord> records_;
};

}  // namespace ipuemu
