#include "machine/trace/waveform.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace ipuemu {
namespace {

constexpr std::string_view signal_prefix = "signal.";

}  // namespace

bool Waveform::is_signal(std::string_view event) { return event.starts_with(signal_prefix); }

Waveform::Waveform(const Catalog& catalog) {
  for (const Declaration& event : catalog.events) {
    if (!is_signal(event.name)) continue;
    signals_.emplace(event.name, Signal{fmt::format("s{}", signals_.size())});
  }
}

std::string Waveform::header() const {
  std::string text = "$version ipuemu $end\n$timescale 1 ns $end\n$scope module ipu $end\n";
  std::string zeros;
  for (const auto& [event, signal] : signals_) {
    std::string name = event.substr(signal_prefix.size());
    std::ranges::replace_if(name, [](char c) { return c == '.' || c == '-'; }, '_');
    text += fmt::format("$var integer 64 {} {} $end\n", signal.code, name);
    zeros += fmt::format("b0 {}\n", signal.code);
  }
  return text + "$upscope $end\n$enddefinitions $end\n#0\n$dumpvars\n" + zeros + "$end\n";
}

std::string Waveform::change(const TraceRecord& record) {
  const auto signal = signals_.find(record.event);
  if (signal == signals_.end()) return {};
  const uint64_t value = std::stoull(record.text);
  if (std::exchange(signal->second.value, value) == value) return {};
  const bool later = std::exchange(time_, record.time) != record.time;
  return (later ? fmt::format("#{}\n", time_.count()) : "") +
         fmt::format("b{:b} {}\n", value, signal->second.code);
}

}  // namespace ipuemu
