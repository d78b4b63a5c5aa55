#include "testing/report/cause.h"

#include <algorithm>
#include <cctype>

#include "base/printable.h"

namespace ipuemu {
namespace {

constexpr std::string_view warning_label = "WARNING: ";

/// "probe" for "probe.cold+0x1/0x2", and "ipu7.c" for "drivers/ipu7.c:12".
std::vector<std::string> places_in(std::string_view report) {
  std::vector<std::string> places;
  for (const std::string& line : split(report, '\n')) {
    for (const std::string& word : split(line, ' ')) {
      if (word.find("+0x") != std::string::npos) {
        places.push_back(word.substr(0, word.find_first_of(".+")));
      } else if (any_found_in({{".c:"}, {".h:"}}, word)) {
        const std::string path = word.substr(0, word.find(':'));
        places.insert(places.begin(), path.substr(path.rfind('/') + 1));
      }
    }
  }
  // Some, such as lockdep's, name no place but say what they are.
  if (const size_t at = report.find(warning_label); places.empty() && at != report.npos)
    places.emplace_back(first_line(report.substr(at + warning_label.size())));
  std::erase(places, "");
  return places;
}

std::string without_numbers(std::string_view text) {
  std::vector<std::string> words = split(text, ' ');
  for (std::string& word : words) {
    const bool is_hexadecimal =
        word.size() >= 8 && word.find_first_not_of("0123456789abcdef,;:") == std::string::npos;
    const size_t first = std::min(word.find_first_not_of("-(["), word.size() - 1);
    if (is_hexadecimal || std::isdigit(static_cast<unsigned char>(word[first])) != 0) word = "N";
  }
  return join(words, " ");
}

}  // namespace

std::string cause_of(const Problem& problem) {
  std::string_view line = first_line(problem.text);
  if (problem.kind == ProblemKind::check) return std::string(line.substr(0, line.find(" at ")));
  if (problem.kind == ProblemKind::warning) {
    if (const auto places = places_in(line); !places.empty()) return "WARN in " + places.back();
  }
  // How a frame differs from the scene depends on the frame.
  if (problem.kind == ProblemKind::expectation && line.starts_with("frame "))
    line = line.substr(0, line.find(':'));
  return without_numbers(line);
}

bool is_signature_of_warning(const Pattern& pattern, std::string_view report) {
  return pattern.found_in(report) && std::ranges::any_of(places_in(report), [&](const auto& place) {
           return pattern.text.find(place) != std::string::npos;
         });
}

}  // namespace ipuemu
