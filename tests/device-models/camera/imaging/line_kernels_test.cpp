#include "camera/imaging/line_kernels.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <algorithm>
#include <thread>

#include "core/random.h"
#include "support/pictures.h"

namespace ipuemu {
namespace {

/// Runs each test on every instruction set that the build and the host share.
class LineKernelsTest : public testing::TestWithParam<int64_t> {
 protected:
  LineKernelsTest() { hwy::SetSupportedTargetsForTest(GetParam()); }
  ~LineKernelsTest() override { hwy::SetSupportedTargetsForTest(0); }

  /// From 0 to `most`, and often one of the two.
  template <class T = int32_t>
  T any(int64_t most) {
    const uint64_t kind = next_random(state_) % 8;
    const uint64_t choices = static_cast<uint64_t>(most) + 1;
    return static_cast<T>(kind < 2 ? kind * (choices - 1) : next_random(state_) % choices);
  }

  template <class T>
  std::vector<T> any_line(size_t count, int64_t least, int64_t most) {
    std::vector<T> line(count + kernel_slack);
    for (T& value : line) value = static_cast<T>(least + any<int64_t>(most - least));
    return line;
  }

  static constexpr int rounds = 200;

 private:
  uint64_t state_ = 1;
};

TEST_P(LineKernelsTest, MixEqualsThePlainKernel) {
  for (int round = 0; round < rounds; ++round) {
    const auto count = any<size_t>(150);
    const auto picture = any_line<uint16_t>(6 * count, 0, 65535);
    RowMix mix{.lower_weight = any<uint16_t>(65535)};
    for (size_t channel = 0; channel < 3; ++channel) {
      mix.coming[channel] = mix.upper[channel] = &picture[channel * count];
      mix.lower[channel] = &picture[(channel + 3) * count];
    }
    for (auto& [red, green, blue] : mix.filters) {
      red = any<uint16_t>(65535);
      green = any<uint16_t>(65535 - red);
      blue = any<uint16_t>(65535 - red - green);
    }
    std::vector<uint32_t> plain(count);
    std::vector<uint32_t> vector(count + kernel_slack);
    plain_kernels().mix(mix, count, plain.data());
    vector_kernels().mix(mix, count, vector.data());
    vector.resize(count);
    ASSERT_EQ(vector, plain) << "round " << round;
  }
}

TEST_P(LineKernelsTest, ResampleEqualsThePlainKernel) {
  for (int round = 0; round < rounds; ++round) {
    const size_t count = 1 + any<size_t>(150);
    const int32_t step = any(2 << position_bits);
    const auto pairs = any_line<uint32_t>(2 * count + 2, 0, all_ones);
    std::vector<int32_t> positions{any(1 << position_bits)};
    while (positions.size() < count) positions.push_back(positions.back() + step);
    if (round % 2 == 1) std::ranges::reverse(positions);
    positions.resize(count + kernel_slack, positions.back());
    const RowResample row{pairs.data(), positions.data(), any(256)};
    auto plain = any_line<int32_t>(count, 0, 65535);
    auto vector = plain;
    plain_kernels().resample(row, count, plain.data());
    vector_kernels().resample(row, count, vector.data());
    plain.resize(count);
    vector.resize(count);
    ASSERT_EQ(vector, plain) << "round " << round;
  }
}

TEST_P(LineKernelsTest, DigitiseEqualsThePlainKernelAndStaysInsideTheLine) {
  for (int round = 0; round < rounds; ++round) {
    const auto count = any<size_t>(150);
    const auto light = any_line<int32_t>(count, 0, 65535);
    const auto shading = any_line<int32_t>(count, 16384, 32768);
    const auto noise = any_line<int16_t>(2 * count, -17400, 17400);
    LineExposure line{.column_shading = shading.data(),
                      .gain_shift = any(30),
                      .noise = {noise.data(), &noise[count]},
                      .pedestal = any(8192),
                      .code_shift = any(8)};
    for (size_t parity = 0; parity < 2; ++parity) {
      line.row_shading[parity] = any(16384);
      line.gain[parity] = any(32767);
      line.read_noise[parity] = any(1 << any(22));
      line.noise_scale[parity] = any<float>(1 << any(20)) * 0x1p-22F;
      line.ceiling[parity] = any(65535 - line.pedestal);
    }
    std::vector<uint16_t> plain(count + 16, 0xbeef);
    std::vector<uint16_t> vector = plain;
    plain_kernels().digitise(line, light.data(), count, plain.data());
    vector_kernels().digitise(line, light.data(), count, vector.data());
    ASSERT_EQ(vector, plain) << "round " << round;
  }
}

TEST_P(LineKernelsTest, FrameIsTheSameOnAnyInstructionSetThreadAndLineOrder) {
  Stage stage;
  stage.light.mains_hz = 50;
  TestCamera camera(1202, 60);
  camera.readout.focus_dioptres = 0.7;
  camera.readout.mirror = true;
  Mosaic threaded{1202, 60, "", std::vector<uint16_t>(size_t{1202} * 60)};
  {
    const auto lines = expose(camera.array, camera.readout, stage, camera.seed);
    std::vector<std::jthread> threads;
    for (uint32_t last = 57; last < 60; ++last) {
      threads.emplace_back([&, last] {
        for (uint32_t y = last; y < 60; y -= 3) lines->render(y, {&threaded.at(0, y), 1202});
      });
    }
  }
  hwy::SetSupportedTargetsForTest(HWY_STATIC_TARGET);
  EXPECT_EQ(threaded.samples, camera.shoot(stage).samples);
}

INSTANTIATE_TEST_SUITE_P(, LineKernelsTest, testing::ValuesIn(hwy::SupportedAndGeneratedTargets()),
                         [](const auto& target) { return hwy::TargetName(target.param); });

}  // namespace
}  // namespace ipuemu
