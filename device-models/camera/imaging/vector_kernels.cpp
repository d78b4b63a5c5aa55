// Highway compiles this file once for each instruction set. plain_kernels.cpp defines the results.

#include <algorithm>
#include <cstdlib>

#include "camera/imaging/line_kernels.h"
#include "core/vector_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "camera/imaging/vector_kernels.cpp"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ipuemu::HWY_NAMESPACE {

#if HWY_TARGET == HWY_SCALAR

LineKernels kernels() { return plain_kernels(); }

#else

namespace hn = hwy::HWY_NAMESPACE;

using Words = hn::CappedTag<uint16_t, 32>;
using Ints = hn::CappedTag<int32_t, 16>;

template <class Tag, class T>
HWY_INLINE auto alternate(Tag tag, const PerParity<T>& values) {
  return hn::OddEven(hn::Set(tag, values[1]), hn::Set(tag, values[0]));
}

// Each kernel copies its arguments: a store through a vector may alias anything, so the compiler
// would otherwise load them again for every vector.

void mix(const RowMix& arguments, size_t count, uint32_t* pairs) {
  const RowMix mix = arguments;
  const Words words;
  const auto lower_weight = hn::Set(words, mix.lower_weight);
  const auto upper_weight = hn::Not(lower_weight);
  for (size_t x = 0; x < count; x += hn::Lanes(words)) {
    auto even = hn::Zero(words);
    auto odd = hn::Zero(words);
#pragma GCC unroll 3
    for (unsigned channel = 0; channel < 3; ++channel) {
      hwy::Prefetch(mix.coming[channel] + x);
      const auto value =
          hn::Add(hn::MulHigh(hn::LoadU(words, mix.upper[channel] + x), upper_weight),
                  hn::MulHigh(hn::LoadU(words, mix.lower[channel] + x), lower_weight));
      even = hn::Add(even, hn::MulHigh(value, hn::Set(words, mix.filters[0][channel])));
      odd = hn::Add(odd, hn::MulHigh(value, hn::Set(words, mix.filters[1][channel])));
    }
    hn::StoreInterleaved2(even, odd, words, reinterpret_cast<uint16_t*>(pairs + x));
  }
}

HWY_INLINE hn::Vec<Ints> own_colour(hn::Vec<Ints> pairs) {
  return hn::And(hn::OddEven(hn::ShiftRight<16>(pairs), pairs), hn::Set(Ints(), 0xffff));
}

void resample(const RowResample& arguments, size_t count, int32_t* light) {
  const RowResample row = arguments;
  const Ints ints;
  const size_t lanes = hn::Lanes(ints);
  const auto* pairs = reinterpret_cast<const int32_t*>(row.pairs);
  for (size_t x = 0; x < count; x += lanes) {
    const auto position = hn::LoadU(ints, row.positions + x);
    const auto index = hn::ShiftRight<position_bits>(position);
    const int32_t first = row.positions[x] >> position_bits;
    const int32_t last = row.positions[x + lanes - 1] >> position_bits;
    auto left = hn::Zero(ints);
    auto right = hn::Zero(ints);
    if (static_cast<size_t>(std::abs(last - first)) < lanes) {
      // When the picture is enlarged, one vector holds every pixel needed: no slow gather.
      const int32_t base = std::min(first, last);
      const auto pick = hn::IndicesFromVec(ints, hn::Sub(index, hn::Set(ints, base)));
      left = hn::TableLookupLanes(hn::LoadU(ints, pairs + base), pick);
      right = hn::TableLookupLanes(hn::LoadU(ints, pairs + base + 1), pick);
    } else {
      left = hn::GatherIndex(ints, pairs, index);
      right = hn::GatherIndex(ints, pairs + 1, index);
    }
    left = own_colour(left);
    const auto fraction = hn::And(position, hn::Set(ints, (1 << position_bits) - 1));
    const auto rise = hn::Mul(hn::Sub(own_colour(right), left), fraction);
    auto value = hn::Add(left, hn::ShiftRight<position_bits>(rise));
    if (row.weight != 256) {
      const auto before = hn::LoadU(ints, light + x);
      const auto change = hn::Mul(hn::Sub(value, before), hn::Set(ints, row.weight));
      value = hn::Add(before, hn::ShiftRight<8>(change));
    }
    hn::StoreU(value, ints, light + x);
  }
}

void digitise(const LineExposure& arguments, const int32_t* light, size_t count,
              uint16_t* samples) {
  const LineExposure line = arguments;
  const Ints ints;
  const hn::Rebind<float, Ints> floats;
  const hn::Rebind<int16_t, Ints> draws;
  const hn::Rebind<uint16_t, Ints> codes;
  const size_t lanes = hn::Lanes(ints);
  const auto row_shading = alternate(ints, line.row_shading);
  const auto gain = alternate(ints, line.gain);
  const auto read_noise = alternate(ints, line.read_noise);
  const auto noise_scale = alternate(floats, line.noise_scale);
  const auto ceiling = alternate(ints, line.ceiling);
  for (size_t x = 0; x < count; x += lanes) {
    const auto shading = hn::Sub(hn::LoadU(ints, line.column_shading + x), row_shading);
    const auto shaded = hn::ShiftRight<15>(hn::Mul(hn::LoadU(ints, light + x), shading));
    const auto signal = hn::Min(hn::ShiftRightSame(hn::Mul(shaded, gain), line.gain_shift),
                                hn::Set(ints, LineExposure::largest_signal));
    const auto spread = hn::Sqrt(hn::ConvertTo(floats, hn::Add(signal, read_noise)));
    const auto sum = hn::Add(hn::PromoteTo(ints, hn::LoadU(draws, line.noise[0] + x)),
                             hn::PromoteTo(ints, hn::LoadU(draws, line.noise[1] + x)));
    const auto draw = hn::Mul(hn::ConvertTo(floats, sum), noise_scale);
    const auto noisy = hn::Add(signal, hn::NearestInt(hn::Mul(spread, draw)));
    const auto level = hn::Add(hn::Min(noisy, ceiling), hn::Set(ints, line.pedestal));
    const auto code = hn::DemoteTo(codes, hn::ShiftRightSame(level, line.code_shift));
    if (x + lanes <= count) {
      hn::StoreU(code, codes, samples + x);
    } else {
      std::array<uint16_t, 16> tail{};
      hn::StoreU(code, codes, tail.data());
      std::copy_n(tail.begin(), count - x, samples + x);
    }
  }
}

LineKernels kernels() { return {mix, resample, digitise}; }

#endif

}  // namespace ipuemu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ipuemu {

HWY_EXPORT(kernels);

LineKernels vector_kernels() { return HWY_DYNAMIC_DISPATCH(kernels)(); }

}  // namespace ipuemu
#endif
