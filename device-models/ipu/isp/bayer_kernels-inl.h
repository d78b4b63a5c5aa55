// Part of kernels.cpp: LBFF up to the demosaic. lbff_reference.cpp defines the results.

HWY_INLINE Words distance(Words a, Words b) { return Or(SaturatedSub(a, b), SaturatedSub(b, a)); }

/// Times a gain in 4096ths, up to 65535.
HWY_INLINE Words amplify(Words level, Words gain) {
  const Words high = Min(MulHigh(level, gain), all_words(4096));
  const Words half = ShiftLeft<3>(high);
  return Or(SaturatedAdd(half, half), ShiftRight<12>(Mul(level, gain)));
}

void unpack(const uint8_t* packed, int bits, int count, uint16_t* out) {
  const Full128<uint8_t> window;
  const Full128<uint16_t> eight;
  const int low_bits = bits - 8;
  const int group = 8 / low_bits;
  // Each word gets a pixel's own byte on top of its group's shared byte.
  std::array<uint16_t, 8> picks{};
  std::array<uint16_t, 8> lifts{};
  for (int x = 0; x < 8; ++x) {
    const int start = x / group * (group + 1);
    picks[x] = static_cast<uint16_t>((start + x % group) << 8 | (start + group));
    lifts[x] = static_cast<uint16_t>(1 << (16 - low_bits * (x % group + 1)));
  }
  const auto pick = LoadU(eight, picks.data());
  const auto lift = LoadU(eight, lifts.data());
  const auto room = Set(eight, static_cast<uint16_t>(1 << low_bits));
  for (int x = 0; x < 2 * count; x += 8, packed += bits) {
    const auto both = TableLookupBytes(BitCast(eight, LoadU(window, packed)), pick);
    StoreU(Or(Mul(ShiftRight<8>(both), room), MulHigh(Mul(both, lift), room)), eight, out + x);
  }
}

void split(const LbffPlan& plan, const uint16_t* samples, int count, LevelLine codes) {
  const Words white = all_words(plan.params.white_level);
  const Words scale = all_words(1 << plan.code_shift);
  const bool in_bytes = plan.params.raw.packing == IPU_ISP_PACKING_BYTES;
  for (int i = 0; i < count; i += lanes) {
    Words even = Zero(words);
    Words odd = Zero(words);
    if (in_bytes) {
      even = And(load(samples + i), all_words(0xff));
      odd = ShiftRight<8>(load(samples + i));
    } else {
      const Words left = load(samples + 2 * i);
      const Words right = load(samples + 2 * i + lanes);
      even = ConcatEven(words, right, left);
      odd = ConcatOdd(words, right, left);
    }
    store(Mul(Min(even, white), scale), codes.columns[0] + i);
    store(Mul(Min(odd, white), scale), codes.columns[1] + i);
  }
}

template <class Vector>
struct Range {
  Vector least, most;
};

/// Of the eight neighbours of `rows[1][i]`.
template <class T>
HWY_INLINE auto range_around(const std::array<const T*, 3>& rows, int i) {
  auto least = Min(load(rows[1] + i - 1), load(rows[1] + i + 1));
  auto most = Max(load(rows[1] + i - 1), load(rows[1] + i + 1));
#pragma GCC unroll 3
  for (int x = -1; x <= 1; ++x) {
    const auto above = load(rows[0] + i + x);
    const auto below = load(rows[2] + i + x);
    least = Min(least, Min(above, below));
    most = Max(most, Max(above, below));
  }
  return Range<decltype(least)>{least, most};
}

void conceal(std::array<const uint16_t*, 3> rows, uint16_t threshold, int count, uint16_t* out) {
  for (int i = 0; i < count; i += lanes) {
    const auto [least, most] = range_around(rows, i);
    const Words code = load(rows[1] + i);
    const Words nearest = Min(Max(code, least), most);
    const Words margin = SaturatedAdd(all_words(threshold), ShiftRight<1>(Sub(most, least)));
    const auto sound = Eq(SaturatedSub(distance(code, nearest), margin), Zero(words));
    store(IfThenElse(sound, code, nearest), out + i);
  }
}

void balance(LevelStep step, const uint16_t* codes, int count, uint16_t* levels, int16_t* light) {
  const Words black = all_words(step.tuning.black);
  const Words stretch = all_words(step.tuning.stretch);
  const Words rounding = all_words(step.tuning.rounding);
  const Words gain = all_words(step.tuning.gain);
  const Ints lower_share = all(step.lower_share);
  const int16_t* uppers = step.upper;
  const int16_t* lowers = step.lower;
  for (int i = 0; i < count; i += lanes) {
    Words level = amplify(SaturatedSub(load(codes + i), black), stretch);
    if (uppers != nullptr) {
      const Ints upper = load(uppers + i);
      const Ints rise = MulFixedPoint15(Sub(load(lowers + i), upper), lower_share);
      level = amplify(level, as_words(Add(upper, rise)));
    }
    if (levels != nullptr) store(level, levels + i);
    const Words balanced = MulHigh(SaturatedAdd(level, rounding), gain);
    store(as_ints(Min(balanced, all_words(full_light))), light + i);
  }
}

HWY_INLINE Ints pull_of(const int16_t* neighbour, Ints centre, Words bound) {
  const Ints difference = Sub(load(neighbour), centre);
  const Ints limit = as_ints(SaturatedSub(bound, as_words(Abs(difference))));
  return Max(Min(difference, limit), Neg(limit));
}

HWY_INLINE Words on_line(PlaceTuning::Line line, Words level) {
  return SaturatedAdd(all_words(line.offset), MulHigh(level, all_words(line.slope)));
}

void denoise(std::array<const int16_t*, 3> rows, PlaceTuning tuning, int count, int16_t* out) {
  const auto [dark, middle, bright] = tuning.noise_bound;
  const auto [above, own, below] = rows;
  for (int i = 0; i < count; i += lanes) {
    const Ints light = load(own + i);
    const auto [least, most] = range_around(rows, i);
    const Ints nearest = Min(Max(light, least), most);
    const Words level = ShiftLeft<4>(as_words(nearest));
    const Words bound = Min(Min(on_line(dark, level), on_line(middle, level)),
                            Min(on_line(bright, level), all_words(full_light)));
    const Ints leeway = as_ints(ShiftRight<1>(bound));
    const Ints centre = Min(Max(nearest, Sub(light, leeway)), Add(light, leeway));
    Ints pull = Add(pull_of(own + i - 1, centre, bound), pull_of(own + i + 1, centre, bound));
#pragma GCC unroll 3
    for (int x = -1; x <= 1; ++x) {
      pull = Add(pull,
                 Add(pull_of(above + i + x, centre, bound), pull_of(below + i + x, centre, bound)));
    }
    store(Add(centre, MulFixedPoint15(pull, all(32768 / 9))), out + i);
  }
}

HWY_INLINE void add_pairs(Words values, uint32_t* sums) {
  const ScalableTag<uint32_t> wide;
  const auto pairs = BitCast(wide, values);
  const auto sum = Add(And(pairs, Set(wide, 0xffff)), ShiftRight<16>(pairs));
  StoreU(Add(LoadU(wide, sums), sum), wide, sums);
}

void measure(const LbffPlan& plan, std::array<LevelLine, 2> rows, int count, ColumnSums sums) {
  const ScalableTag<int32_t> wide;
  const Words saturation = all_words(plan.params.saturation_level);
  const Words threshold = all_words(plan.params.focus_threshold);
  const int green_row = 1 - plan.colour_parity(0);
  const uint16_t* left_greens = rows[green_row].columns[0];
  const uint16_t* right_greens = rows[1 - green_row].columns[1];
  for (int i = 0; i < count; i += lanes) {
    Words most = Zero(words);
#pragma GCC unroll 4
    for (int place = 0; place < 4; ++place) {
      const Words level = load(rows[place / 2].columns[place % 2] + i);
      most = Max(most, level);
      add_pairs(level, sums.level[place] + i / 2);
    }
    const auto saturated = Eq(SaturatedSub(saturation, most), Zero(words));
    add_pairs(IfThenElseZero(saturated, all_words(1)), sums.saturated + i / 2);

    auto squares = Zero(wide);
    auto more_squares = Zero(wide);
#pragma GCC unroll 2
    for (int x = -1; x <= 0; ++x) {
      const Words step = distance(load(left_greens + i), load(right_greens + i + x));
      const Ints gradient =
          Min(as_ints(ShiftRight<4>(SaturatedSub(step, threshold))), all(steepest_focus_gradient));
      squares = ReorderWidenMulAccumulate(wide, gradient, gradient, squares, more_squares);
    }
    auto* focus = reinterpret_cast<int32_t*>(sums.focus + i / 2);
    StoreU(Add(LoadU(wide, focus), RearrangeToOddPlusEven(squares, more_squares)), wide, focus);
  }
}

/// `step` for each of the two bars that `change` clears.
HWY_INLINE Ints lean(Ints change, Ints other, Ints step) {
  const Ints bar = Add(Add(other, ShiftRight<1>(other)), all(edge_floor));
  return Add(IfThenElseZero(Gt(change, bar), step),
             IfThenElseZero(Gt(ShiftRight<1>(change), bar), step));
}

/// Four times the green between two others.
HWY_INLINE Ints estimate(Ints before, Ints after, Ints bend) {
  return Add(ShiftLeft<1>(Add(before, after)), Sub(bend, ShiftRight<2>(bend)));
}

void find_excess(std::array<LightLine, 5> rows, int parity, int count, int16_t* excess) {
  const int16_t* own = rows[2].from(parity);
  const int16_t* beside = rows[2].from(parity - 1);
  const int16_t* far_above = rows[0].from(parity);
  const int16_t* above = rows[1].from(parity);
  const int16_t* below = rows[3].from(parity);
  const int16_t* far_below = rows[4].from(parity);
  const int16_t* upper_corners = rows[1].from(parity - 1);
  const int16_t* lower_corners = rows[3].from(parity - 1);
  for (int i = 0; i < count; i += lanes) {
    const Ints centre = load(own + i);
    const Ints twice = Add(centre, centre);
    const Ints bend_across = Sub(Sub(twice, load(own + i - 1)), load(own + i + 1));
    const Ints bend_down = Sub(Sub(twice, load(far_above + i)), load(far_below + i));
    const Ints west = load(beside + i);
    const Ints east = load(beside + i + 1);
    const Ints north = load(above + i);
    const Ints south = load(below + i);
    const Ints north_west = load(upper_corners + i);
    const Ints north_east = load(upper_corners + i + 1);
    const Ints south_west = load(lower_corners + i);
    const Ints south_east = load(lower_corners + i + 1);
    const Ints change_across =
        Add(Add(Abs(Sub(west, east)), Abs(bend_across)),
            ShiftRight<1>(Add(Abs(Sub(north_west, north_east)), Abs(Sub(south_west, south_east)))));
    const Ints change_down =
        Add(Add(Abs(Sub(north, south)), Abs(bend_down)),
            ShiftRight<1>(Add(Abs(Sub(north_west, south_west)), Abs(Sub(north_east, south_east)))));
    const Ints across = estimate(west, east, bend_across);
    const Ints gap = Sub(estimate(north, south, bend_down), across);
    const Ints step = ShiftRight<2>(gap);
    const Ints four_greens =
        Add(Add(across, ShiftRight<1>(gap)),
            Sub(lean(change_across, change_down, step), lean(change_down, change_across, step)));
    store(Sub(centre, clamp_light(shift_rounding<2>(four_greens))), excess + i);
  }
}

void interpolate(LightLine light, std::array<const int16_t*, 3> excess, int parity, int count,
                 RgbLine out) {
  const auto [above, own, below] = excess;
  const int16_t* colours = light.columns[parity];
  const int16_t* greens = light.columns[1 - parity];
  std::array<int16_t*, 3> at_colour{};
  std::array<int16_t*, 3> at_green{};
  for (size_t channel = 0; channel < 3; ++channel) {
    at_colour[channel] = out[channel].columns[parity];
    at_green[channel] = out[channel].columns[1 - parity];
  }
  // From a red or blue pixel to the green one on the side that is not in its quad.
  const int outwards = 2 * parity - 1;
  for (int i = 0; i < count; i += lanes) {
    const Ints colour = load(colours + i);
    const Ints own_excess = load(own + i);
    const Ints found_green = Sub(colour, own_excess);
    const Ints upright = Add(load(above + i), load(below + i));
    const Ints corners = Add(upright, Add(load(above + i + outwards), load(below + i + outwards)));
    const Ints level = Add(own_excess, load(own + i - outwards));
    const Ints green = load(greens + i);
    store(colour, at_colour[0] + i);
    store(found_green, at_colour[1] + i);
    store(clamp_light(Add(found_green, shift_rounding<2>(corners))), at_colour[2] + i);
    store(clamp_light(Add(green, shift_rounding<1>(level))), at_green[0] + i);
    store(green, at_green[1] + i);
    store(clamp_light(Add(green, shift_rounding<1>(upright))), at_green[2] + i);
  }
}
