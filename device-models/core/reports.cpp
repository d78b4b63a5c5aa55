#include "core/reports.h"

#include <fmt/core.h>

namespace ipuemu {
namespace {

std::string explain_basis(const Finding& finding) {
  if (finding.basis == Basis::required) {
    return "a Linux driver depends on it, or its headers state it";
  }
  if (finding.basis == Basis::reported) return "someone has seen it on real hardware";
  return fmt::format("ipuemu's own choice; if you know it to be wrong, use --waive {}",
                     finding.check);
}

}  // namespace

const char* basis_name(Basis basis) {
  if (basis == Basis::required) return "required";
  return basis == Basis::reported ? "reported" : "assumed";
}

Declaration firmware_check(std::string name, std::string summary) {
  for (const Basis basis : {Basis::required, Basis::reported, Basis::assumed}) {
    const std::string tag = fmt::format("[{}] ", basis_name(basis));
    if (summary.starts_with(tag)) return {std::move(name), summary.substr(tag.size()), basis};
  }
  return {std::move(name), std::move(summary), Basis::assumed};
}

std::string describe(const Finding& finding) {
  std::string out =
      fmt::format("check {} failed at {:.6f} s", finding.check, seconds(finding.time));
  if (finding.frame) out += fmt::format(", frame {}", to_number(*finding.frame));
  if (!finding.device.empty()) out += ", camera " + finding.device;
  if (finding.count > 1) out += fmt::format(" ({} times)", finding.count);
  out += "\n  ";
  for (const char c : finding.text) out += c == '\n' ? std::string("\n  ") : std::string(1, c);
  out.erase(out.find_last_not_of(" \n") + 1);
  return fmt::format("{}\n  This rule is {}: {}.", out, basis_name(finding.basis),
                     explain_basis(finding));
}

}  // namespace ipuemu
