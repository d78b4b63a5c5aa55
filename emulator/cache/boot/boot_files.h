#pragma once

#include <map>

#include "cache/boot/kernel.h"
#include "cache/boot/module_info.h"

namespace ipuemu {

/// Modules by name.
using ModuleIndex = std::map<std::string, ModuleInfo>;

/// A kernel in the form that boots fastest: nothing is left for the emulated CPU to decompress.
struct BootFiles {
  Path image;
  /// The modules that camera work needs, each as NAME.ko, in a folder and in an EROFS image.
  Path module_folder;
  Path module_image;
  ModuleIndex modules;
};

BootFiles boot_files(const Kernel& kernel);

/// Decompresses the kernel's modules of these names into `folder` as NAME.ko, with all that they
/// depend on, and adds them to `index`. It passes over those in the index, and those built in.
void gather_modules(const Kernel& kernel, std::vector<std::string> names, const Path& folder,
                    ModuleIndex& index);

}  // namespace ipuemu
