#include "testing/scenario/timeline.h"

#include <algorithm>
#include <map>
#include <tuple>

namespace ipuemu {
namespace {

constexpr size_t kept_at_each_end = 15;

std::string lane_of(const TraceRecord& record, const Board& board) {
  const auto mentions = [&](std::string_view word) {
    return record.source.find(word) != std::string::npos || record.event.starts_with(word);
  };
  if (record.kind == EventKind::misuse) return "checks";
  if (record.event.starts_with("fault")) return "faults";
  if (mentions("firmware")) return "firmware";
  if (mentions("i2c") && !record.event.starts_with("sensor")) return "I2C";
  for (const Camera& camera : board.cameras) {
    if (mentions(camera.name)) return "sensor " + camera.name;
  }
  return "IPU";
}

}  // namespace

std::vector<TimelineEvent> make_timeline(const std::vector<TraceRecord>& records,
                                         std::vector<TimelineEvent> kernel_events,
                                         const std::vector<StepResult>& steps, const Board& board) {
  std::vector<TimelineEvent> events = std::move(kernel_events);
  for (const TraceRecord& record : records) {
    if (record.source == "scenario") continue;
    events.push_back({record.time, lane_of(record, board), record.event + ": " + record.text,
                      record.kind != EventKind::normal});
  }
  std::ranges::stable_sort(events, {}, &TimelineEvent::time);

  const auto run_of = [&](const TimelineEvent& event) {
    const auto step = std::ranges::lower_bound(steps, event.time, {}, &StepResult::end);
    return std::tuple(step - steps.begin(), event.lane, event.error);
  };
  std::map<decltype(run_of({})), size_t> totals;
  for (const TimelineEvent& event : events) ++totals[run_of(event)];
  decltype(totals) seen;
  std::vector<TimelineEvent> kept;
  for (const TimelineEvent& event : events) {
    const auto run = run_of(event);
    const size_t place = seen[run]++;
    if (place < kept_at_each_end || place + kept_at_each_end >= totals[run]) {
      kept.push_back(event);
    } else if (place == kept_at_each_end) {
      kept.push_back({event.time, event.lane,
                      fmt::format("({} more events)", totals[run] - 2 * kept_at_each_end), false});
    }
  }
  return kept;
}

}  // namespace ipuemu
