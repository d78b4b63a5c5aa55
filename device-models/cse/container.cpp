#include "cse/container.h"

#include <fmt/core.h>
#include <openssl/sha.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <map>
#include <vector>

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

}  // namespace

std::string find_container_damage(Bytes container) {
  Header header{};
  if (container.size() < sizeof header) return "it is shorter than a header";
  std::memcpy(&header, container.data(), sizeof header);
  if (std::string_view(header.marker.data(), 4) != "$CPD") return "it does not start with $CPD";
  const size_t directory_size = header.header_size + size_t{header.entry_count} * sizeof(Entry);
  if (header.header_size < sizeof header || header.entry_count > most_entries ||
      directory_size > container.size()) {
    return "its directory does not fit";
  }
  if (directory_crc(container.first(directory_size)) != header.crc) {
    return "its directory's CRC is wrong";
  }

  std::map<std::string, Bytes> files;
  for (uint32_t index = 0; index < header.entry_count; ++index) {
    Entry entry{};
    std::memcpy(&entry, &container[header.header_size + index * sizeof entry], sizeof entry);
    if (uint64_t{entry.offset} + entry.size > container.size()) {
      return fmt::format("entry {} ends at byte {}, past the end", index,
                         uint64_t{entry.offset} + entry.size);
    }
    files[{entry.name.data(), strnlen(entry.name.data(), entry.name.size())}] =
        container.subspan(entry.offset, entry.size);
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
