#pragma once

#include "base/log.h"
#include "base/printable.h"
#include "core/reports.h"

namespace ipuemu {

/// Puts the few events that a user should know of without a trace into the program's log.
class EventLog : public TraceSink {
 public:
  bool wants(EventKind kind) const override { return kind == EventKind::normal; }
  void record(const TraceRecord& record) override {
    if (record.event == "psys.foreign-parameters") log_info("PSYS: {}", record.text);
    if (record.event == "firmware.log") show_firmware_line(record);
  }

 private:
  /// The text starts with its level.
  void show_firmware_line(const TraceRecord& record) {
    constexpr unsigned most_lines = 1000;
    const bool is_debug = record.text.starts_with("debug");
    if (!is_debug && ++firmware_lines_ > most_lines) {
      if (firmware_lines_ == most_lines + 1)
        log_warning("the firmware's log goes on only in --trace");
      return;
    }
    log_line(is_debug                          ? LogLevel::debug
             : record.text.starts_with("info") ? LogLevel::info
                                               : LogLevel::warning,
             fmt::format("{} firmware {}",
                         record.source.find("psys") != std::string::npos ? "PSYS" : "ISYS",
                         printable(record.text)));
  }

  uint64_t firmware_lines_ = 0;
};

}  // namespace ipuemu
