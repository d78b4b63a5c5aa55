#pragma once

#include <sys/types.h>

#include "base/files.h"

namespace ipuemu {

/// A new folder that only this user can enter, with a path short enough for sockets. It is removed
/// with this object, and also if the program is killed.
class PrivateDir {
 public:
  PrivateDir();
  PrivateDir(const PrivateDir&) = delete;
  PrivateDir& operator=(const PrivateDir&) = delete;
  ~PrivateDir();

  const Path& path() const { return path_; }
  Path operator/(const Path& name) const { return path_ / name; }

  /// Where these folders are made, and how their names begin.
  static Path parent();
  static constexpr std::string_view prefix = "ipuemu-";

 private:
  Path path_;
  Fd lifeline_;
  pid_t janitor_ = -1;
};

}  // namespace ipuemu
