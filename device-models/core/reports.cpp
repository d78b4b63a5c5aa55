#include "core/reports.h"

#include <fmt/core.h>

namespace ipuemu {

std::string describe(const Finding& finding) {
  std::string out =
      fmt::format("check {} failed at {:.6f} s", finding.check, seconds(finding.time));
  if (finding.frame) out += fmt::format(", frame {}", to_number(*finding.frame));
  if (!finding.device.empty()) out += ", camera " + finding.device;
  if (finding.count > 1) out += fmt::format(" ({} times)", finding.count);
  out += "\n  ";
  for (const char c : finding.text) out += c == '\n' ? std::string("\n  ") : std::string(1, c);
  return out;
}

}  // namespace ipuemu
