// Shorthand for the ISP's kernels. Highway includes it once for each instruction set.

#if defined(IPUEMU_ISP_VECTOR_OPS) == defined(HWY_TARGET_TOGGLE)
#ifdef IPUEMU_ISP_VECTOR_OPS
#undef IPUEMU_ISP_VECTOR_OPS
#else
#define IPUEMU_ISP_VECTOR_OPS
#endif

#include <hwy/highway.h>

#include "ipu/isp/lbff_plan.h"

// Without vectors of a fixed size, the reference runs.
#undef IPUEMU_ISP_VECTORS
#if HWY_TARGET == HWY_SCALAR || HWY_TARGET == HWY_EMU128 || HWY_HAVE_SCALABLE
#define IPUEMU_ISP_VECTORS 0
#else
#define IPUEMU_ISP_VECTORS 1

HWY_BEFORE_NAMESPACE();
namespace ipuemu::HWY_NAMESPACE {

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

}  // namespace ipuemu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
#endif
