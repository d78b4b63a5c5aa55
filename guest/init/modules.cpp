#include "init/modules.h"

#include <fcntl.h>
#include <fnmatch.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <algorithm>

#include "common/system.h"
#include "util/kernel_command_line.h"

namespace ipuemu::agent {
namespace {

/// The host names each file after its module, with underscores.
std::string module_name(const std::string& file) {
  const std::string name = base_name(file);
  return name.substr(0, name.find('.'));
}

const KernelCommandLine& command_line() {
  static const KernelCommandLine line(read_text("/proc/cmdline"));
  return line;
}

bool is_forbidden(const std::string& file) { return command_line().forbids(module_name(file)); }

bool insert(const std::string& path) {
  const std::string name = module_name(path);
  if (read_text("/sys/module/" + name + "/initstate") == "live") return false;
  const File file(path, O_RDONLY);
  const std::string parameters = command_line().parameters_for(name);
  if (syscall(SYS_finit_module, file.fd(), parameters.c_str(), 0) == 0) return true;
  if (errno != EEXIST && errno != ENODEV) fail("load module", errno, name);
  return false;
}

}  // namespace

Modules::Modules() {
  utsname system{};
  uname(&system);
  folder_ = std::string("/modules/") + system.release;
  if (!exists(folder_)) fail("find modules", ENOENT, "for the running kernel in " + folder_);
  dependencies_ = read_text(folder_ + "/modules.dep") + "\n";
}

bool Modules::load(const std::string& name) {
  const size_t found = dependencies_.find("/" + name + ".ko:");
  if (found == std::string::npos) return false;
  const size_t start = dependencies_.rfind('\n', found) + 1;
  std::vector<std::string> files =
      split(dependencies_.substr(start, dependencies_.find('\n', found) - start), ' ');
  files.front().pop_back();
  if (std::any_of(files.begin(), files.end(), is_forbidden)) return false;
  std::reverse(files.begin(), files.end());
  bool loaded = false;
  for (const std::string& file : files) loaded = insert(folder_ + "/" + file);
  return loaded;
}

bool Modules::load_unless_blacklisted(const std::string& name) {
  return !command_line().hides_aliases_of(name) && load(name);
}

std::vector<std::string> Modules::matching(const std::string& modalias) {
  if (aliases_.empty()) aliases_ = read_text(folder_ + "/modules.alias") + "\n";
  constexpr std::string_view keyword = "alias ";
  std::vector<std::string> names;
  for (size_t line = 0, end = 0; line + keyword.size() < aliases_.size(); line = end + 1) {
    end = aliases_.find('\n', line);
    const size_t pattern = line + keyword.size();
    // Most lines are for another bus, and fnmatch is slow on an emulated CPU.
    if (aliases_[pattern] != modalias[0] && aliases_[pattern] != '*') continue;
    const size_t gap = aliases_.rfind(' ', end);
    if (fnmatch(aliases_.substr(pattern, gap - pattern).c_str(), modalias.c_str(), 0) == 0) {
      names.push_back(aliases_.substr(gap + 1, end - gap - 1));
    }
  }
  return names;
}

bool Modules::load_matching(const std::string& modalias) {
  bool loaded = load(modalias);
  for (const std::string& name : matching(modalias))
    loaded = load_unless_blacklisted(name) || loaded;
  return loaded;
}

void unload_module(const std::string& name) {
  const std::string folder = "/sys/module/" + name;
  if (!exists(folder + "/initstate")) return;
  for (const std::string& holder : list_folder(folder + "/holders")) unload_module(holder);
  if (syscall(SYS_delete_module, name.c_str(), O_NONBLOCK) != 0) fail("unload module", errno, name);
}

}  // namespace ipuemu::agent
