#include <fmt/format.h>

#include <bit>

#include "base/text.h"
#include "image/frame/ycbcr.h"
#include "image/scene/film.h"
#include "image/scene/picture_builder.h"
#include "image/scene/scene_input.h"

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

/// Linear light for any sum of YcbcrDecoder's parts, which spares the inner loop a clamp.
const uint16_t* linear_by_sum() {
  static constexpr int32_t white = YcbcrDecoder::white;
  static const std::vector<uint16_t> table = [] {
    std::vector<uint16_t> light;
    for (int32_t sum = -2 * white; sum < 3 * white; ++sum) {
      const int32_t code = (std::clamp(sum, 0, white) * 65535 + white / 2) / white;
      light.push_back(srgb_to_linear()[static_cast<size_t>(code)]);
    }
    return light;
  }();
  return &table[size_t{2} * white];
}

/// Reads a plane of little-endian samples a few rows at a time.
template <class Sample>
class PlaneReader {
 public:
  PlaneReader(const SceneInput& input, uint64_t offset, size_t width, size_t height)
      : input_(input), offset_(offset), width_(width), unread_rows_(height) {}

  std::span<const Sample> next_row() {
    static_assert(std::endian::native == std::endian::little);
    if (next_ == rows_.size()) {
      const size_t rows = std::min<size_t>(unread_rows_, 32);
      rows_.resize(rows * width_);
      const size_t bytes = rows_.size() * sizeof(Sample);
      input_.read_exactly(offset_, {reinterpret_cast<uint8_t*>(rows_.data()), bytes});
      offset_ += bytes;
      unread_rows_ -= rows;
      next_ = 0;
    }
    next_ += width_;
    return {&rows_[next_ - width_], width_};
  }

 private:
  const SceneInput& input_;
  uint64_t offset_;
  size_t width_;
  size_t unread_rows_;
  std::vector<Sample> rows_;
  size_t next_ = 0;
};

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
    if (bits_ == 8) return decode_samples<uint8_t>(offsets_[index]);
    return decode_samples<uint16_t>(offsets_[index]);
  }

 private:
  template <class Sample>
  std::shared_ptr<const Picture> decode_samples(uint64_t offset) const {
    // The format does not name its matrix; players go by the size.
    using Matrix = YcbcrDecoder::Matrix;
    const YcbcrDecoder decoder(height_ > 576 ? Matrix::bt709 : Matrix::bt601, range_, bits_);
    PictureBuilder builder(width_, height_, Picture::Channels::rgb, scene_limits::kept_film_pixels);
    PlaneReader<Sample> luma(input_, offset, width_, height_);
    offset += luma_samples() * sizeof(Sample);
    PlaneReader<Sample> cb(input_, offset, chroma_width(), chroma_height());
    offset += chroma_samples() * sizeof(Sample);
    PlaneReader<Sample> cr(input_, offset, chroma_width(), chroma_height());

    const uint16_t* linear = linear_by_sum();
    const auto largest = static_cast<Sample>(bit(bits_) - 1);
    const unsigned shift = sampling_.x;
    std::vector<std::array<int32_t, 3>> chroma(chroma_width());
    for (uint32_t y = 0; y < height_; ++y) {
      if (sampling_.planes > 1 && y % bit(sampling_.y) == 0) {
        std::ranges::transform(cb.next_row(), cr.next_row(), chroma.begin(), [&](auto u, auto v) {
          return decoder.chroma(u & largest, v & largest);
        });
      }
      const std::span<const Sample> row = luma.next_row();
      const auto [red, green, blue] = builder.linear_row();
      for (size_t x = 0; x < row.size(); ++x) {
        const uint16_t* at_luma = linear + decoder.luma(row[x] & largest);
        const std::array<int32_t, 3>& parts = chroma[x >> shift];
        red[x] = at_luma[parts[0]];
        green[x] = at_luma[parts[1]];
        blue[x] = at_luma[parts[2]];
      }
      builder.add_linear_row();
    }
    return builder.finish();
  }

  size_t sample_bytes() const { return bits_ > 8 ? 2 : 1; }
  uint32_t chroma_width() const { return ((width_ - 1) >> sampling_.x) + 1; }
  uint64_t luma_samples() const { return uint64_t{width_} * height_; }
  uint32_t chroma_height() const { return ((height_ - 1) >> sampling_.y) + 1; }
  uint64_t chroma_samples() const { return uint64_t{chroma_width()} * chroma_height(); }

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
    if (const auto value = number_in<uint32_t>(digits)) return *value;
    throw bad_field(field, "it needs a whole number of up to nine digits");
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
