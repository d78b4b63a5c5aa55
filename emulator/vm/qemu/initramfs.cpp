#include "vm/qemu/initramfs.h"

#include <algorithm>

#include "agent/early_modules.h"
#include "base/error.h"
#include "base/paths.h"
#include "cache/store/pack.h"

namespace ipuemu {
namespace {

using MemberKind = PackMember::Kind;

/// Appends the module to `order` after everything that it needs.
void add_in_load_order(const ModuleIndex& index, const std::string& name,
                       std::vector<std::string>& order, size_t depth = 0) {
  if (!index.contains(name) || std::count(order.begin(), order.end(), name) != 0) return;
  if (depth > index.size()) throw bad_input("the module {} depends on itself", name);
  for (const std::string& needed : index.at(name).dependencies) {
    add_in_load_order(index, needed, order, depth + 1);
  }
  order.push_back(name);
}

/// modules.dep and modules.alias, for the agent and for modprobe.
void add_module_lists(PackWriter& archive, const std::string& folder, const ModuleIndex& index,
                      const std::map<std::string, Path>& packed) {
  const auto path_of = [&](const std::string& name) {
    return fmt::format("{}/{}.ko", packed.contains(name) ? "updates" : "kernel", name);
  };
  std::string dependencies;
  std::string aliases;
  for (const auto& [name, module] : index) {
    std::vector<std::string> order;
    add_in_load_order(index, name, order);
    dependencies += path_of(name) + ":";
    for (auto needed = order.rbegin() + 1; needed != order.rend(); ++needed) {
      dependencies += " " + path_of(*needed);
    }
    dependencies += "\n";
    for (const std::string& alias : module.aliases) {
      // Device-tree names never match on an ACPI machine.
      if (!alias.starts_with("of:")) aliases += fmt::format("alias {} {}\n", alias, name);
    }
  }
  archive.add({folder + "/modules.dep"}, dependencies);
  archive.add({folder + "/modules.alias"}, aliases);
}

void add_modules(PackWriter& archive, const Kernel& kernel, const BootFiles& files,
                 const GuestOptions& guest, const Path& scratch) {
  ModuleIndex index = files.modules;
  std::map<std::string, Path> packed;
  std::vector<std::string> early;
  for (const char* name : early_modules) {
    add_in_load_order(index, name, early);
  }
  for (const std::string& name : early) packed[name] = files.module_folder / (name + ".ko");

  std::string loaded_at_boot;
  std::vector<std::string> needed;
  for (const Path& file : guest.modules) {
    const ModuleInfo module = read_module_info(file);
    index[module.name] = module;
    packed[module.name] = file;
    if (module.aliases.empty() && !files.modules.contains(module.name)) {
      loaded_at_boot += module.name + "\n";
    }
    needed.insert(needed.end(), module.dependencies.begin(), module.dependencies.end());
  }
  gather_modules(kernel, needed, scratch, index);
  for (const fs::directory_entry& file : fs::directory_iterator(scratch)) {
    packed[module_name(file)] = file;
  }

  const std::string folder = "modules/" + kernel.release;
  for (const std::string& path : {std::string("modules"), folder, folder + "/updates"}) {
    archive.add({path, MemberKind::folder});
  }
  for (const auto& [name, file] : packed) {
    archive.add({fmt::format("{}/updates/{}.ko", folder, name)}, read_file(file));
  }
  add_module_lists(archive, folder, index, packed);
  archive.add({"etc/modules"}, loaded_at_boot);
}

}  // namespace

void write_initramfs(const Path& file, const Kernel& kernel, const BootFiles& files,
                     const GuestOptions& guest, const Path& scratch) {
  const Path agent = data_dir() / "guest/ipuemu-agent";
  if (!fs::exists(agent)) throw failure("the guest's agent {} is missing", agent.string());

  GrowingFile output(file, ExitStatus::infrastructure);
  PackWriter archive(output, PackWriter::Format::cpio);
  archive.add({"init", MemberKind::program}, read_file(agent));
  for (const char* folder :
       {"etc", "in", "opt", "out", "root", "run", "run/udev", "run/udev/data", "var"}) {
    archive.add({folder, MemberKind::folder});
  }
  archive.add({"tmp", MemberKind::shared_folder});
  for (const std::string folder : {"bin", "sbin", "lib", "lib64"})
    archive.add({folder, MemberKind::link, 0, "usr/" + folder});
  archive.add({"etc/passwd"}, "root:x:0:0:root:/root:/bin/sh\n");
  archive.add({"etc/group"}, "root:x:0:\n");
  if (guest.hide_firmware || guest.container) archive.add({"etc/hide-firmware"}, "");
  if (guest.container) {
    Path folder = "etc";
    for (const Path& part : ("firmware" / Path(guest.container->name)).parent_path()) {
      archive.add({folder /= part, MemberKind::folder});
    }
    archive.add({"etc/firmware/" + guest.container->name}, read_file(guest.container->file));
  }
  add_modules(archive, kernel, files, guest, scratch);
  archive.finish();
}

}  // namespace ipuemu
