#include "testing/scenario/judge.h"

#include <algorithm>
#include <cstring>

#include "base/printable.h"
#include "base/text.h"
#include "testing/report/cause.h"
#include "testing/scenario/errno_name.h"

namespace ipuemu {
namespace {

constexpr size_t output_lines_shown = 10;
constexpr auto message_to_heading = 500ms;

template <class... Args>
Problem missed(fmt::format_string<Args...> format, Args&&... args) {
  return {ProblemKind::expectation, fmt::format(format, std::forward<Args>(args)...)};
}

bool has(const std::vector<std::string>& names, const std::string& name) {
  return std::ranges::count(names, name) > 0;
}

bool says(const KernelLine& line, std::string_view text) {
  return line.text.find(text) != std::string::npos;
}

bool is_warning_heading(const KernelLine& line) { return line.text.starts_with("WARNING: "); }

/// Kernels open a WARN with a rule, with its heading, or with its message just before the heading.
bool begins_warning(std::span<const KernelLine> lines) {
  if (says(lines[0], "[ cut here ]") || is_warning_heading(lines[0])) return true;
  return lines.size() > 1 && is_warning_heading(lines[1]) &&
         lines[0].level == KernelLevel::warning &&
         lines[1].time - lines[0].time < message_to_heading;
}

/// The WARN that begins at the first line, without registers and guesses, and how many lines it
/// has.
std::pair<Problem, size_t> read_warning(std::span<const KernelLine> lines) {
  std::string heading;
  std::string report;
  size_t length = 0;
  for (const KernelLine& line : lines) {
    ++length;
    if (says(line, "---[ end trace")) break;
    if (says(line, "[ cut here ]")) continue;
    const bool is_frame = line.text.starts_with(' ') && says(line, "+0x") && !says(line, " ? ");
    if (heading.empty() && is_warning_heading(line)) {
      heading = line.text;
    } else if (heading.empty() || is_frame) {
      report += "\n  " + line.text;
    }
  }
  return {{ProblemKind::warning, "the kernel warned: " + heading + report}, length};
}

std::optional<int64_t> probe_value(const std::vector<ProbeReading>& readings,
                                   const Measurement& probe) {
  std::optional<int64_t> sum;
  for (const ProbeReading& reading : readings) {
    if (reading.name == probe.name && (probe.device.empty() || reading.device == probe.device)) {
      sum = sum.value_or(0) + reading.value;
    }
  }
  return sum;
}

}  // namespace

Problems LogJudge::unexpected(std::span<const KernelLine> lines, const Expectation& expect,
                              const Allowance& allowed, const std::vector<Pattern>& harmless) {
  std::vector<Pattern> excuses = expect.log;
  for (const auto* more : {&expect.allowed.log, &allowed.log, &harmless})
    excuses.insert(excuses.end(), more->begin(), more->end());
  // A driver may say why it refuses what it is expected to refuse, unless the step spells that out.
  const bool may_complain =
      expect.wants_failure() && expect.log.empty() && expect.allowed.log.empty();
  Problems problems;
  for (size_t i = 0; i < lines.size(); ++i) {
    const KernelLine& line = lines[i];
    if (line.text.starts_with("Linux version ")) early_boot_ = true;
    if (says(line, " as init process")) early_boot_ = false;
    if (line.level > KernelLevel::warning) continue;
    if (begins_warning(lines.subspan(i))) {
      const auto [warning, length] = read_warning(lines.subspan(i));
      const auto is_its_own = [heading = first_line(warning.text)](const Pattern& pattern) {
        return is_signature_of_warning(pattern, heading);
      };
      if (std::ranges::none_of(excuses, is_its_own)) problems.push_back(warning);
      i += length - 1;
    } else if (!early_boot_ && !may_complain && !any_found_in(excuses, line.text) &&
               !is_harmless(line)) {
      const std::string text = "the kernel logged: " + line.text;
      if (std::ranges::count(problems, text, &Problem::text) == 0) {
        problems.push_back({ProblemKind::log, text});
      }
    }
  }
  return problems;
}

Problems judge_log(std::span<const KernelLine> lines, const Expectation& expect) {
  const auto find = [&](const Pattern& pattern) {
    return std::ranges::find_if(
        lines, [&](const KernelLine& line) { return pattern.found_in(line.text); });
  };
  Problems problems;
  for (const Pattern& pattern : expect.log) {
    if (find(pattern) == lines.end())
      problems.push_back(missed("the kernel did not log '{}'", pattern.text));
  }
  for (const Pattern& pattern : expect.not_in_log) {
    if (const auto line = find(pattern); line != lines.end()) {
      problems.push_back({ProblemKind::log, "the kernel logged: " + line->text});
    }
  }
  return problems;
}

Problems judge_findings(const std::vector<Finding>& findings, const Expectation& expect,
                        const Allowance& allowed) {
  Problems problems;
  for (const Finding& finding : findings) {
    if (has(expect.checks, finding.check) || has(expect.allowed.checks, finding.check) ||
        has(allowed.checks, finding.check)) {
      continue;
    }
    problems.push_back({ProblemKind::check, std::string(trim(describe(finding)))});
  }
  for (const std::string& check : expect.checks) {
    if (std::ranges::count(findings, check, &Finding::check) == 0) {
      problems.push_back(missed("the check {} was not violated, but was expected to be", check));
    }
  }
  return problems;
}

Problems judge_errno(const std::optional<GuestFailure>& failure, const Expectation& expect) {
  const auto fits = [&](int wanted) {
    if (!failure) return wanted == 0;
    if (wanted != any_errno) return wanted != 0 && wanted == failure->error;
    // Numbers such as ENOTSUPP's are the kernel's own, and must not reach a program.
    return failure->error > 0 && strerrorname_np(failure->error) != nullptr &&
           failure->call != "wait for frame" && !failure->bad_request;
  };
  if (std::ranges::any_of(expect.errnos, fits)) return {};
  if (!expect.wants_failure()) return {missed("{}", describe(*failure))};
  std::vector<std::string> names;
  names.reserve(expect.errnos.size());
  for (const int number : expect.errnos)
    names.push_back(number == any_errno ? "an error from the driver" : errno_name(number));
  return {missed("{}; expected {}", failure ? describe(*failure) : "the step succeeded",
                 join(names, " or "))};
}

Problems judge_command(const JobResult& result, const Expectation& expect) {
  const std::string output = result.output + result.errors;
  const std::string tail = prefix_lines("  ", last_lines(output, output_lines_shown));
  const std::string evidence = tail.empty() ? "" : "\n" + tail.substr(0, tail.size() - 1);
  Problems problems;
  if (!expect.status.holds(result.status)) {
    problems.push_back(missed("the command ended with status {}; expected {}{}", result.status,
                              describe(expect.status), evidence));
  }
  for (const Pattern& pattern : expect.output) {
    if (!pattern.found_in(output)) {
      problems.push_back(missed("the command did not print '{}'{}", pattern.text, evidence));
    }
  }
  return problems;
}

Problems judge_probes(const std::vector<ProbeReading>& readings, const Expectation& expect,
                      const Marks& marks) {
  Problems problems;
  for (const Measurement& probe : expect.probes) {
    const std::string name = probe.device.empty() ? probe.name : probe.device + "/" + probe.name;
    const std::optional<int64_t> value = probe_value(readings, probe);
    if (!value) {
      problems.push_back(missed("this board has no probe {}", name));
    } else if (probe.mark.empty()) {
      if (probe.range.holds(static_cast<double>(*value))) continue;
      problems.push_back(
          missed("probe {} is {}; expected {}", name, *value, describe(probe.range)));
    } else {
      const int64_t change = *value - probe_value(marks.at(probe.mark).probes, probe).value_or(0);
      if (probe.range.holds(static_cast<double>(change))) continue;
      problems.push_back(missed("probe {} changed by {} since mark '{}'; expected {}", name, change,
                                probe.mark, describe(probe.range)));
    }
  }
  return problems;
}

Problems judge_faults(const std::vector<FaultStatus>& faults) {
  Problems problems;
  for (const FaultStatus& fault : faults) {
    if (fault.fired > 0) continue;
    problems.push_back(
        {ProblemKind::fault, fmt::format("the fault {} never fired; it had {} chances",
                                         fault.spec.name, fault.chances)});
  }
  return problems;
}

void GrowthJudge::add(const std::vector<ProbeReading>& readings) { readings_.push_back(readings); }

Problems GrowthJudge::leaks() const {
  Problems problems;
  for (const auto& [name, tolerance] : tolerances_) {
    const Measurement counter{name, "", {}, ""};
    if (!probe_value(readings_.front(), counter)) {
      problems.push_back(missed("this board has no probe {}", name));
      continue;
    }
    std::vector<std::string> steps;
    for (size_t round = 1; round < readings_.size(); ++round) {
      const int64_t growth = probe_value(readings_[round], counter).value_or(0) -
                             probe_value(readings_[round - 1], counter).value_or(0);
      if (growth > tolerance) steps.push_back(std::to_string(growth));
    }
    if (steps.size() + 1 < readings_.size()) continue;
    problems.push_back(
        missed("{} grows in every round: by {}\n  Look for memory that these steps take and never "
               "give back.",
               name, join(steps, ", ")));
  }
  return problems;
}

Problem problem_from(const Error& error) {
  const std::string text(trim(error.what()));
  const bool crashed = error.status() == ExitStatus::guest_crashed;
  if (!crashed && error.status() != ExitStatus::timed_out) return {ProblemKind::emulator, text};

  // The first line must name the cause: what the kernel said, and the innermost module's function.
  std::string complaint;
  std::string place;
  for (const std::string& raw : split(text, '\n')) {
    const std::string line(trim(raw.starts_with('[') ? raw.substr(raw.find(']') + 1) : raw));
    if (crashed && complaint.empty() && begins_crash({KernelLevel::alert, {}, line}))
      complaint = " " + line;
    if (place.empty() && Pattern{"+0x*/0x* [*]"}.found_in(line) && !line.starts_with('?')) {
      const std::string function = line.substr(0, line.find("+0x"));
      place = ", in " + function.substr(function.find_last_of(": ") + 1);
    }
  }
  const std::string_view heading = first_line(text);
  const bool memory = any_found_in({{"KFENCE"}, {"KASAN"}, {"BUG * (*): "}}, complaint);
  return {!crashed ? ProblemKind::hang
          : memory ? ProblemKind::memory
                   : ProblemKind::oops,
          fmt::format("{}{}{}{}", heading, complaint, place, text.substr(heading.size()))};
}

}  // namespace ipuemu
