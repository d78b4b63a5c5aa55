#pragma once

#include <map>

#include "core/reports.h"

namespace ipuemu {

/// Turns the events named `signal.BLOCK.NAME`, whose texts are numbers, into a value change dump.
class Waveform {
 public:
  explicit Waveform(const Catalog& catalog);

  static bool is_signal(std::string_view event);
  /// The start of the file: every signal, at 0.
  std::string header() const;
  /// What the record adds to the file; mostly nothing.
  std::string change(const TraceRecord& record);

 private:
  struct Signal {
    std::string code;
    uint64_t value = 0;
  };

  std::map<std::string, Signal> signals_;
  SimTime time_{};
};

}  // namespace ipuemu
