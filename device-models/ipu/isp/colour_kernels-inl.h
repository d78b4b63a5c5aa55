// Part of kernels.cpp: LBFF after the demosaic. lbff_reference.cpp defines the results.

struct Triple {
  Ints red, green, blue;
};

HWY_INLINE Triple load_pixels(const RgbLine& line, int parity, int i) {
  return {load(line[0].columns[parity] + i), load(line[1].columns[parity] + i),
          load(line[2].columns[parity] + i)};
}

HWY_INLINE Triple all_three(const std::array<int16_t, 3>& row) {
  return {all(row[0]), all(row[1]), all(row[2])};
}

HWY_INLINE Ints weighted(const Triple& weights, const Triple& pixel) {
  return SaturatedAdd(SaturatedAdd(MulFixedPoint15(pixel.red, weights.red),
                                   MulFixedPoint15(pixel.green, weights.green)),
                      MulFixedPoint15(pixel.blue, weights.blue));
}

void correct_colour(const Matrix16& ccm, int count, RgbLine line) {
  const Triple to_red = all_three(ccm[0]);
  const Triple to_green = all_three(ccm[1]);
  const Triple to_blue = all_three(ccm[2]);
  for (int parity = 0; parity < 2; ++parity) {
    int16_t* red = line[0].columns[parity];
    int16_t* green = line[1].columns[parity];
    int16_t* blue = line[2].columns[parity];
    for (int i = 0; i < count; i += lanes) {
      const Triple pixel{ShiftLeft<3>(load(red + i)), ShiftLeft<3>(load(green + i)),
                         ShiftLeft<3>(load(blue + i))};
      store(clamp_light(weighted(to_red, pixel)), red + i);
      store(clamp_light(weighted(to_green, pixel)), green + i);
      store(clamp_light(weighted(to_blue, pixel)), blue + i);
    }
  }
}

/// Looks two vectors up at once, one in each byte of a word: a gather would be far slower.
class CurveTable {
 public:
  HWY_INLINE explicit CurveTable(const CurveBytes& curve)
      : value_low_(halves(curve, 0)),
        value_high_(halves(curve, 1)),
        rise_low_(halves(curve, 2)),
        rise_high_(halves(curve, 3)) {}

  HWY_INLINE void apply(Ints& even, Ints& odd) const {
    const ScalableTag<int8_t> signed_bytes;
    const Words even_place = place_of(even);
    const Words odd_place = place_of(odd);
    const auto knots = BitCast(signed_bytes, high_bytes(even_place, odd_place));
    // An index with its top bit set gives 0.
    const Halves index{
        BitCast(bytes, Or(knots, VecFromMask(signed_bytes, Gt(knots, Set(signed_bytes, 15))))),
        BitCast(bytes, Sub(knots, Set(signed_bytes, 16)))};
    const Words value_low = look_up(value_low_, index);
    const Words value_high = look_up(value_high_, index);
    const Words rise_low = look_up(rise_low_, index);
    const Words rise_high = look_up(rise_high_, index);
    even = between(low_bytes(value_low, value_high), low_bytes(rise_low, rise_high), even_place);
    odd = between(high_bytes(value_low, value_high), high_bytes(rise_low, rise_high), odd_place);
  }

 private:
  struct Halves {
    Bytes first, second;
  };

  static HWY_INLINE Halves halves(const CurveBytes& curve, size_t plane) {
    return {LoadDup128(bytes, curve.planes[plane].data()),
            LoadDup128(bytes, curve.planes[plane].data() + 16)};
  }
  /// The knot in the high byte, and the way to the next in the low: ipu_isp_knot_level() undone.
  static HWY_INLINE Words place_of(Ints light) {
    const Words x = as_words(light);
    return Min(ShiftLeft<4>(x),
               Min(Add(ShiftLeft<2>(x), all_words(6 << 8)), Add(x, all_words(15 << 8))));
  }
  static HWY_INLINE Words low_bytes(Words low, Words high) {
    return OrAnd(ShiftLeft<8>(high), low, all_words(0xff));
  }
  static HWY_INLINE Words high_bytes(Words low, Words high) {
    return OrAnd(ShiftRight<8>(low), high, all_words(0xff00));
  }
  static HWY_INLINE Words look_up(const Halves& table, const Halves& index) {
    return BitCast(words, Or(TableLookupBytesOr0(table.first, index.first),
                             TableLookupBytesOr0(table.second, index.second)));
  }
  static HWY_INLINE Ints between(Words value, Words rise, Words place) {
    const Words part = And(ShiftLeft<7>(place), all_words(0x7fff));
    return Add(as_ints(value), MulFixedPoint15(as_ints(rise), as_ints(part)));
  }

  Halves value_low_, value_high_, rise_low_, rise_high_;
};

HWY_INLINE Ints brightness(const Triple& pixel) {
  return ShiftRight<2>(Add(Add(pixel.red, pixel.blue), Add(pixel.green, pixel.green)));
}

HWY_INLINE void brighten(int16_t* light, Ints gain) {
  store(Min(MulFixedPoint15(ShiftLeft<3>(load(light)), gain), all(full_light)), light);
}

void apply_tone(const CurveBytes& curve, int count, RgbLine line) {
  const CurveTable table(curve);
  for (int i = 0; i < count; i += lanes) {
    Ints even = brightness(load_pixels(line, 0, i));
    Ints odd = brightness(load_pixels(line, 1, i));
    table.apply(even, odd);
    for (const LightLine& colour : line) {
      brighten(colour.columns[0] + i, even);
      brighten(colour.columns[1] + i, odd);
    }
  }
}

void apply_gamma(const CurveBytes& curve, int count, RgbLine line) {
  const CurveTable table(curve);
  for (const LightLine& colour : line) {
    const auto [evens, odds] = colour.columns;
    for (int i = 0; i < count; i += lanes) {
      Ints even = load(evens + i);
      Ints odd = load(odds + i);
      table.apply(even, odd);
      store(even, evens + i);
      store(odd, odds + i);
    }
  }
}

void leave_linear(int count, RgbLine line) {
  for (const LightLine& colour : line) {
    for (int16_t* light : colour.columns) {
      for (int i = 0; i < count; i += lanes) store(ShiftLeft<3>(load(light + i)), light + i);
    }
  }
}

HWY_INLINE Ints mean(Ints a, Ints b) { return as_ints(AverageRound(as_words(a), as_words(b))); }

HWY_INLINE Triple mean(const Triple& a, const Triple& b) {
  return {mean(a.red, b.red), mean(a.green, b.green), mean(a.blue, b.blue)};
}

/// Two samples in 128ths, as the bytes of a word.
HWY_INLINE Ints paired(Ints first, Ints second, Ints offset) {
  return OrAnd(ShiftRight<7>(SaturatedAdd(first, offset)),
               ShiftLeft<1>(SaturatedAdd(second, offset)), all(0xff00));
}

void encode(const YuvEncoding& encoding, std::array<RgbLine, 2> lines, int count,
            std::array<int16_t*, 3> out) {
  const Triple to_luma = all_three(encoding.matrix[0]);
  const Triple to_cb = all_three(encoding.matrix[1]);
  const Triple to_cr = all_three(encoding.matrix[2]);
  const Ints luma_offset = all(encoding.luma_offset);
  for (int i = 0; i < count; i += lanes) {
    std::array<Triple, 2> pairs;
#pragma GCC unroll 2
    for (size_t row = 0; row < 2; ++row) {
      const Triple even = load_pixels(lines[row], 0, i);
      const Triple odd = load_pixels(lines[row], 1, i);
      store(paired(weighted(to_luma, even), weighted(to_luma, odd), luma_offset), out[row] + i);
      pairs[row] = mean(even, odd);
    }
    const Triple quad = mean(pairs[0], pairs[1]);
    store(paired(weighted(to_cb, quad), weighted(to_cr, quad), all(YuvEncoding::chroma_offset)),
          out[2] + i);
  }
}
