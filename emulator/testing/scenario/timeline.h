#pragma once

#include "machine/board/board.h"
#include "testing/report/results.h"

namespace ipuemu {

/// Sorts the hardware's events and the kernel's into lanes. Of a long run of events in one lane and
/// step it keeps the first and the last few, so that a report stays small; `--trace` has them all.
std::vector<TimelineEvent> make_timeline(const std::vector<TraceRecord>& records,
                                         std::vector<TimelineEvent> kernel_events,
                                         const std::vector<StepResult>& steps, const Board& board);

}  // namespace ipuemu
