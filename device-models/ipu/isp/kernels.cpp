// Highway compiles this file once for each instruction set. Kernels take their arguments by value:
// a store through a vector may alias anything, so the compiler would otherwise load them again for
// every vector.

#include "ipu/isp/kernels.h"

#include "core/vector_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ipu/isp/kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ipuemu::HWY_NAMESPACE {

// Without vectors of a fixed size, the reference runs.
#if HWY_TARGET == HWY_SCALAR || HWY_TARGET == HWY_EMU128 || HWY_HAVE_SCALABLE

const IspLineKernels* isp_table() { return nullptr; }

#else

namespace {

using namespace hwy::HWY_NAMESPACE;

constexpr ScalableTag<int16_t> ints;
constexpr ScalableTag<uint16_t> words;
constexpr ScalableTag<uint8_t> bytes;
constexpr int lanes = static_cast<int>(MaxLanes(ints));
using Ints = Vec<ScalableTag<int16_t> >;
using Words = Vec<ScalableTag<uint16_t> >;
using Bytes = Vec<ScalableTag<uint8_t> >;

HWY_INLINE Ints load(const int16_t* at) { return LoadU(ints, at); }
HWY_INLINE Words load(const uint16_t* at) { return LoadU(words, at); }
HWY_INLINE void store(Ints value, int16_t* at) { StoreU(value, ints, at); }
HWY_INLINE void store(Words value, uint16_t* at) { StoreU(value, words, at); }
HWY_INLINE Ints all(int value) { return Set(ints, static_cast<int16_t>(value)); }
HWY_INLINE Words all_words(int value) { return Set(words, static_cast<uint16_t>(value)); }
HWY_INLINE Ints as_ints(Words value) { return BitCast(ints, value); }
HWY_INLINE Words as_words(Ints value) { return BitCast(words, value); }

HWY_INLINE Ints clamp_light(Ints light) { return Min(Max(light, Zero(ints)), all(full_light)); }

template <int Bits>
HWY_INLINE Ints shift_rounding(Ints value) {
  return MulFixedPoint15(value, all(32768 >> Bits));
}

#include "ipu/isp/bayer_kernels-inl.h"
#include "ipu/isp/colour_kernels-inl.h"
#include "ipu/isp/yuv_kernels-inl.h"

}  // namespace

const IspLineKernels* isp_table() {
  static constexpr IspLineKernels table{
      {unpack, split, conceal, balance, denoise, measure, find_excess, interpolate},
      {correct_colour, apply_tone, apply_gamma, leave_linear, encode},
      {widen, narrow, compare, blend, sharpen, scale_down, halve, scale_across}};
  return &table;
}

#endif

}  // namespace ipuemu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ipuemu {

HWY_EXPORT(isp_table);

const IspLineKernels* isp_line_kernels() { return HWY_DYNAMIC_DISPATCH(isp_table)(); }

}  // namespace ipuemu
#endif
