#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ipuemu {

enum class KernelLevel { emergency, alert, critical, error, warning, notice, info, debug };

struct KernelLine {
  KernelLevel level = KernelLevel::info;
  std::chrono::microseconds time{};  ///< Since the guest's boot.
  std::string text;
};

/// Reads "<3>[    1.204113] text", as the console and syslog() give it.
std::optional<KernelLine> parse_kernel_line(std::string_view line);
/// Hands over each line that `text` completes, cut to a sane length. `partial` keeps the rest.
void for_each_line(std::string& partial, std::string_view text,
                   const std::function<void(const std::string&)>& handle);
/// As dmesg prints them.
std::string format_kernel_lines(const std::vector<KernelLine>& lines);
/// Whether the line opens the report of an oops, a panic or corrupted memory.
bool begins_crash(const KernelLine& line);
/// Whether it is a warning that any camera stack gives, or that a loaded host causes.
bool is_harmless(const KernelLine& line);

/// A guest's later lines are not kept, and so not judged.
inline constexpr size_t most_kernel_lines = 1'000'000;

}  // namespace ipuemu
