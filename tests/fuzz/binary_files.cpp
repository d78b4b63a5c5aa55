// Recordings and firmware containers. Their checksums would stop nearly every mutation, so most
// inputs get right ones. Refusing a file is fine; anything but an Error is a finding.

#include <openssl/sha.h>
#include <sys/mman.h>
#include <zlib.h>

#include <array>
#include <cstdlib>

#include "fuzz/targets.h"
#include "machine/firmware/container_file.h"
#include "machine/recording/file.h"
#include "machine/recording/replay.h"

namespace ipuemu::fuzz {
namespace {

std::string rest_of(Input& input) {
  const auto bytes = input.take(SIZE_MAX);
  return {bytes.begin(), bytes.end()};
}

/// Records of known kinds with any contents, after a machine that is right.
void write_records(const Path& path, Input& input) {
  using enum Record::Kind;
  constexpr std::array kinds{read,         write, bus_reset,   use_msi,  inject,
                             clear_faults, audit, light,       job_done, end,
                             page,         bytes, read_result, intx,     message};
  RecordingWriter writer(path);
  writer.add(
      {.kind = machine, .data = std::string("fuzz\0", 5) + R"({"version": 1, "base": "ptl"})"});
  for (SimTime time{}; !input.empty();) {
    Record record{kinds[input.below(kinds.size())], static_cast<uint8_t>(input.below(5))};
    record.address = input.below(2) == 0 ? input.take<uint16_t>() : input.take<uint64_t>();
    record.value = input.below(4) != 1 ? input.below(9) : input.take<uint64_t>();
    const auto data = input.take(input.take<uint8_t>());
    record.data.assign(data.begin(), data.end());
    record.time = time += SimTime(input.take<uint16_t>());
    record.age = SimTime(input.take<uint8_t>());
    writer.add(record);
  }
  writer.flush();
}

}  // namespace

void recording_file(Input input) {
  const Fd file(memfd_create("recording", 0));
  const Path path = fmt::format("/proc/self/fd/{}", file.get());
  const std::string header = recording_header();
  const uint32_t depth = input.take<uint8_t>() % 3;
  if (depth == 0) write_all(file.get(), header + rest_of(input));
  if (depth == 1) write_all(file.get(), header + recording_block(rest_of(input), header.size()));
  if (depth == 2) write_records(path, input);
  try {
    RecordingReader reader(path);
    // A long silence is valid, and takes its time.
    while (const std::optional<Record> record = reader.next()) {
      if (record->time > 1s) return;
    }
    replay(path, {.ignored = {Record::Kind::read_result, Record::Kind::intx, Record::Kind::check}});
  } catch (const Error&) {
    return;
  }
}

void container_file(Input input) {
  static const std::string whole =
      pack_container("ipu7.5", {std::string(64, 'i'), "isys"}, {}, "0");
  static const std::vector<ContainerPart> parts = inspect_container(whole, "whole");
  std::string file = whole;
  const uint32_t shape = input.take<uint8_t>() % 4;
  if (shape == 0) file = rest_of(input);
  if (shape == 1) file = pack_container(input.below(2) == 0 ? "ipu6" : "ipu6se", {}, {}, "0");
  while (!input.empty()) {
    const uint32_t at = input.below(file.size());
    file[at] = input.take<char>();
  }
  if (shape > 1) {
    auto* bytes = reinterpret_cast<unsigned char*>(file.data());
    for (const size_t module : {1U, 3U}) {
      unsigned char* hash = bytes + parts[module + 1].offset + 24;
      SHA384(bytes + parts[module].offset, parts[module].size, hash);
      std::reverse(hash, hash + SHA384_DIGEST_LENGTH);
    }
    std::fill_n(bytes + 16, 4, 0);
    const size_t directory = std::min<size_t>(file.size(), bytes[10] + 24 * bytes[4]);
    const auto crc = static_cast<uint32_t>(crc32_z(0, bytes, directory));
    std::memcpy(bytes + 16, &crc, sizeof crc);
  }
  try {
    for (const ContainerPart& part : inspect_container(file, "fuzz")) {
      if (part.library.size() > part.size || uint64_t{part.offset} + part.size > file.size())
        std::abort();
    }
  } catch (const Error&) {
    return;
  }
}

}  // namespace ipuemu::fuzz
