#pragma once

#include <cstddef>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "base/error.h"

namespace ipuemu {

namespace fs = std::filesystem;
using Path = fs::path;

/// Owns a file descriptor.
class Fd {
 public:
  Fd() = default;
  explicit Fd(int fd) : fd_(fd) {}
  Fd(Fd&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
  Fd& operator=(Fd&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~Fd() { close(); }

  int get() const { return fd_; }
  explicit operator bool() const { return fd_ >= 0; }
  void close();

 private:
  int fd_ = -1;
};

/// The text of the current `errno`.
std::string last_error();

/// A whole file. One that is missing, unreadable or larger than `limit` is bad input.
std::string read_file(const Path& path, size_t limit = size_t{1} << 30);

/// A file that is written piece by piece, and takes its name only when it is whole, so that no
/// reader sees half of it. A pipe or a device is written in place.
class GrowingFile {
 public:
  /// A file that cannot be created throws `blame`; a later error is always a failure.
  explicit GrowingFile(const Path& path, ExitStatus blame = ExitStatus::bad_input);
  GrowingFile(const GrowingFile&) = delete;
  GrowingFile& operator=(const GrowingFile&) = delete;
  ~GrowingFile();

  const Path& path() const { return path_; }
  int fd() const { return file_.get(); }
  void append(std::string_view data);
  void append(std::span<const uint8_t> bytes);
  void publish();

 private:
  Error cannot_write(ExitStatus status = ExitStatus::infrastructure) const;

  Path path_;
  Path draft_;
  Fd file_;
};

/// Creates or replaces a file in that way.
void write_file(const Path& path, std::span<const std::byte> contents);
void write_file(const Path& path, std::string_view contents);

/// Returns false, with `errno` set, if not everything could be written.
bool write_all(int fd, std::string_view data);

/// Creates a folder that the user named, with its parents. Bad input if it cannot be written to.
void make_output_dir(const Path& path);

/// An exclusive lock between processes, which ends with this object or its process.
class FileLock {
 public:
  /// Logs `waiting_message`, if there is one, when another process holds the lock.
  explicit FileLock(const Path& path, std::string_view waiting_message = {});

 private:
  Fd file_;
};

}  // namespace ipuemu
