#pragma once

#include "base/log.h"
#include "core/reports.h"

namespace ipuemu {

/// Puts the few events that a user should know of without a trace into the program's log.
class EventLog : public TraceSink {
 public:
  bool wants(EventKind kind) const override { return kind == EventKind::normal; }
  void record(const TraceRecord& record) override {
    if (record.event == "psys.foreign-parameters") log_info("PSYS: {}", record.text);
  }
};

}  // namespace ipuemu
