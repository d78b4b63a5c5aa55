#pragma once

#include <cstdio>
#include <memory>
#include <optional>

#include "base/error.h"
#include "base/files.h"
#include "machine/recording/record.h"

namespace ipuemu {

/// The most that one record carries.
constexpr size_t largest_record_data = (64U << 20) + 8192;

/// The start of a file, and a block of encoded records for the place `offset` in it.
std::string recording_header();
std::string recording_block(std::string_view records, uint64_t offset);

class RecordingWriter {
 public:
  /// Throws a bad-input Error.
  explicit RecordingWriter(const Path& path);

  /// Times must not go back.
  void add(const Record& record);
  /// What has been flushed survives the program's crash.
  void flush();
  /// Why the file is no longer written; empty while it is.
  const std::string& problem() const { return problem_; }

 private:
  void write(std::string_view bytes);

  Path path_;
  Fd file_;
  uint64_t offset_ = 0;
  SimTime time_{};
  std::string records_;
  std::string problem_;
};

/// Everything here throws a bad-input Error that names the file, the place and the damage.
class RecordingReader {
 public:
  explicit RecordingReader(const Path& path);

  /// None at the end of the file, even if that comes in the middle of a block.
  std::optional<Record> next();
  Error damaged(std::string_view problem) const;
  const Path& path() const { return path_; }

 private:
  /// False if the file ends first.
  bool read(std::string& into, size_t size);
  bool next_block();
  uint64_t number();

  Path path_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
  uint64_t offset_ = 0;
  uint64_t block_offset_ = 0;
  std::string block_;
  std::string_view rest_;
  SimTime time_{};
};

}  // namespace ipuemu
