#pragma once

#include <string>
#include <vector>

namespace ipuemu::agent {

/// Loads modules by the modules.dep and modules.alias that the host wrote for this boot.
class Modules {
 public:
  Modules();

  const std::string& folder() const { return folder_; }
  /// Loads a module after its dependencies. False if it is unknown or already loaded, or if
  /// module_blacklist= names it or a dependency.
  bool load(const std::string& name);
  /// For a module that nobody asked for by name, which modprobe.blacklist= holds back too.
  bool load_unless_blacklisted(const std::string& name);
  /// The names of the modules that claim a device's modalias.
  std::vector<std::string> matching(const std::string& modalias);
  /// True if that loaded anything.
  bool load_matching(const std::string& modalias);

 private:
  std::string folder_;
  std::string dependencies_;
  std::string aliases_;
};

/// Removes a module after all that use it.
void unload_module(const std::string& name);

}  // namespace ipuemu::agent
