#include "base/files.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>
#include <cstring>

#include "base/input_files.h"
#include "base/interrupt.h"
#include "base/log.h"

namespace ipuemu {

void Fd::close() {
  if (fd_ >= 0) ::close(std::exchange(fd_, -1));
}

std::string last_error() { return std::strerror(errno); }

std::string read_file(const Path& path, size_t limit) {
  const Fd file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file) throw bad_input("cannot read {}: {}", path.string(), last_error());
  std::string contents;
  std::array<char, 65536> chunk;
  while (const ssize_t size = read(file.get(), chunk.data(), chunk.size())) {
    if (size < 0) throw bad_input("cannot read {}: {}", path.string(), last_error());
    contents.append(chunk.data(), static_cast<size_t>(size));
    if (contents.size() > limit) {
      throw bad_input("{} is larger than the limit of {} bytes", path.string(), limit);
    }
  }
  return contents;
}

bool write_all(int fd, std::string_view data) {
  while (!data.empty()) {
    const ssize_t written = write(fd, data.data(), data.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) data.remove_prefix(static_cast<size_t>(written));
  }
  return true;
}

GrowingFile::GrowingFile(const Path& path, ExitStatus blame) : path_(path), draft_(path) {
  refuse_to_overwrite_input(path);
  // Renaming would replace a link, a pipe or a device. A link such as /dev/stdout may stand for an
  // open file, which must stay that file.
  std::error_code ignored;
  if (fs::is_symlink(path, ignored) && fs::is_regular_file(path, ignored) &&
      !path.native().starts_with("/dev/") && !path.native().starts_with("/proc/")) {
    path_ = fs::canonical(path);
  }
  const fs::file_status status = fs::symlink_status(path_, ignored);
  if (!fs::exists(status) || fs::is_regular_file(status)) {
    constexpr size_t longest_stem = 200;  // A name has at most 255 bytes.
    draft_ = path_.parent_path() /
             fmt::format("{}.{}.part", path_.filename().string().substr(0, longest_stem), gettid());
  }
  file_ = Fd(open(draft_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666));
  if (!file_) throw cannot_write(blame);
}

GrowingFile::~GrowingFile() {
  if (draft_ != path_) unlink(draft_.c_str());
}

void GrowingFile::append(std::string_view data) {
  if (!write_all(fd(), data)) throw cannot_write();
}

void GrowingFile::append(std::span<const uint8_t> bytes) {
  append(std::string_view(reinterpret_cast<const char*>(bytes.data()), bytes.size()));
}

void GrowingFile::publish() {
  if (draft_ != path_ && rename(draft_.c_str(), path_.c_str()) != 0) throw cannot_write();
}

Error GrowingFile::cannot_write(ExitStatus status) const {
  return {status, fmt::format("cannot write {}: {}", path_.string(), last_error())};
}

void write_file(const Path& path, std::string_view contents) {
  GrowingFile file(path, ExitStatus::infrastructure);
  file.append(contents);
  file.publish();
}

void write_file(const Path& path, std::span<const std::byte> contents) {
  write_file(path,
             std::string_view(reinterpret_cast<const char*>(contents.data()), contents.size()));
}

void make_output_dir(const Path& path) {
  std::error_code error;
  fs::create_directories(path, error);
  if (error) throw bad_input("cannot create the folder {}: {}", path.string(), error.message());
  if (access(path.c_str(), W_OK) != 0) {
    throw bad_input("cannot write to the folder {}: {}", path.string(), last_error());
  }
}

FileLock::FileLock(const Path& path, std::string_view waiting_message)
    : file_(open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666)) {
  if (!file_) throw failure("cannot create {}: {}", path.string(), last_error());
  if (flock(file_.get(), LOCK_EX | LOCK_NB) == 0) return;
  if (!waiting_message.empty()) log_info("{}", waiting_message);
  while (flock(file_.get(), LOCK_EX) != 0) {
    if (errno != EINTR) throw failure("cannot lock {}: {}", path.string(), last_error());
    throw_if_interrupted();
  }
}

}  // namespace ipuemu
