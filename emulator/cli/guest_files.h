#pragma once

#include <chrono>

#include "base/files.h"
#include "cli/subcommand.h"

namespace ipuemu {

class Session;

/// The --in and --out options of `run` and `shell`.
class GuestFiles {
 public:
  void declare(Options& options);
  bool given() const { return !inputs_.empty() || !output_.empty(); }
  /// Refuses now what would otherwise fail only after a boot.
  void check() const;
  void copy_in(Session& session) const;
  void copy_out(Session& session) const;
  /// Does the work and then copy_out(), which it also tries after a time-out or an interrupt.
  void copy_out_after(Session& session, const std::function<void()>& work) const;

 private:
  void rescue(Session& session, std::chrono::seconds limit) const;

  std::vector<std::string> inputs_;
  std::string output_;
};

}  // namespace ipuemu
