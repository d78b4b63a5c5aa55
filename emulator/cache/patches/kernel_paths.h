#pragma once

// What a path in the kernel's tree is to ipuemu.

#include <string>
#include <vector>

namespace ipuemu {

enum class PathKind {
  module,  ///< In a folder of camera modules.
  header,  ///< Under include/.
  core,    ///< Code that a guest's cameras run through, and that ipuemu cannot rebuild.
  other,   ///< It cannot matter.
};

/// The folders with camera modules, but for the IPU drivers'. Each may use those before it.
const std::vector<std::string>& shared_camera_folders();

PathKind kind_of_path(const std::string& path, const std::vector<std::string>& camera_folders);

/// Whether the path begins with a name at the top of the kernel's tree that no driver's folder has.
bool begins_at_kernel_root(const std::string& path);

/// Whether the kernel image itself has no use for the header.
bool is_camera_header(const std::string& path);

bool is_inside(std::string_view path, std::string_view folder);

}  // namespace ipuemu
