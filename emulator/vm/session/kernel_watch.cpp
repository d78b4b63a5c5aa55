#include "vm/session/kernel_watch.h"

#include <algorithm>
#include <span>

#include "base/log.h"

namespace ipuemu {
namespace {

constexpr size_t most_stray_text = 4096;

}  // namespace

void KernelWatch::hear_log(std::string_view text) {
  for_each_line(partial_log_line_, text, [&](const std::string& raw) {
    std::optional<KernelLine> line = parse_kernel_line(raw);
    if (!line || (completed_until_ && line->time <= *completed_until_)) return;
    log_debug("kernel: {}", raw);
    if (log_.size() < most_kernel_lines) log_.push_back(std::move(*line));
  });
}

void KernelWatch::hear_console(std::string_view text) {
  for_each_line(partial_console_line_, text, [&](const std::string& raw) {
    log_debug("console: {}", raw);
    std::optional<KernelLine> line = parse_kernel_line(raw);
    if (!line) {
      if (stray_.size() < most_stray_text) stray_ += raw + "\n";
      return;
    }
    if (!crash_start_ && begins_crash(*line)) crash_start_ = line->time;
    halted_ = halted_ || line->text.starts_with("---[ end Kernel panic");
    if (console_.size() < most_kernel_lines) console_.push_back(std::move(*line));
  });
}

void KernelWatch::expect_reboot() {
  boot_start_ = log_.size();
  console_.clear();
  completed_until_.reset();
}

void KernelWatch::complete_from_console() {
  const auto forwarded_until =
      log_.size() > boot_start_ ? log_.back().time : std::chrono::microseconds(-1);
  for (const KernelLine& line : console_) {
    if (line.time <= forwarded_until) continue;
    log_.push_back(line);
    completed_until_ = line.time;
  }
}

std::string KernelWatch::crash_report() {
  constexpr long lines_before = 5;
  constexpr long most_lines = 120;
  complete_from_console();
  const auto boot = log_.begin() + static_cast<long>(boot_start_);
  const auto crash = std::find_if(boot, log_.end(), begins_crash);
  const auto first = crash - std::min(lines_before, crash - boot);
  // The panic that follows an oops says nothing new.
  auto last = std::find_if(
      crash, log_.end(), [](const KernelLine& line) { return line.text.starts_with("---[ end "); });
  if (last != log_.end()) ++last;
  return format_kernel_lines({first, first + std::min(most_lines, last - first)});
}

std::string KernelWatch::recent_trouble(size_t most_lines) const {
  std::vector<KernelLine> lines;
  for (const KernelLine& line : std::span(log_).subspan(boot_start_)) {
    if (line.text.starts_with("Run /init")) lines.clear();
    if (line.level <= KernelLevel::warning && !is_harmless(line)) lines.push_back(line);
  }
  const auto count = static_cast<long>(std::min(most_lines, lines.size()));
  return format_kernel_lines({lines.end() - count, lines.end()});
}

std::string KernelWatch::since(size_t index) const {
  return format_kernel_lines(
      {log_.begin() + static_cast<long>(std::min(index, log_.size())), log_.end()});
}

}  // namespace ipuemu
