#include "cache/boot/module_info.h"

#include <gelf.h>

#include <algorithm>
#include <memory>

#include "base/text.h"
#include "cache/store/pack.h"

namespace ipuemu {
namespace {

class ElfFile {
 public:
  /// libelf does not write to the bytes of a file in the host's order.
  explicit ElfFile(std::string_view bytes) {
    elf_version(EV_CURRENT);
    elf_.reset(elf_memory(const_cast<char*>(bytes.data()), bytes.size()));
  }

  /// None if there is no such section, or no ELF file.
  Elf_Data* section(std::string_view name) const {
    size_t names = 0;
    elf_getshdrstrndx(elf_.get(), &names);
    for (Elf_Scn* section = nullptr; (section = elf_nextscn(elf_.get(), section)) != nullptr;) {
      GElf_Shdr header{};
      gelf_getshdr(section, &header);
      const char* label = elf_strptr(elf_.get(), names, header.sh_name);
      if (label != nullptr && label == name && header.sh_type != SHT_NOBITS) {
        return elf_getdata(section, nullptr);
      }
    }
    return nullptr;
  }

 private:
  std::unique_ptr<Elf, int (*)(Elf*)> elf_{nullptr, elf_end};
};

std::string_view bytes_of(const Elf_Data& data) {
  return {static_cast<const char*>(data.d_buf), data.d_size};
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

std::string read_module(const Path& module) { return decompressed(read_file(module), module); }

ModuleInfo read_module_info(const Path& module) {
  const std::string bytes = read_module(module);
  const ElfFile file(bytes);
  const Elf_Data* section = file.section(".modinfo");
  if (section == nullptr) throw bad_input("{} is not a kernel module", module.string());
  ModuleInfo info{module_name(module)};
  for (const std::string& field : split(bytes_of(*section), '\0')) {
    const std::string value = field.substr(field.find('=') + 1);
    if (field.starts_with("name=")) info.name = with_underscores(value);
    if (field.starts_with("depends=")) info.dependencies = split(with_underscores(value), ',');
    if (field.starts_with("alias=")) info.aliases.push_back(value);
    if (field.starts_with("vermagic=")) info.release = value.substr(0, value.find(' '));
  }
  return info;
}

bool has_pvh_entry(std::string_view kernel) {
  constexpr uint32_t xen_32_bit_entry = 18;
  const ElfFile file(kernel);
  Elf_Data* notes = file.section(".notes");
  GElf_Nhdr note;
  for (size_t at = 0, name = 0, text = 0;
       (at = gelf_getnote(notes, at, &note, &name, &text)) != 0;) {
    if (note.n_type == xen_32_bit_entry && bytes_of(*notes).substr(name, 3) == "Xen") return true;
  }
  return false;
}

}  // namespace ipuemu
