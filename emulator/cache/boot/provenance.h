// What a guest runs, so that a report can say what it tested.
#pragma once

#include <array>
#include <string>
#include <vector>

namespace ipuemu {

/// How far a module got in a guest. A later state includes the earlier ones.
enum class ModuleState {
  unused,
  loaded,  ///< Its driver has no device.
  bound,   ///< Its driver has a device, or it is loaded and has no driver.
};

inline std::string_view name_of(ModuleState state) {
  constexpr std::array names{"unused", "loaded", "bound"};
  return names.at(static_cast<size_t>(state));
}

struct TestedModule {
  std::string name;
  /// "kernel", "--driver PATH", "patched", "rebuilt" (for a change that it depends on) or "ipuemu".
  std::string origin;
  std::string sha256;    ///< Of the file that the guest loads.
  bool changed = false;  ///< It comes from `--driver`, or `--patch` changed what it is made from.
  ModuleState state = ModuleState::unused;
};

struct TestedPatch {
  std::string title;   ///< The mail's subject, or else the name that it was given by.
  std::string sha256;  ///< Of its diff.

  bool operator==(const TestedPatch&) const = default;
};

struct Provenance {
  std::string ipuemu{};  ///< The version.
  std::string kernel{};  ///< The release.
  std::vector<std::string> profiles{};
  std::vector<TestedPatch> patches{};
  /// All that ipuemu brought, and the kernel's own drivers of the IPU and of the cameras.
  std::vector<TestedModule> modules{};
  std::vector<std::string> notes{};  ///< What was left out of the patches or of the guest, and why.
};

}  // namespace ipuemu
