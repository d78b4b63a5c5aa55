#pragma once

#include <deque>

#include "core/reports.h"

namespace ipuemu {

/// Keeps the latest trace events, register accesses aside, and tells the user once about each block
/// in which something that is not modelled was touched.
class Timeline : public TraceSink {
 public:
  bool wants(EventKind kind) const override { return kind != EventKind::access; }
  void record(const TraceRecord& record) override;
  std::vector<TraceRecord> records() const { return {records_.begin(), records_.end()}; }

 private:
  std::deque<TraceRecord> records_;
  std::vector<std::string> warned_sources_;
};

}  // namespace ipuemu
