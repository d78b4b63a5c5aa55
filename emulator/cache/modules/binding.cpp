#include "cache/modules/binding.h"

#include <fnmatch.h>

#include <algorithm>

#include "ipu/ipu6/variant.h"
#include "ipu/ipu7/variant.h"
#include "machine/board/board.h"

namespace ipuemu {
namespace {

bool has_alias_for(const ModuleInfo& module, const std::string& modalias) {
  return std::ranges::any_of(module.aliases, [&](const std::string& alias) {
    return fnmatch(alias.c_str(), modalias.c_str(), 0) == 0;
  });
}

bool has_int3472(const Board& board) {
  return std::ranges::count(board.cameras, PowerControl::int3472, &Camera::power) != 0;
}

/// Whether the kernel's arguments keep the module from the IPU.
bool is_held_back(const std::string& module, const Board& board,
                  const std::vector<std::string>& kernel_arguments) {
  std::string line = join(kernel_arguments, " ");
  std::ranges::replace(line, '-', '_');
  bool yields_ipu7 = false;
  for (const std::string& word : split(line, ' ')) {
    const size_t equals = word.find('=');
    const std::string name = word.substr(0, equals);
    const std::string value = equals == word.npos ? "1" : word.substr(equals + 1);
    if ((name == "modprobe.blacklist" || name == "module_blacklist") &&
        std::ranges::count(split(value, ','), module) != 0) {
      return true;
    }
    if (name == module + ".force_no_probe_ipu7") {
      yields_ipu7 = value.find_first_of("1yYtT") == 0 || value == "on";
    }
  }
  return yields_ipu7 && find_ipu7_variant(board.chip) != nullptr;
}

/// A sensor's or a lens's: it serves V4L2, and only devices that firmware describes.
bool drives_camera_parts(const ModuleInfo& module) {
  const auto is_described = [](const std::string& alias) {
    return alias.starts_with("acpi") || alias.starts_with("of:") || alias.starts_with("i2c:");
  };
  const auto is_v4l2 = [](auto& name) { return name == "videodev" || name == "v4l2_async"; };
  return !module.aliases.empty() && std::ranges::all_of(module.aliases, is_described) &&
         std::ranges::any_of(module.dependencies, is_v4l2);
}

}  // namespace

bool claims_ipu(const ModuleInfo& module, const Board& board) {
  const Ipu6Variant* ipu6 = find_ipu6_variant(board.chip);
  const Ipu7Variant* ipu7 = find_ipu7_variant(board.chip);
  if (ipu6 == nullptr && ipu7 == nullptr) return false;
  return has_alias_for(module, fmt::format("pci:v00008086d{:08X}sv00000000sd00000000bc04sc80i00",
                                           ipu6 != nullptr ? ipu6->pci_device : ipu7->pci_device));
}

bool claims_camera_part(const ModuleInfo& module, const Board& board) {
  if (has_int3472(board) && has_alias_for(module, "acpi:INT3472:")) return true;
  return std::ranges::any_of(board.cameras, [&](const Camera& camera) {
    return has_alias_for(module, "acpi:" + camera.hid + ':') ||
           (camera.lens && has_alias_for(module, "i2c:dw9714"));
  });
}

std::set<std::string> with_dependencies(std::set<std::string> names, const ModuleIndex& index) {
  for (std::vector<std::string> left(names.begin(), names.end()); !left.empty();) {
    const auto module = index.find(left.back());
    left.pop_back();
    if (module == index.end()) continue;
    for (const std::string& needed : module->second.dependencies) {
      if (names.insert(needed).second) left.push_back(needed);
    }
  }
  return names;
}

std::set<std::string> modules_for_board(const ModuleIndex& index, const Board& board) {
  std::set<std::string> names;
  for (const auto& [name, module] : index) {
    if (claims_camera_part(module, board)) names.insert(name);
    if (!claims_ipu(module, board)) continue;
    names.insert(name);
    for (const auto& [other_name, other] : index) {
      if (std::ranges::count(other.dependencies, name) != 0) names.insert(other_name);
    }
  }
  return with_dependencies(names, index);
}

std::optional<std::string> ipu_module_for(const ModuleIndex& index, const Board& board,
                                          const std::set<std::string>& changed,
                                          const std::vector<std::string>& kernel_arguments) {
  // A change to the driver of a subsystem is a change to the driver that it depends on.
  const std::set<std::string> wanted = with_dependencies(changed, index);
  const auto rank = [&](const std::string& name) {
    return std::tuple(!is_held_back(name, board, kernel_arguments), wanted.contains(name),
                      name == "intel_ipu6");
  };
  std::optional<std::string> best;
  for (const auto& [name, module] : index) {
    if (claims_ipu(module, board) && (!best || rank(name) > rank(*best))) best = name;
  }
  return best;
}

bool may_use(const Board& board, const DriverProfile& profile, const ModuleInfo& module) {
  const auto lists_it = [&](const DriverProfile& other) {
    return std::ranges::count(other.modules, module.name) != 0;
  };
  if (lists_it(profile)) return true;
  bool is_of_ipu = false;
  for (const DriverProfile& other : built_in_profiles()) {
    if (!lists_it(other)) continue;
    if (other.modules.front() == profile.modules.front()) return true;
    is_of_ipu = true;
  }
  if (is_of_ipu) return false;
  if (module.name.starts_with("intel_skl_int3472")) return has_int3472(board);
  return !drives_camera_parts(module) || claims_camera_part(module, board);
}

}  // namespace ipuemu
