#pragma once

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

 private:
  std::vector<std::string> inputs_;
  std::string output_;
};

}  // namespace ipuemu
