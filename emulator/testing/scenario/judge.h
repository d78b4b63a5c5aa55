#pragma once

// Turns what a step left behind into problems, and problems into a verdict. No guest is needed.

#include "testing/scenario/frame_judge.h"
#include "vm/session/jobs.h"
#include "vm/session/kernel_log.h"

namespace ipuemu {

using Problems = std::vector<Problem>;

/// Finds the complaints in a kernel log, piece by piece.
class LogJudge {
 public:
  /// Each WARN, and each error or warning that is not expected, allowed or known to be harmless.
  Problems unexpected(std::span<const KernelLine> lines, const Expectation& expect,
                      const Allowance& allowed, const std::vector<Pattern>& harmless = {});

 private:
  /// Short of a WARN, what a kernel says before its first process is about QEMU's machine.
  bool early_boot_ = false;
};

/// The lines of `log` that are missing and those of `not_in_log` that are there.
Problems judge_log(std::span<const KernelLine> lines, const Expectation& expect);
Problems judge_findings(const std::vector<Finding>& findings, const Expectation& expect,
                        const Allowance& allowed);
Problems judge_errno(const std::optional<GuestFailure>& failure, const Expectation& expect);
Problems judge_command(const JobResult& result, const Expectation& expect);
Problems judge_probes(const std::vector<ProbeReading>& readings, const Expectation& expect,
                      const Marks& marks);
Problems judge_faults(const std::vector<FaultStatus>& faults);

/// Tells a leak, which goes on, from a pool that fills.
class GrowthJudge {
 public:
  explicit GrowthJudge(std::map<std::string, int64_t> tolerances = {})
      : tolerances_(std::move(tolerances)) {}

  /// Takes the counters before the first round, and after each.
  void add(const std::vector<ProbeReading>& readings);
  /// A problem for each counter that has grown in every round so far.
  Problems leaks() const;

 private:
  std::map<std::string, int64_t> tolerances_;
  std::vector<std::vector<ProbeReading>> readings_;
};
/// The problem that an Error from a Session stands for.
Problem problem_from(const Error& error);

}  // namespace ipuemu
