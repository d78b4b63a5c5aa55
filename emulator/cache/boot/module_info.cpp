#include "cache/boot/module_info.h"

#include <elf.h>

#include <algorithm>
#include <cstring>

#include "base/error.h"
#include "base/text.h"

namespace ipuemu {
namespace {

/// Zeros, if the file ends before the object does.
template <class Object>
Object object_at(std::string_view file, uint64_t offset) {
  Object object{};
  if (offset <= file.size() && sizeof object <= file.size() - offset) {
    std::memcpy(&object, file.data() + offset, sizeof object);
  }
  return object;
}

std::string_view elf_section(std::string_view file, std::string_view name) {
  if (!file.starts_with(ELFMAG)) return {};
  const auto header = object_at<Elf64_Ehdr>(file, 0);
  const auto section = [&](unsigned index) {
    return object_at<Elf64_Shdr>(file, header.e_shoff + index * sizeof(Elf64_Shdr));
  };
  const auto from = [&](uint64_t offset) { return file.substr(std::min(offset, file.size())); };
  for (unsigned index = 0; index < header.e_shnum; ++index) {
    const std::string_view label =
        from(section(header.e_shstrndx).sh_offset + section(index).sh_name);
    if (label.substr(0, label.find('\0')) == name) {
      return from(section(index).sh_offset).substr(0, section(index).sh_size);
    }
  }
  return {};
}

std::string with_underscores(std::string name) {
  std::replace(name.begin(), name.end(), '-', '_');
  return name;
}

}  // namespace

std::string module_name(const Path& file) {
  const std::string name = file.filename();
  for (const std::string_view ending : {".ko", ".ko.xz", ".ko.zst", ".ko.gz"}) {
    if (name.ends_with(ending))
      return with_underscores(name.substr(0, name.size() - ending.size()));
  }
  return {};
}

ModuleInfo read_module_info(const Path& module) {
  const std::string file = read_file(module);
  const std::string_view section = elf_section(file, ".modinfo");
  if (section.empty()) throw bad_input("{} is not a kernel module", module.string());
  ModuleInfo info{module_name(module)};
  for (const std::string& field : split(section, '\0')) {
    const std::string value = field.substr(field.find('=') + 1);
    if (field.starts_with("name=")) info.name = with_underscores(value);
    if (field.starts_with("depends=")) info.dependencies = split(with_underscores(value), ',');
    if (field.starts_with("alias=")) info.aliases.push_back(value);
  }
  return info;
}

bool has_pvh_entry(std::string_view kernel) {
  constexpr uint32_t xen_32_bit_entry = 18;
  const std::string_view notes = elf_section(kernel, ".notes");
  const auto padded = [](uint64_t size) { return (size + 3) & ~uint64_t{3}; };
  for (uint64_t offset = 0; offset + sizeof(Elf64_Nhdr) <= notes.size();) {
    const auto note = object_at<Elf64_Nhdr>(notes, offset);
    offset += sizeof note;
    if (note.n_type == xen_32_bit_entry && notes.substr(offset).starts_with("Xen")) return true;
    offset += padded(note.n_namesz) + padded(note.n_descsz);
  }
  return false;
}

}  // namespace ipuemu
