#include "ipu/cse/container.h"

#include <fmt/core.h>
#include <openssl/sha.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <map>
#include <numeric>
#include <vector>

#include "ipu/cse/package_directory.h"

namespace ipuemu {
namespace {

struct Header {
  std::array<char, 4> marker;
  uint32_t entry_count;
  uint8_t header_version;
  uint8_t entry_version;
  uint8_t header_size;
  uint8_t reserved;
  std::array<char, 4> partition;
  uint32_t crc;
};

struct Entry {
  std::array<char, 12> name;
  uint32_t offset;
  uint32_t size;
  uint32_t reserved;
};

constexpr uint32_t most_entries = 64;
constexpr size_t hash_offset = 24;  // In a module's metadata; the last byte comes first.

using Bytes = std::span<const std::byte>;

const unsigned char* raw(Bytes bytes) {
  return reinterpret_cast<const unsigned char*>(bytes.data());
}

uint32_t directory_crc(Bytes directory) {
  std::vector<std::byte> copy(directory.begin(), directory.end());
  std::fill_n(&copy[offsetof(Header, crc)], sizeof(Header::crc), std::byte{});
  return static_cast<uint32_t>(crc32_z(0, raw(copy), copy.size()));
}

bool hash_matches(Bytes module, Bytes metadata) {
  std::array<unsigned char, SHA384_DIGEST_LENGTH> hash{};
  if (metadata.size() < hash_offset + hash.size()) return false;
  SHA384(raw(module), module.size(), hash.data());
  return std::equal(hash.rbegin(), hash.rend(), raw(metadata) + hash_offset);
}

/// An IPU6's one module has a header, and then a directory of its components.
std::string find_ipu6_damage(Bytes manifest, Bytes metadata, Bytes module, ComponentHash hash) {
  constexpr const char* no_directory = "its iunit module has no whole directory";
  uint32_t start = 0;
  Header header{};
  if (module.size() < sizeof header) return no_directory;
  std::memcpy(&start, module.data(), sizeof start);
  if (start > module.size() - sizeof header) return no_directory;
  std::memcpy(&header, &module[start], sizeof header);
  const size_t first = size_t{start} + header.header_size;
  if (first + size_t{header.entry_count} * sizeof(Entry) > module.size()) return no_directory;

  std::vector<Bytes> components;
  for (size_t index = 0; index < header.entry_count; ++index) {
    Entry entry{};
    std::memcpy(&entry, &module[first + index * sizeof entry], sizeof entry);
    if (uint64_t{entry.offset} + entry.size > module.size()) return no_directory;
    components.push_back(module.subspan(entry.offset, entry.size));
  }
  return find_component_damage(manifest, metadata, components, hash);
}

}  // namespace

ContainerDirectory read_container_directory(Bytes container) {
  Header header{};
  if (container.size() < sizeof header) return {.damage = "it is shorter than a header"};
  std::memcpy(&header, container.data(), sizeof header);
  if (std::string_view(header.marker.data(), 4) != "$CPD") {
    return {.damage = "it does not start with $CPD"};
  }
  const size_t size = header.header_size + size_t{header.entry_count} * sizeof(Entry);
  if (header.header_size < offsetof(Header, crc) || header.entry_count > most_entries ||
      size > container.size()) {
    return {.damage = "its directory does not fit"};
  }
  // The IPU6SE's shorter header has a byte that makes the directory's sum zero.
  const bool has_crc = header.header_size >= sizeof header;
  if (has_crc ? directory_crc(container.first(size)) != header.crc
              : std::accumulate(raw(container), raw(container) + size, 0U) % 256 != 0) {
    return {.damage = fmt::format("its directory's {} is wrong", has_crc ? "CRC" : "checksum")};
  }

  ContainerDirectory directory;
  for (uint32_t index = 0; index < header.entry_count; ++index) {
    Entry entry{};
    std::memcpy(&entry, &container[header.header_size + index * sizeof entry], sizeof entry);
    if (uint64_t{entry.offset} + entry.size > container.size()) {
      return {.damage = fmt::format("entry {} ends at byte {}, past the end", index,
                                    uint64_t{entry.offset} + entry.size)};
    }
    directory.entries.push_back({{entry.name.data(), strnlen(entry.name.data(), entry.name.size())},
                                 entry.offset,
                                 entry.size});
  }
  return directory;
}

std::string find_container_damage(Bytes container) {
  const ContainerDirectory directory = read_container_directory(container);
  if (!directory.damage.empty()) return directory.damage;
  std::map<std::string, Bytes> files;
  for (const ContainerEntry& entry : directory.entries) {
    files[entry.name] = container.subspan(entry.offset, entry.size);
  }
  if (files.contains("iunit")) {
    const bool has_short_header = raw(container)[offsetof(Header, header_size)] < sizeof(Header);
    return find_ipu6_damage(files["IUNM.man"], files["iunit.met"], files["iunit"],
                            has_short_header ? ComponentHash::sha256 : ComponentHash::sha384);
  }
  for (const std::string module : {"isys", "psys"}) {
    if (!files.contains(module) || !files.contains(module + ".met")) {
      return fmt::format("it has no {} module with metadata", module);
    }
    if (!hash_matches(files[module], files[module + ".met"])) {
      return fmt::format("the hash of its {} module is wrong", module);
    }
  }
  return {};
}

}  // namespace ipuemu
