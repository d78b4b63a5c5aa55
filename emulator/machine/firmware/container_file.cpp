#include "machine/firmware/container_file.h"

#include <openssl/sha.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstring>
#include <numeric>

#include "base/error.h"
#include "base/sha256.h"
#include "base/text.h"
#include "ipu/cse/container.h"

namespace ipuemu {
namespace {

constexpr size_t directory_header_size = 20;
constexpr size_t short_header_size = 16;  // The IPU6SE's, with a checksum and no CRC.
constexpr size_t ipu6_program_header_size = 128;
constexpr size_t directory_entry_size = 24;
constexpr size_t ipu7_entry_count = 5;
constexpr size_t largest_ipu7_manifest = 16384;
/// Each module ends with six lines of text, which the driver logs.
constexpr size_t notes_size = 128;
constexpr std::string_view own_notes = "ipuemu 1 ";  // A format's version, then the library's size.
/// In non-secure mode the driver copies both modules into a region of this size.
constexpr uint32_t code_region_bytes = 16U << 20;
constexpr size_t largest_library = 7U << 20;

struct ModuleMetadata {
  uint32_t attributes_type = 0xa;
  uint32_t attributes_size = 72;
  uint32_t encoding = 0;
  uint32_t plain_size = 0;
  uint32_t stored_size = 0;
  uint32_t module_id = 0;
  std::array<char, SHA384_DIGEST_LENGTH> hash{};  ///< Its last byte first.
  uint32_t loader_type = 0x1c;
  uint32_t loader_size = 32;
  uint32_t load_offset = 0;
  uint32_t unknown = 0;
  uint32_t entry_point = 0;
  std::array<uint32_t, 3> reserved{};
};
static_assert(sizeof(ModuleMetadata) == 104);

void set_word(std::string& bytes, size_t offset, size_t value) {
  const auto word = static_cast<uint32_t>(value);
  std::memcpy(&bytes[offset], &word, sizeof word);
}

std::string plain_line(std::string_view text, size_t longest) {
  std::string line(text.substr(0, longest));
  std::ranges::replace_if(line, [](char letter) { return letter < ' ' || letter > '~'; }, '?');
  return line;
}

std::string digest_of(std::string_view data, bool is_short) {
  std::string hash(is_short ? SHA256_DIGEST_LENGTH : SHA384_DIGEST_LENGTH, '\0');
  (is_short ? SHA256 : SHA384)(reinterpret_cast<const unsigned char*>(data.data()), data.size(),
                               reinterpret_cast<unsigned char*>(hash.data()));
  return hash;
}

std::string make_module(const PackedModule& module, const std::string& version) {
  if (module.library.size() > largest_library) {
    throw bad_input("the firmware '{}' has {} bytes, and a module holds {}; strip it", module.name,
                    module.library.size(), largest_library);
  }
  std::string notes =
      fmt::format("{}{}\n{}\n{}\nnone\n{}\n", own_notes, module.library.size(),
                  plain_line(module.name, 48), version, sha256(module.library).substr(0, 12));
  notes.resize(notes_size);
  return module.library + notes;
}

std::string make_metadata(const std::string& module, uint32_t load_offset) {
  ModuleMetadata metadata;
  metadata.plain_size = metadata.stored_size = static_cast<uint32_t>(module.size());
  metadata.load_offset = metadata.entry_point = load_offset;
  std::ranges::reverse_copy(digest_of(module, false), metadata.hash.begin());
  return {reinterpret_cast<const char*>(&metadata), sizeof metadata};
}

using DirectoryParts = std::vector<std::pair<std::string_view, std::string>>;

/// Appends a directory and what it lists. Offsets count from the start of `file`.
void add_directory(std::string& file, const DirectoryParts& parts, size_t header_size) {
  const size_t start = file.size();
  const size_t size = header_size + parts.size() * directory_entry_size;
  file += "$CPD....\x02\x01..IPUM";
  file.resize(start + size);
  set_word(file, start + 4, parts.size());
  file[start + 10] = static_cast<char>(header_size);
  file[start + 11] = 0;
  for (size_t entry = start + header_size; const auto& [name, contents] : parts) {
    file.resize((file.size() + 63) / 64 * 64);
    name.copy(&file[entry], name.size());
    set_word(file, entry + 12, file.size());
    set_word(file, entry + 16, contents.size());
    file += contents;
    entry += directory_entry_size;
  }
  const auto* bytes = reinterpret_cast<const unsigned char*>(&file[start]);
  if (header_size == directory_header_size) {
    set_word(file, start + 16, crc32_z(0, bytes, size));
  } else {
    file[start + 11] = static_cast<char>(-std::accumulate(bytes, bytes + size, 0));
  }
}

DirectoryParts ipu7_parts(const std::string& isys, const std::string& psys) {
  // The driver finds each by its place. The manifest would hold Intel's signature.
  return {{"IPUM.man", "unsigned"},
          {"psys", psys},
          {"psys.met", make_metadata(psys, 0x1000)},
          {"isys", isys},
          {"isys.met", make_metadata(isys, code_region_bytes / 2)}};
}

/// One module holds a program for each microcontroller. It ends with the ISYS one, so with its
/// notes.
DirectoryParts ipu6_parts(const std::string& isys, bool is_se) {
  const auto program = [](uint32_t registers, const std::string& code) {
    std::string header(ipu6_program_header_size, '\0');
    set_word(header, 4, header.size());
    set_word(header, 8, code.size());
    set_word(header, 72, registers);
    return header + code;
  };
  const DirectoryParts programs{{"psys", program(is_se ? 0x110000 : 0x118000, "")},
                                {"isys", program(0x210000, isys)}};
  std::string module(44, '\0');
  set_word(module, 0, module.size());
  add_directory(module, programs, is_se ? short_header_size : directory_header_size);

  std::string metadata(28, '\0');
  for (size_t index = 0; index < programs.size(); ++index) {
    std::string record(12, '\0');
    set_word(record, 0, index);
    set_word(record, 4, programs[index].second.size());
    metadata += record + digest_of(programs[index].second, is_se) + std::string(24, '\0');
  }
  set_word(metadata, 0, 0x10);
  set_word(metadata, 4, metadata.size());
  set_word(metadata, 8, 2);

  const std::string vouched = digest_of(metadata, is_se);
  std::string manifest = std::string(28, '\0').append(vouched.rbegin(), vouched.rend());
  set_word(manifest, 24, manifest.size() / 4);
  return {{"IUNM.man", manifest}, {"iunit.met", metadata}, {"iunit", module}};
}

/// Each of these returns what is wrong with the module; empty if nothing.
std::string read_notes(ContainerPart& part, std::string_view module, bool only_own) {
  if (module.size() < notes_size) return only_own ? "" : "is too short to end with its notes";
  std::string_view notes = module.substr(module.size() - notes_size);
  notes = notes.substr(0, notes.find('\0'));
  const bool is_own = notes.starts_with("ipuemu ");
  if (only_own && !is_own) return {};
  const std::vector<std::string> lines = split(notes, '\n');
  for (size_t index = 1; index < std::min<size_t>(lines.size(), 5); ++index) {
    part.notes.push_back(plain_line(trim(lines[index]), notes_size));
  }
  if (!is_own) return {};
  if (!notes.starts_with(own_notes)) return "was packed by a later ipuemu";
  size_t size = SIZE_MAX;
  std::from_chars(notes.data() + own_notes.size(), notes.data() + notes.size(), size);
  if (size > module.size() - notes_size) return "is smaller than its notes say";
  part.library = module.substr(module.size() - notes_size - size, size);
  return {};
}

std::string read_module(ContainerPart& part, std::string_view module, std::string_view metadata) {
  ModuleMetadata found;
  const ModuleMetadata usual;
  if (metadata.size() == sizeof found) std::memcpy(&found, metadata.data(), sizeof found);
  if (metadata.size() != sizeof found || found.attributes_type != usual.attributes_type ||
      found.attributes_size != usual.attributes_size || found.loader_type != usual.loader_type ||
      found.loader_size != usual.loader_size) {
    return "has metadata of the wrong type or size";
  }
  if (found.load_offset + module.size() > code_region_bytes ||
      found.entry_point - found.load_offset >= module.size()) {
    return "is loaded outside the code region, or entered outside itself";
  }
  part.placement = {found.load_offset, found.entry_point};
  return read_notes(part, module, false);
}

}  // namespace

std::string pack_container(std::string_view chip, const PackedModule& isys,
                           const PackedModule& psys, const std::string& version) {
  if (version.empty() || plain_line(version, 32) != version) {
    throw bad_input("a firmware's label is 1 to 32 printable ASCII characters");
  }
  const bool is_se = chip == "ipu6se";
  const std::string isys_module = make_module(isys, version);
  std::string file;
  add_directory(file,
                chip.starts_with("ipu6") ? ipu6_parts(isys_module, is_se)
                                         : ipu7_parts(isys_module, make_module(psys, version)),
                is_se ? short_header_size : directory_header_size);
  return file;
}

bool is_container(std::string_view contents) { return contents.starts_with("$CPD"); }

std::vector<ContainerPart> inspect_container(std::string_view contents, const std::string& file) {
  const auto damaged = [&](const std::string& damage) {
    return bad_input("{} is not a whole firmware container: {}", file, damage);
  };
  const auto bytes = std::as_bytes(std::span(contents));
  if (const std::string damage = find_container_damage(bytes); !damage.empty())
    throw damaged(damage);
  std::vector<ContainerPart> parts;
  for (const ContainerEntry& entry : read_container_directory(bytes).entries) {
    parts.push_back({plain_line(entry.name, entry.name.size()), entry.offset, entry.size});
  }
  if (const auto unit = std::ranges::find(parts, "iunit", &ContainerPart::name);
      unit != parts.end()) {
    const std::string problem = read_notes(*unit, contents.substr(unit->offset, unit->size), true);
    if (!problem.empty()) throw damaged("its iunit module " + problem);
    return parts;
  }

  if (parts.size() != ipu7_entry_count || parts[0].size > largest_ipu7_manifest ||
      parts[1].name == parts[3].name) {
    throw damaged("it needs a manifest of up to 16 KiB, then two modules with their metadata");
  }
  for (size_t index = 1; index < parts.size(); index += 2) {
    ContainerPart& module = parts[index];
    const ContainerPart& metadata = parts[index + 1];
    if (metadata.name != module.name + ".met") throw damaged("its entries are out of order");
    const std::string problem = read_module(module, contents.substr(module.offset, module.size),
                                            contents.substr(metadata.offset, metadata.size));
    if (!problem.empty()) throw damaged(fmt::format("its {} module {}", module.name, problem));
  }
  return parts;
}

std::string container_name_for(std::string_view chip) {
  return fmt::format("intel/ipu/{}_fw.bin", chip == "ipu7.5" ? "ipu7ptl" : chip);
}

}  // namespace ipuemu
