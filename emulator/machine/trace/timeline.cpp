#include "machine/trace/timeline.h"

#include <algorithm>

#include "base/log.h"

namespace ipuemu {

void Timeline::record(const TraceRecord& record) {
  constexpr size_t most_records = 20'000;
  if (records_.size() == most_records) records_.pop_front();
  records_.push_back(record);
  if (record.event == "unmodelled" && std::ranges::count(warned_sources_, record.source) == 0) {
    warned_sources_.push_back(record.source);
    log_warning("not modelled: {}", record.text);
  }
}

}  // namespace ipuemu
