#include "ipu/cse/package_directory.h"

#include <fmt/core.h>
#include <openssl/sha.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <deque>
#include <vector>

namespace ipuemu {
namespace {

constexpr uint32_t package_entry_count = 16;
constexpr uint32_t manifest_words_at = 24;
constexpr uint32_t largest_manifest = 8192;
constexpr uint32_t metadata_type = 0x10;
constexpr uint32_t metadata_header_size = 28;
constexpr uint32_t largest_metadata = 65536;

/// How a component's record in the metadata starts. Its hash follows, and then 24 more bytes.
struct ComponentRecord {
  uint32_t type;
  uint32_t size;
  uint32_t version;
};
constexpr size_t record_tail_size = 24;

using Blob = std::vector<std::byte>;

Blob hash_of(std::span<const std::byte> data, ComponentHash kind) {
  const bool is_short = kind == ComponentHash::sha256;
  Blob hash(is_short ? SHA256_DIGEST_LENGTH : SHA384_DIGEST_LENGTH);
  (is_short ? SHA256 : SHA384)(reinterpret_cast<const unsigned char*>(data.data()), data.size(),
                               reinterpret_cast<unsigned char*>(hash.data()));
  return hash;
}

template <class Object>
bool read_object(const MemoryReader& read, Iova address, Object& object) {
  return read(address, std::as_writable_bytes(std::span(&object, 1)));
}

size_t record_offset(size_t index, ComponentHash hash) {
  return metadata_header_size +
         index * (sizeof(ComponentRecord) + hash_of({}, hash).size() + record_tail_size);
}

/// For entries whose components find_component_damage() has passed.
std::string find_mislabelled_entry(std::span<const PackageEntry> entries, const Blob& metadata,
                                   ComponentHash hash) {
  for (size_t index = 0; index < entries.size(); ++index) {
    ComponentRecord record{};
    std::memcpy(&record, &metadata[record_offset(index, hash)], sizeof record);
    const PackageEntry& entry = entries[index];
    if (entry.type() == record.type && entry.version() == record.version) continue;
    return fmt::format("component {} has type {} and version {}, but the metadata says {} and {}",
                       index, entry.type(), entry.version(), record.type, record.version);
  }
  return {};
}

}  // namespace

std::string find_component_damage(std::span<const std::byte> manifest,
                                  std::span<const std::byte> metadata,
                                  std::span<const std::span<const std::byte>> components,
                                  ComponentHash hash) {
  // The manifest has the hash with its last byte first.
  const Blob vouched = hash_of(metadata, hash);
  if (std::search(manifest.begin(), manifest.end(), vouched.rbegin(), vouched.rend()) ==
      manifest.end()) {
    return "its manifest lacks the hash of its metadata";
  }
  if (metadata.size() != record_offset(components.size(), hash)) {
    return fmt::format("its metadata is not that of {} components", components.size());
  }
  for (size_t index = 0; index < components.size(); ++index) {
    const Blob found = hash_of(components[index], hash);
    const auto recorded = metadata.subspan(record_offset(index, hash) + sizeof(ComponentRecord));
    if (!std::equal(found.begin(), found.end(), recorded.begin())) {
      return fmt::format("the hash of component {} ({} bytes) is wrong", index,
                         components[index].size());
    }
  }
  return {};
}

std::optional<std::string> find_package_damage(const MemoryReader& read, Iova directory,
                                               ComponentHash hash) {
  std::array<PackageEntry, package_entry_count> entries{};
  const Iova manifest_at = directory + static_cast<uint32_t>(sizeof entries);
  uint32_t manifest_words = 0;
  if (!read_object(read, directory, entries) ||
      !read_object(read, manifest_at + manifest_words_at, manifest_words)) {
    return std::nullopt;
  }
  if (entries[0].address != PackageEntry::directory_mark) return "it does not start with _IUPKDR_";
  if (entries[0].size() < 2 || entries[0].size() > entries.size()) {
    return fmt::format("it claims {} entries", entries[0].size());
  }
  if (manifest_words == 0 || manifest_words > largest_manifest / 4) return "no manifest follows it";

  Blob manifest(4 * manifest_words);
  const Iova metadata_at = manifest_at + 4 * manifest_words;
  std::array<uint32_t, 2> header{};
  if (!read(manifest_at, manifest) || !read_object(read, metadata_at, header)) return std::nullopt;
  const auto [type, size] = header;
  if (type != metadata_type || size < metadata_header_size || size > largest_metadata) {
    return "no metadata follows its manifest";
  }
  Blob metadata(size);
  if (!read(metadata_at, metadata)) return std::nullopt;

  const auto listed = std::span(entries).subspan(1, entries[0].size() - 1);
  std::deque<Blob> contents;
  std::vector<std::span<const std::byte>> components;
  for (const PackageEntry& entry : listed) {
    Blob& component = contents.emplace_back(entry.size());
    if (!read(Iova{static_cast<uint32_t>(entry.address)}, component)) return std::nullopt;
    components.emplace_back(component);
  }
  const std::string damage = find_component_damage(manifest, metadata, components, hash);
  return damage.empty() ? find_mislabelled_entry(listed, metadata, hash) : damage;
}

}  // namespace ipuemu
