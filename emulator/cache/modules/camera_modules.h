#pragma once

// The camera modules of a tree, and the files that each is made from.

#include "cache/modules/kernel_tree.h"
#include "cache/modules/makefile.h"

namespace ipuemu {

struct CameraModule : MakefileModule {
  std::string folder;
  std::string other_lines;  ///< Of its Makefile.

  std::string makefile() const { return folder + "/Makefile"; }
};

class CameraModules {
 public:
  using Paths = std::set<std::string>;

  explicit CameraModules(KernelTree tree);

  /// Each folder's come after those that they may use.
  const std::vector<CameraModule>& all() const { return modules_; }
  const CameraModule* find(const std::string& name) const;
  /// The profile in whose folder it is, if any.
  const DriverProfile* ipu_driver_of(const CameraModule& module) const;

  /// The C files that are compiled.
  Paths sources_of(const CameraModule& module) const;
  /// These files and all that they include in quotes, to any depth. Some may not exist.
  Paths with_local_headers(const Paths& files, const std::string& folder) const;
  /// The same with the headers under include/.
  Paths with_all_headers(const Paths& files, const std::string& folder) const;

  /// What builds these modules of one folder outside the kernel's tree. An IPU driver comes whole.
  SourceFiles buildable(const std::vector<const CameraModule*>& modules) const;

 private:
  void add_folder(const std::string& folder);
  Paths included_from(Paths files, const std::string& folder, bool with_global) const;
  const std::optional<std::vector<std::string>>& includes_of(const std::string& path) const;

  KernelTree tree_;
  std::vector<CameraModule> modules_;
  /// Each with its opening quote or bracket. None for a file that does not exist.
  mutable std::map<std::string, std::optional<std::vector<std::string>>> includes_;
};

}  // namespace ipuemu
