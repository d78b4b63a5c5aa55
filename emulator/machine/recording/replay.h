#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "base/files.h"
#include "core/reports.h"
#include "machine/recording/record.h"

namespace ipuemu {

class FirmwareLibrary;

struct ReplayOptions {
  /// None asks for the recording's own, which is refused unless that is the reference: a file must
  /// not choose code to run.
  std::optional<std::vector<std::shared_ptr<const FirmwareLibrary>>> firmware{};
  std::vector<Record::Kind> ignored{};  ///< Outputs that are not compared.
  Path trace_file{};
  unsigned worker_threads = 0;
};

struct ReplayResult {
  std::optional<std::string> difference;  ///< The first, in a few lines. The replay stops there.
  bool cut_short = false;
  SimTime time{};  ///< How far it got.
  uint64_t accesses = 0;
  uint64_t interrupts = 0;
  uint64_t messages = 0;
  uint64_t frames = 0;
  std::vector<Finding> findings;
};

/// Runs a recording on a machine of its own. Throws a bad-input Error if it is damaged.
ReplayResult replay(const Path& recording, const ReplayOptions& options);

}  // namespace ipuemu
