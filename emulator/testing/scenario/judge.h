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
                      const Allowance& allowed);

 private:
  /// What a kernel says before its first process is about QEMU's machine, not about cameras.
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
/// The problem that an Error from a Session stands for.
Problem problem_from(const Error& error);

/// Whether the problem could belong to one of the bugs, so that the scenario can go on.
bool may_be_known(const Problem& problem, const std::vector<KnownBug>& bugs);
/// Gives the problems their known bugs, and the result its verdict.
void conclude(ScenarioResult& result, const std::vector<KnownBug>& bugs, bool ran_to_end);

}  // namespace ipuemu
