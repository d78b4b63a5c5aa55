#include "image/scene/scene_input.h"

#include <sys/stat.h>
#include <unistd.h>

#include "base/files.h"
#include "base/input_files.h"

namespace ipuemu {

SceneInput::SceneInput(std::string path) : path_(std::move(path)) {
  struct stat status{};
  if (stat(path_.c_str(), &status) != 0) throw error("cannot be opened: " + last_error());
  // Opening a pipe would wait for its writer, and a film is read more than once.
  if (!S_ISREG(status.st_mode)) throw error("is not a regular file");
  file_.reset(std::fopen(path_.c_str(), "rbe"));
  if (!file_) throw error("cannot be opened: " + last_error());
  size_ = static_cast<uint64_t>(status.st_size);
  format_ = detect_format();
  protect_input(path_);
}

SceneInput::Format SceneInput::detect_format() const {
  const std::string start = peek(0, 16);
  if (start.empty()) throw error("is empty");
  if (start.starts_with("\x89PNG")) return Format::png;
  if (start.starts_with("\xff\xd8")) return Format::jpeg;
  if (start.starts_with("YUV4MPEG2")) return Format::y4m;
  throw error("is not a PNG, a JPEG or a Y4M video; convert it to one of those");
}

std::string SceneInput::peek(uint64_t offset, size_t count) const {
  std::string bytes(count, '\0');
  const ssize_t got = pread(fileno(stream()), bytes.data(), count, static_cast<off_t>(offset));
  if (got < 0) throw error("cannot be read: " + last_error());
  bytes.resize(static_cast<size_t>(got));
  return bytes;
}

void SceneInput::read_exactly(uint64_t offset, std::span<uint8_t> bytes) const {
  const ssize_t got =
      pread(fileno(stream()), bytes.data(), bytes.size(), static_cast<off_t>(offset));
  if (got < 0) throw error("cannot be read: " + last_error());
  if (static_cast<size_t>(got) < bytes.size()) throw truncated();
}

Error SceneInput::error(std::string_view problem) const {
  return bad_input("scene '{}' {}", path_, problem);
}

Error SceneInput::truncated() const {
  return error(fmt::format("is truncated: it ends after {} bytes, before its picture does", size_));
}

void SceneInput::check_size(uint64_t width, uint64_t height) const {
  if (width == 0 || height == 0) throw error("has no pixels");
  if (width > scene_limits::side || height > scene_limits::side ||
      width * height > scene_limits::pixels) {
    throw error(fmt::format(
        "is too large: {}x{} pixels, and the limit is {} a side and {} megapixels; scale it down",
        width, height, scene_limits::side, scene_limits::pixels / 1'000'000));
  }
}

void SceneInput::check_decoding_memory(uint64_t bytes, std::string_view kind) const {
  if (bytes <= scene_limits::decoding_bytes) return;
  throw error(fmt::format(
      "is too large: it is {0} and needs {1} MB to decode, and the limit is {2} MB; scale it down "
      "or save it as not {0}",
      kind, bytes / 1'000'000, scene_limits::decoding_bytes / 1'000'000));
}

}  // namespace ipuemu
