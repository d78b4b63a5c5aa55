#include "image/scene/srgb_converter.h"

#include <lcms2.h>

#include <algorithm>
#include <string_view>

#include "core/types.h"

namespace ipuemu {
namespace {

using Model = SrgbConverter::Model;
using Profile = std::unique_ptr<void, decltype(&cmsCloseProfile)>;

/// Most cameras embed sRGB itself, and a transform would only cost time and precision.
bool is_srgb(const Profile& profile) {
  std::array<char, 64> name{};
  cmsGetProfileInfoASCII(profile.get(), cmsInfoDescription, "en", "US", name.data(), name.size());
  return std::string_view(name.data()).starts_with("sRGB IEC");
}

Profile srgb_profile(Model model) {
  Profile srgb(cmsCreate_sRGBProfile(), cmsCloseProfile);
  if (model != Model::grey) return srgb;
  const auto* curve = static_cast<const cmsToneCurve*>(cmsReadTag(srgb.get(), cmsSigGreenTRCTag));
  return {cmsCreateGrayProfile(cmsD50_xyY(), curve), cmsCloseProfile};
}

cmsHTRANSFORM make_transform(Model model, bool alpha, std::span<const uint8_t> icc) {
  if (icc.empty()) return nullptr;
  const Profile profile(cmsOpenProfileFromMem(icc.data(), static_cast<uint32_t>(icc.size())),
                        cmsCloseProfile);
  if (!profile || is_srgb(profile)) return nullptr;
  const uint32_t shown = model == Model::grey ? TYPE_GRAY_16 : TYPE_RGB_16;
  const uint32_t stored = model == Model::inverted_cmyk ? TYPE_CMYK_16_REV : shown;
  return cmsCreateTransform(profile.get(), stored | EXTRA_SH(alpha ? 1U : 0U),
                            srgb_profile(model).get(), shown, INTENT_PERCEPTUAL, 0);
}

uint16_t multiply(uint32_t a, uint32_t b) { return static_cast<uint16_t>((a * b + 32767) / 65535); }

}  // namespace

void SrgbConverter::DeleteTransform::operator()(void* transform) const {
  cmsDeleteTransform(transform);
}

SrgbConverter::SrgbConverter(uint32_t width, Model model, bool alpha,
                             std::span<const uint8_t> icc_profile)
    : width_(width),
      model_(model),
      alpha_(alpha),
      transform_(make_transform(model, alpha, icc_profile)),
      widened_(size_t{width} * (to_number(model) + (alpha ? 1 : 0))),
      srgb_(size_t{width} * to_number(channels())) {}

std::span<const uint16_t> SrgbConverter::convert(const uint8_t* row) {
  std::transform(row, row + widened_.size(), widened_.begin(),
                 [](uint8_t sample) { return static_cast<uint16_t>(sample * 257); });
  return convert(widened_.data());
}

std::span<const uint16_t> SrgbConverter::convert(const uint16_t* row) {
  const size_t stored = widened_.size() / width_;
  const size_t shown = to_number(channels());
  if (!transform_ && stored == shown) return {row, srgb_.size()};
  if (transform_) cmsDoTransform(transform_.get(), row, srgb_.data(), width_);
  for (size_t x = 0; x < width_; ++x) {
    const uint16_t* pixel = row + x * stored;
    for (size_t channel = 0; channel < shown; ++channel) {
      uint16_t& out = srgb_[x * shown + channel];
      if (!transform_) {
        out = model_ == Model::inverted_cmyk ? multiply(pixel[channel], pixel[3]) : pixel[channel];
      }
      if (alpha_) out = static_cast<uint16_t>(65535 - multiply(65535U - out, pixel[stored - 1]));
    }
  }
  return srgb_;
}

}  // namespace ipuemu
