#include "machine/recording/file.h"

#include <fcntl.h>
#include <xxhash.h>
#include <zstd.h>

#include <cstring>

namespace ipuemu {
namespace {

constexpr std::string_view recording_magic = "ipuemu-recording";
constexpr uint32_t recording_version = 1;
constexpr size_t usual_block = 256U << 10;
constexpr size_t largest_block = largest_record_data + 2 * usual_block;
constexpr size_t least_worth_compressing = 512;
constexpr uint32_t compressed_flag = bit(31);
constexpr SimTime longest_recording = 365 * 24h;
constexpr SimTime longest_silence = 7 * 24h;

struct BlockHeader {
  uint32_t size;  ///< With compressed_flag.
  /// Tells a damaged size from a file that was cut short.
  uint32_t size_check;
  uint32_t contents_check;
};

template <class Plain>
std::string_view view_of(const Plain& value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

/// With the offset in it, a block that has moved is damaged too.
uint32_t checksum(std::string_view bytes, uint64_t offset) {
  return static_cast<uint32_t>(XXH3_64bits_withSeed(bytes.data(), bytes.size(), offset));
}

/// LEB128.
void add_number(std::string& to, uint64_t number) {
  for (; number >= 0x80; number >>= 7) to += static_cast<char>(number | 0x80);
  to += static_cast<char>(number);
}

}  // namespace

std::string recording_header() {
  return std::string(recording_magic).append(view_of(recording_version));
}

std::string recording_block(std::string_view records, uint64_t offset) {
  std::string packed;
  if (records.size() >= least_worth_compressing) {
    packed.resize(records.size());
    const size_t size =
        ZSTD_compress(packed.data(), packed.size(), records.data(), records.size(), 1);
    packed.resize(ZSTD_isError(size) != 0 ? 0 : size);
  }
  const std::string_view contents = packed.empty() ? records : packed;
  const uint32_t size =
      static_cast<uint32_t>(contents.size()) | (packed.empty() ? 0 : compressed_flag);
  const BlockHeader header{size, checksum(view_of(size), offset), checksum(contents, offset)};
  return std::string(view_of(header)).append(contents);
}

RecordingWriter::RecordingWriter(const Path& path)
    : path_(path), file_(open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666)) {
  if (!file_) throw bad_input("cannot write the recording {}: {}", path.string(), last_error());
  write(recording_header());
  if (!problem_.empty()) throw bad_input("{}", problem_);
}

void RecordingWriter::add(const Record& record) {
  records_ += static_cast<char>(record.kind);
  for (const uint64_t field : {static_cast<uint64_t>((record.time - time_).count()),
                               static_cast<uint64_t>(record.age.count()), uint64_t{record.function},
                               record.address, record.value, uint64_t{record.data.size()}}) {
    add_number(records_, field);
  }
  records_ += record.data;
  time_ = record.time;
  if (records_.size() >= usual_block) flush();
}

void RecordingWriter::flush() {
  if (!records_.empty()) write(recording_block(records_, offset_));
  records_.clear();
}

void RecordingWriter::write(std::string_view bytes) {
  if (problem_.empty() && !write_all(file_.get(), bytes)) {
    problem_ = fmt::format("cannot write the recording {}: {}", path_.string(), last_error());
  }
  offset_ += bytes.size();
}

RecordingReader::RecordingReader(const Path& path)
    : path_(path), file_(std::fopen(path.c_str(), "rbe"), std::fclose) {
  if (!file_) throw bad_input("cannot read {}: {}", path.string(), last_error());
  std::string start;
  if (!read(start, recording_header().size()) || !start.starts_with(recording_magic)) {
    throw bad_input("{} is not a recording; make one with --record", path.string());
  }
  uint32_t version = 0;
  std::memcpy(&version, &start[recording_magic.size()], sizeof version);
  if (version != recording_version) {
    throw bad_input("{} is a recording of version {}, and this ipuemu reads version {}",
                    path.string(), version, recording_version);
  }
}

Error RecordingReader::damaged(std::string_view problem) const {
  return bad_input("the recording {} is damaged in the block at byte {}: {}", path_.string(),
                   block_offset_, problem);
}

bool RecordingReader::read(std::string& into, size_t size) {
  into.resize(size);
  if (std::fread(into.data(), 1, size, file_.get()) != size) {
    if (std::ferror(file_.get()) == 0) return false;
    throw bad_input("cannot read {}: {}", path_.string(), last_error());
  }
  offset_ += size;
  return true;
}

bool RecordingReader::next_block() {
  BlockHeader header{};
  std::string bytes;
  if (!read(bytes, sizeof header)) return false;
  block_offset_ = offset_ - sizeof header;
  std::memcpy(&header, bytes.data(), sizeof header);
  const uint32_t size = header.size & ~compressed_flag;
  if (header.size_check != checksum(view_of(header.size), block_offset_) || size > largest_block) {
    throw damaged("its size is wrong");
  }
  if (!read(bytes, size)) return false;
  if (header.contents_check != checksum(bytes, block_offset_)) {
    throw damaged("its checksum is wrong");
  }
  if ((header.size & compressed_flag) == 0) {
    block_ = std::move(bytes);
  } else {
    const unsigned long long whole = ZSTD_getFrameContentSize(bytes.data(), bytes.size());
    if (whole > largest_block) throw damaged("it unpacks to no size that a block can have");
    block_.resize(whole);
    if (ZSTD_decompress(block_.data(), whole, bytes.data(), bytes.size()) != whole) {
      throw damaged("it cannot be unpacked");
    }
  }
  rest_ = block_;
  return true;
}

uint64_t RecordingReader::number() {
  uint64_t value = 0;
  for (unsigned shift = 0; shift < 64 && !rest_.empty(); shift += 7) {
    const auto byte = static_cast<uint8_t>(rest_.front());
    rest_.remove_prefix(1);
    value |= uint64_t{byte & 0x7fU} << shift;
    if (byte < 0x80) return value;
  }
  throw damaged("a number does not end");
}

std::optional<Record> RecordingReader::next() {
  while (rest_.empty()) {
    if (!next_block()) return std::nullopt;
  }
  Record record{static_cast<Record::Kind>(rest_.front())};
  rest_.remove_prefix(1);
  const auto up_to = [this](SimTime most) {
    const uint64_t nanoseconds = number();
    if (nanoseconds > static_cast<uint64_t>(most.count())) throw damaged("a time is out of range");
    return SimTime(nanoseconds);
  };
  record.time = time_ += up_to(std::min(longest_silence, longest_recording - time_));
  record.age = up_to(time_);
  const uint64_t function = number();
  if (function > UINT8_MAX) throw damaged("a record is for no PCI function");
  record.function = static_cast<uint8_t>(function);
  record.address = number();
  record.value = number();
  const uint64_t size = number();
  if (size > rest_.size()) throw damaged("a record runs past its block");
  record.data = rest_.substr(0, size);
  rest_.remove_prefix(size);
  return record;
}

}  // namespace ipuemu
