#pragma once

#include <array>

#include "base/log.h"
#include "base/printable.h"
#include "core/reports.h"

namespace ipuemu {

/// Puts the events that come with a Notice into the program's log.
class EventLog : public TraceSink {
 public:
  bool wants(EventKind kind) const override { return kind == EventKind::normal; }
  void record(const TraceRecord& record) override {
    constexpr unsigned most_lines = 1000;
    constexpr std::array levels{LogLevel::debug, LogLevel::info, LogLevel::warning};
    if (!record.notice) return;
    const auto& [level, heading, rationed] = *record.notice;
    if (!rationed || ++rationed_lines_ <= most_lines) {
      log_line(levels.at(to_number(level)), heading + printable(record.text));
    } else if (rationed_lines_ == most_lines + 1) {
      log_warning("the firmware's log goes on only in --trace");
    }
  }

 private:
  uint64_t rationed_lines_ = 0;
};

}  // namespace ipuemu
