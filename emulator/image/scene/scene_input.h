#pragma once

// What the readers of scene files share.

#include <cstdio>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "base/error.h"
#include "camera/scene/scene.h"

namespace ipuemu {

namespace scene_limits {
constexpr uint64_t side = 16384;
constexpr uint64_t pixels = 128'000'000;
/// A progressive JPEG or an interlaced PNG must be in memory whole while it is decoded.
constexpr uint64_t decoding_bytes = 192'000'000;
constexpr size_t film_pictures = 200'000;
/// Larger pictures are reduced to these sizes, which bound the emulator's memory.
constexpr uint64_t kept_still_pixels = 13'500'000;
constexpr uint64_t kept_film_pixels = uint64_t{1920} * 1200;
}  // namespace scene_limits

/// An open scene file. Every error names it.
class SceneInput {
 public:
  enum class Format { png, jpeg, y4m };

  /// Throws unless `path` is a readable file in one of the formats; its name does not matter.
  explicit SceneInput(std::string path);

  Format format() const { return format_; }
  uint64_t size() const { return size_; }
  FILE* stream() const { return file_.get(); }
  /// Up to `count` bytes from `offset` on. Any thread may call this and read_exactly().
  std::string peek(uint64_t offset, size_t count) const;
  void read_exactly(uint64_t offset, std::span<uint8_t> bytes) const;

  /// `problem` follows the file's name: "is empty".
  Error error(std::string_view problem) const;
  Error truncated() const;
  void check_size(uint64_t width, uint64_t height) const;
  void check_decoding_memory(uint64_t bytes, std::string_view kind) const;

 private:
  struct Close {
    void operator()(FILE* file) const { std::fclose(file); }
  };

  Format detect_format() const;

  std::string path_;
  std::unique_ptr<FILE, Close> file_;
  uint64_t size_ = 0;
  Format format_{};
};

/// As `most_pixels`, makes a decoder check the header and return null.
constexpr uint64_t header_only = 0;

std::shared_ptr<const Picture> decode_png(const SceneInput& input, uint64_t most_pixels);
std::shared_ptr<const Picture> decode_jpeg(const SceneInput& input, uint64_t most_pixels);
std::shared_ptr<const Scene> open_y4m(SceneInput input);

}  // namespace ipuemu
