// Part of kernels.cpp: BBPS. bbps_reference.cpp defines the results.

constexpr Rebind<uint8_t, ScalableTag<int16_t> > narrow_bytes;

HWY_INLINE Ints load_codes(const uint8_t* at) { return PromoteTo(ints, LoadU(narrow_bytes, at)); }

HWY_INLINE void store_codes(Ints codes, uint8_t* at) {
  StoreU(DemoteTo(narrow_bytes, codes), narrow_bytes, at);
}

HWY_INLINE void store_fine(Ints fine, uint8_t* at) { store_codes(shift_rounding<4>(fine), at); }

void widen(const uint8_t* codes, int count, int16_t* fine) {
  for (int i = 0; i < count; i += lanes) store(ShiftLeft<4>(load_codes(codes + i)), fine + i);
}

void narrow(const int16_t* fine, int count, uint8_t* codes) {
  for (int i = 0; i < count; i += lanes) store_fine(load(fine + i), codes + i);
}

void compare(const uint8_t* codes, int count, int16_t* history) {
  for (int i = 0; i < count; i += lanes) {
    const Words before = Min(as_words(load(history + i)), all_words(largest_history));
    store(Sub(as_ints(before), ShiftLeft<4>(load_codes(codes + i))), history + i);
  }
}

HWY_INLINE Ints half_column(const std::array<const int16_t*, 3>& rows, int i) {
  return ShiftRight<1>(Add(Add(load(rows[0] + i), load(rows[1] + i)), load(rows[2] + i)));
}

void blend(TemporalTuning tuning, const uint8_t* codes, std::array<const int16_t*, 3> rows,
           int step, int count, int16_t* fine) {
  const Words threshold = all_words(tuning.threshold);
  const Words scale = all_words(1 << tuning.shift);
  const Words slope = all_words(tuning.slope);
  for (int i = 0; i < count; i += lanes) {
    const Ints sum =
        Add(half_column(rows, i), Add(half_column(rows, i - step), half_column(rows, i + step)));
    const Ints change = load(rows[1] + i);
    const Ints motion = Max(MulFixedPoint15(Abs(sum), all(65536 / 9)), ShiftRight<2>(Abs(change)));
    const Words calm = Min(SaturatedSub(Add(threshold, threshold), as_words(motion)), threshold);
    const Ints pull = MulFixedPoint15(change, as_ints(MulHigh(Mul(calm, scale), slope)));
    store(Add(ShiftLeft<4>(load_codes(codes + i)), pull), fine + i);
  }
}

HWY_INLINE Words binomial(const int16_t* row) {
  return as_words(Add(Add(load(row - 1), load(row + 1)), ShiftLeft<1>(load(row))));
}

void sharpen(SharpenTuning tuning, std::array<const int16_t*, 3> rows, int count, uint8_t* codes) {
  const Words threshold = all_words(tuning.threshold);
  const Words amount = all_words(tuning.amount);
  const Words limit = all_words(tuning.limit);
  const auto [above, own, below] = rows;
  for (int i = 0; i < count; i += lanes) {
    const Words sum =
        Add(Add(binomial(above + i), binomial(below + i)), ShiftLeft<1>(binomial(own + i)));
    const Ints centre = load(own + i);
    const Ints detail = Sub(centre, as_ints(ShiftRight<4>(Add(sum, all_words(8)))));
    const Words beyond_noise = SaturatedSub(as_words(Abs(detail)), threshold);
    const Ints boost = as_ints(Min(MulHigh(ShiftLeft<4>(beyond_noise), amount), limit));
    store_fine(Add(centre, IfThenElse(Lt(detail, Zero(ints)), Neg(boost), boost)), codes + i);
  }
}

void scale_down(const uint8_t* const* rows, std::span<const int16_t> weights, int count,
                uint8_t* out) {
  for (int i = 0; i < count; i += 2 * lanes) {
    Ints left = Zero(ints);
    Ints right = Zero(ints);
    for (size_t tap = 0; tap < weights.size(); ++tap) {
      const Ints weight = all(weights[tap]);
      const uint8_t* row = rows[tap] + i;
      left = Add(left, MulFixedPoint15(ShiftLeft<7>(load_codes(row)), weight));
      right = Add(right, MulFixedPoint15(ShiftLeft<7>(load_codes(row + lanes)), weight));
    }
    store_codes(shift_rounding<6>(left), out + i);
    store_codes(shift_rounding<6>(right), out + i + lanes);
  }
}

struct Unzipped {
  Words even, odd;
};

HWY_INLINE Unzipped unzip_pixels(const uint8_t* line, int step) {
  const Bytes left = LoadU(bytes, line);
  const Bytes right = LoadU(bytes, line + 2 * lanes);
  if (step == 1) {
    return {BitCast(words, ConcatEven(bytes, right, left)),
            BitCast(words, ConcatOdd(bytes, right, left))};
  }
  return {ConcatEven(words, BitCast(words, right), BitCast(words, left)),
          ConcatOdd(words, BitCast(words, right), BitCast(words, left))};
}

/// The filter [1 3 3 1] / 8, on the words' low or high bytes.
template <int Shift>
HWY_INLINE Words smooth(const Unzipped& before, const Unzipped& after) {
  const Words mask = all_words(0xff << Shift);
  const Words outer =
      Add(ShiftRight<Shift>(And(before.even, mask)), ShiftRight<Shift>(And(after.odd, mask)));
  const Words inner =
      Add(ShiftRight<Shift>(And(before.odd, mask)), ShiftRight<Shift>(And(after.even, mask)));
  const Words sum = Add(outer, Mul(inner, all_words(3)));
  const Words to_even = Add(all_words(3), And(ShiftRight<3>(sum), all_words(1)));
  return ShiftLeft<Shift>(ShiftRight<3>(Add(sum, to_even)));
}

void halve(uint8_t* line, int step, int count) {
  for (int i = 0; i < count; i += 2 * lanes) {
    const Unzipped before = unzip_pixels(line + 2 * i - step, step);
    const Unzipped after = unzip_pixels(line + 2 * i + step, step);
    StoreU(BitCast(bytes, Or(smooth<0>(before, after), smooth<8>(before, after))), bytes, line + i);
  }
}

// A byte shuffle stays within 16 bytes, so wider vectors would not help.
void scale_across(const ScaleGroups& groups, const uint8_t* line, uint8_t* out) {
  const Full128<uint8_t> window;
  const Full128<uint16_t> picked;
  const Full128<int16_t> sums;
  const Full64<uint8_t> codes;
  const int taps = groups.taps;
  const int step = groups.step;
  const uint8_t* picks = groups.picks.data();
  const int16_t* weights = groups.weights.data();
  for (const int start : groups.starts) {
    const auto pick = LoadU(window, picks);
    auto sum = Set(sums, 32);
    for (int tap = 0; tap < taps; ++tap, weights += ScaleGroups::size) {
      const auto high = TableLookupBytesOr0(LoadU(window, line + start + tap * step), pick);
      const auto samples = BitCast(sums, ShiftRight<1>(BitCast(picked, high)));
      sum = Add(sum, MulFixedPoint15(samples, LoadU(sums, weights)));
    }
    StoreU(DemoteTo(codes, ShiftRight<6>(sum)), codes, out);
    picks += 2 * ScaleGroups::size;
    out += ScaleGroups::size;
  }
}
