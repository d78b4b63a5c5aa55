#include <fmt/format.h>

#include <charconv>

#include "base/text.h"
#include "picture/film.h"
#include "picture/picture_builder.h"
#include "picture/scene_input.h"
#include "picture/ycbcr.h"

namespace ipuemu {
namespace {

constexpr size_t longest_header = 1024;

/// Chroma has one sample for 2^x by 2^y of luma.
struct Sampling {
  std::string_view name;
  unsigned x = 0;
  unsigned y = 0;
  unsigned planes = 3;
};

constexpr std::array<Sampling, 6> samplings{{{"420", 1, 1},
                                             {"422", 1, 0},
                                             {"444alpha", 0, 0, 4},
                                             {"444", 0, 0},
                                             {"411", 2, 0},
                                             {"mono", 0, 0, 1}}};

class Video {
 public:
  explicit Video(SceneInput input) : input_(std::move(input)) {
    const std::string header = line_at(0);
    for (const std::string& field : split(header, ' ')) read_field(field);
    input_.check_size(width_, height_);
    find_frames(header.size() + 1);
  }

  size_t frames() const { return offsets_.size(); }
  SimTime period() const { return period_; }

  std::shared_ptr<const Picture> decode(size_t index) const {
    // The format does not name its matrix; players go by the size.
    using Matrix = YcbcrDecoder::Matrix;
    const YcbcrDecoder decoder(height_ > 576 ? Matrix::bt709 : Matrix::bt601, range_, bits_, 65535);
    PictureBuilder builder(width_, height_, Picture::Channels::rgb, scene_limits::kept_film_pixels);
    std::vector<uint16_t> luma(width_);
    std::vector<uint16_t> cb(chroma_width(), decoder.grey());
    std::vector<uint16_t> cr = cb;
    std::vector<uint16_t> rgb(size_t{width_} * 3);
    std::vector<uint8_t> bytes;
    const auto read_row = [&](uint64_t first_sample, std::vector<uint16_t>& row) {
      bytes.resize(row.size() * sample_bytes());
      input_.read_exactly(offsets_[index] + first_sample * sample_bytes(), bytes);
      if (bits_ == 8) {
        std::ranges::copy(bytes, row.begin());
        return;
      }
      for (size_t x = 0; x < row.size(); ++x) {
        row[x] = static_cast<uint16_t>(bytes[2 * x] | bytes[2 * x + 1] << 8);
      }
    };
    for (uint64_t y = 0; y < height_; ++y) {
      read_row(y * width_, luma);
      if (sampling_.planes > 1 && y % bit(sampling_.y) == 0) {
        const uint64_t start = luma_samples() + (y >> sampling_.y) * chroma_width();
        read_row(start, cb);
        read_row(start + chroma_samples(), cr);
      }
      for (size_t x = 0; x < luma.size(); ++x) {
        decoder.decode(luma[x], cb[x >> sampling_.x], cr[x >> sampling_.x], &rgb[3 * x]);
      }
      builder.add_row(rgb);
    }
    return builder.finish();
  }

 private:
  size_t sample_bytes() const { return bits_ > 8 ? 2 : 1; }
  uint32_t chroma_width() const { return ((width_ - 1) >> sampling_.x) + 1; }
  uint64_t luma_samples() const { return uint64_t{width_} * height_; }
  uint64_t chroma_samples() const {
    return uint64_t{chroma_width()} * (((height_ - 1) >> sampling_.y) + 1);
  }

  std::string line_at(uint64_t offset) const {
    std::string text = input_.peek(offset, longest_header);
    const size_t end = text.find('\n');
    if (end == std::string::npos) {
      if (text.size() < longest_header) throw input_.truncated();
      throw input_.error(fmt::format("is a damaged Y4M video: no header at byte {}", offset));
    }
    text.resize(end);
    return text;
  }

  Error bad_field(std::string_view field, std::string_view wanted) const {
    return input_.error(fmt::format("has {:?} in its Y4M header; {}", field, wanted));
  }

  uint32_t number(std::string_view field, std::string_view digits) const {
    uint32_t value = 0;
    const auto [end, problem] = std::from_chars(digits.begin(), digits.end(), value);
    if (problem != std::errc() || end != digits.end()) {
      throw bad_field(field, "it needs a whole number of up to nine digits");
    }
    return value;
  }

  void read_field(std::string_view field) {
    if (field[0] == 'W') width_ = number(field, field.substr(1));
    if (field[0] == 'H') height_ = number(field, field.substr(1));
    if (field[0] == 'F') read_rate(field);
    if (field[0] == 'C') read_sampling(field);
    if (field == "XCOLORRANGE=FULL") range_ = YcbcrDecoder::Range::full;
  }

  void read_rate(std::string_view field) {
    const size_t colon = field.find(':');
    if (colon == std::string_view::npos) throw bad_field(field, "a rate looks like F30:1");
    const int64_t frames = number(field, field.substr(1, colon - 1));
    const int64_t duration = number(field, field.substr(colon + 1));
    if (frames == 0 && duration == 0) return;  // The format's way to say "unknown".
    if (frames == 0 || frames > 1000 * duration || duration > 3600 * frames) {
      throw bad_field(field, "the rate must be from one frame an hour to 1000 a second");
    }
    period_ = SimTime(1s) * duration / frames;
  }

  void read_sampling(std::string_view field) {
    for (const Sampling& sampling : samplings) {
      if (!field.substr(1).starts_with(sampling.name)) continue;
      sampling_ = sampling;
      std::string_view rest = field.substr(1 + sampling.name.size());
      // These differ only in where the chroma samples sit.
      if (rest.empty() || rest == "jpeg" || rest == "mpeg2" || rest == "paldv") return;
      if (rest.starts_with('p')) rest.remove_prefix(1);
      bits_ = number(field, rest);
      if (bits_ >= 8 && bits_ <= 16) return;
    }
    throw bad_field(field, "420, 422, 444, 411 and mono work, at 8 to 16 bits");
  }

  void find_frames(uint64_t offset) {
    const uint64_t frame_bytes =
        (luma_samples() + (sampling_.planes - 1) * chroma_samples()) * sample_bytes();
    while (offset < input_.size()) {
      const std::string header = line_at(offset);
      if (!header.starts_with("FRAME")) {
        throw input_.error(fmt::format("is a damaged Y4M video: no FRAME at byte {}", offset));
      }
      if (frames() == scene_limits::film_pictures) {
        throw input_.error(fmt::format("is too long: the limit is {} frames", frames()));
      }
      offsets_.push_back(offset + header.size() + 1);
      offset = offsets_.back() + frame_bytes;
    }
    if (offset > input_.size()) throw input_.truncated();
    if (offsets_.empty()) throw input_.error("has no frames");
  }

  SceneInput input_;
  uint32_t width_ = 0;
  uint32_t height_ = 0;
  SimTime period_ = SimTime(1s) / 30;
  Sampling sampling_ = samplings[0];
  unsigned bits_ = 8;
  YcbcrDecoder::Range range_ = YcbcrDecoder::Range::limited;
  std::vector<uint64_t> offsets_;
};

}  // namespace

std::shared_ptr<const Scene> open_y4m(SceneInput input) {
  const auto video = std::make_shared<const Video>(std::move(input));
  return film_scene(video->frames(), video->period(),
                    [video](size_t index) { return video->decode(index); });
}

}  // namespace ipuemu
