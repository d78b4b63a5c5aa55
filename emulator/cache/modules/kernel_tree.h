#pragma once

// The kernel's source as patches see it: the camera folders and include/, with the folders of
// `--driver` laid over the places from which they were copied. Edits stay in memory.

#include <memory>
#include <optional>

#include "cache/modules/driver_folder.h"
#include "cache/modules/guest_kernel.h"
#include "cache/modules/kernel_choice.h"

namespace ipuemu {

/// Copies are cheap, and each has its own edits. A file of a driver's folder that has no place in
/// the kernel has the path "@N/NAME", N being that driver's index.
class KernelTree {
 public:
  /// None stands for a deleted file.
  using Edits = std::map<std::string, std::optional<std::string>>;

  KernelTree(const KernelChoice& kernel, const KernelOptions& options);

  const KernelChoice& kernel() const;
  /// The one that `--profile` names, then the built-in ones.
  const std::vector<DriverProfile>& profiles() const;
  /// The shared ones, then the IPU drivers'.
  const std::vector<std::string>& camera_folders() const;
  const std::vector<DriverFolder>& drivers() const;
  bool has_source() const;
  /// Whether the kernel's configuration or a make variable sets the option.
  bool is_configured(const std::string& option) const;

  bool exists(const std::string& path) const;
  std::optional<std::string> read(const std::string& path) const;
  /// All of a camera folder.
  SourceFiles read_folder(const std::string& folder) const;
  void write(const std::string& path, const std::optional<std::string>& contents);

  const Edits& edits() const { return edits_; }
  KernelTree without_edits() const;

  /// The path of a file of a driver's folder.
  std::string path_in_driver(size_t driver, const std::string& name) const;
  /// Its name there, if that driver is built from this path.
  std::optional<std::string> name_in_driver(size_t driver, const std::string& path) const;
  /// With the edits.
  SourceFiles driver_files(size_t driver) const;

 private:
  class Base;

  std::shared_ptr<Base> base_;
  Edits edits_;
};

}  // namespace ipuemu
