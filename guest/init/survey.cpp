#include "init/survey.h"

#include <algorithm>

#include "common/system.h"

namespace ipuemu::agent {
namespace {

/// A driver's folder has attributes, a link to its module, and a link to each of its devices.
bool has_device(const std::string& driver) {
  return std::ranges::any_of(list_folder(driver), [&](const std::string& entry) {
    return exists(driver + "/" + entry + "/driver");
  });
}

bool is_bound(const std::string& module) {
  const std::string folder = "/sys/module/" + module + "/drivers/";
  const std::vector<std::string> drivers = list_folder(folder);
  return drivers.empty() || std::ranges::any_of(drivers, [&](const std::string& driver) {
           return has_device(folder + driver);
         });
}

}  // namespace

protocol::Survey survey() {
  protocol::Survey found;
  for (const std::string& line : split(read_text("/proc/modules"), '\n')) {
    const std::string module = line.substr(0, line.find(' '));
    (is_bound(module) ? found.bound_modules : found.idle_modules).push_back(module);
  }
  found.ipu_module = base_name(real_path(std::string(protocol::ipu_in_sysfs) + "/driver/module"));
  const std::string nodes = "/sys/class/video4linux/";
  for (const std::string& node : list_folder(nodes)) {
    found.entities.push_back(read_text(nodes + node + "/name"));
  }
  return found;
}

}  // namespace ipuemu::agent
