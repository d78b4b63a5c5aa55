#include "vm/session/kernel_log.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "base/text.h"

namespace ipuemu {
namespace {

bool skip(std::string_view& text, std::string_view expected) {
  if (!text.starts_with(expected)) return false;
  text.remove_prefix(expected.size());
  return true;
}

bool read_number(std::string_view& text, uint32_t& number) {
  while (skip(text, " ")) continue;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  text.remove_prefix(static_cast<size_t>(end - text.data()));
  return error == std::errc();
}

}  // namespace

std::optional<KernelLine> parse_kernel_line(std::string_view line) {
  uint32_t priority = 0;
  uint32_t whole = 0;
  uint32_t fraction = 0;
  if (!(skip(line, "<") && read_number(line, priority) && skip(line, ">[") &&
        read_number(line, whole) && skip(line, ".") && read_number(line, fraction) &&
        skip(line, "]"))) {
    return std::nullopt;
  }
  // With CONFIG_PRINTK_CALLER, the task follows in brackets of its own.
  if (line.starts_with('[')) line.remove_prefix(std::min(line.find(']'), line.size() - 1) + 1);
  skip(line, " ");
  while (line.ends_with('\r')) line.remove_suffix(1);
  return KernelLine{static_cast<KernelLevel>(priority & 7),
                    std::chrono::seconds(whole) + std::chrono::microseconds(fraction),
                    std::string(line)};
}

void for_each_line(std::string& partial, std::string_view text,
                   const std::function<void(const std::string&)>& handle) {
  constexpr size_t longest_line = 4096;
  for (const char c : text) {
    if (c == '\n') {
      handle(partial);
      partial.clear();
    } else if (partial.size() < longest_line) {
      partial += c;
    }
  }
}

std::string format_kernel_lines(const std::vector<KernelLine>& lines) {
  std::string text;
  for (const KernelLine& line : lines) {
    text += fmt::format("[{:5}.{:06}] {}\n", line.time.count() / 1'000'000,
                        line.time.count() % 1'000'000, line.text);
  }
  return text;
}

bool begins_crash(const KernelLine& line) {
  constexpr std::array<std::string_view, 6> openings{
      "BUG: ", "BUG ", "Oops: ", "kernel BUG at ", "general protection fault", "Kernel panic - "};
  return line.level <= KernelLevel::warning &&
         std::any_of(openings.begin(), openings.end(),
                     [&](std::string_view opening) { return line.text.starts_with(opening); });
}

bool is_harmless(const KernelLine& line) {
  static const std::vector<Pattern> harmless{
      {"module is from the staging directory"},
      {"supply * not found, using dummy regulator"},
      {"loading out-of-tree module taints kernel"},
      {"module verification failed"},
      {"callbacks suppressed"},
      {"hrtimer: interrupt took"},
      {"clocksource:"},
      {"TSC found unstable"},
      {"sched: DL replenish lagged"},
      {"sched: RT throttling activated"},
      {"workqueue: * hogged CPU"},
  };
  return any_found_in(harmless, line.text);
}

}  // namespace ipuemu
