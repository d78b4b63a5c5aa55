#include "support/bench.h"

namespace ipuemu {

std::string name_for_test(std::string name) {
  for (char& letter : name) {
    if (letter == '.' || letter == '-') letter = '_';
  }
  return name;
}

Bench::Bench(const Simulation::Options& options) : simulation(options) {
  simulation.add_sink(*this);
}

void Bench::TearDown() {
  for (const Finding& finding : simulation.findings()) ADD_FAILURE() << describe(finding);
  std::map<std::string, uint64_t> fired;
  for (const FaultStatus& fault : simulation.faults().status())
    fired[fault.spec.name] += fault.fired;
  for (const auto& [name, count] : fired) EXPECT_NE(count, 0U) << name << " never fired";
}

std::vector<std::string> Bench::take_failed_checks() {
  std::vector<std::string> names;
  for (const Finding& finding : simulation.take_findings()) names.push_back(finding.check);
  return names;
}

std::vector<std::string> Bench::traced(const std::string& event) const {
  std::vector<std::string> texts;
  for (const TraceRecord& record : records_) {
    if (record.event == event) texts.push_back(record.text);
  }
  return texts;
}

int64_t Bench::probe(const std::string& name, const std::string& device) {
  for (const ProbeReading& reading : simulation.read_probes()) {
    if (reading.name == name && (device.empty() || reading.device == device)) return reading.value;
  }
  ADD_FAILURE() << "no probe " << name;
  return -1;
}

}  // namespace ipuemu
