// What a task accepts, refuses and touches.

#include "ipu/isp/task.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <functional>

#include "core/random.h"
#include "device-models/ipu/isp/isp_rig.h"

namespace ipuemu {
namespace {

using testing::HasSubstr;

/// Fails the test on any access beyond its end.
class FencedMemory final : public TerminalMemory {
 public:
  explicit FencedMemory(size_t size, uint8_t fill = 0) : bytes(size, fill) {}

  size_t size() const override { return bytes.size(); }
  void read(size_t offset, std::span<std::byte> data) const override {
    ASSERT_LE(offset + data.size(), size());
    std::ranges::copy(std::as_bytes(std::span(bytes)).subspan(offset, data.size()), data.begin());
  }
  void write(size_t offset, std::span<const std::byte> data) override {
    ASSERT_LE(offset + data.size(), size());
    std::ranges::copy(data, std::as_writable_bytes(std::span(bytes)).subspan(offset).begin());
  }

  std::vector<uint8_t> bytes;
};

/// Both nodes' requests, with buffers of exactly the sizes that the header gives.
struct TaskBench {
  TaskBench(uint32_t width = 128, uint32_t height = 160)
      : frame(TestCamera(width, height).shoot(Stage())), settings(IspRig(frame).settings) {
    put(lbff, IPU_ISP_LBFF_RAW, std::span(frame.samples));
    put(lbff, IPU_ISP_LBFF_SHADING, std::span(settings.shading));
    give(lbff, IPU_ISP_LBFF_HISTOGRAMS, ipu_isp_histograms_size());
    give(lbff, IPU_ISP_LBFF_FOCUS, ipu_isp_focus_size(&settings.lbff));
    give(lbff, IPU_ISP_LBFF_GRID, ipu_isp_grid_size(&settings.lbff));
    give(lbff, IPU_ISP_LBFF_SATURATION, ipu_isp_saturation_size(&settings.lbff));
    bbps.terminals[IPU_ISP_BBPS_YUV] =
        give(lbff, IPU_ISP_LBFF_YUV, ipu_isp_yuv_size(width, height));
    give(bbps, IPU_ISP_BBPS_HISTORY_IN, ipu_isp_history_size(width, height));
    give(bbps, IPU_ISP_BBPS_HISTORY_OUT, ipu_isp_history_size(width, height));
    output = give(bbps, IPU_ISP_BBPS_OUTPUT0, ipu_isp_output_size(settings.bbps.outputs));
  }

  static std::shared_ptr<FencedMemory> give(IspRequest& request, unsigned terminal, size_t size,
                                            uint8_t fill = 0) {
    auto memory = std::make_shared<FencedMemory>(size, fill);
    request.terminals[terminal] = memory;
    return memory;
  }
  template <class T>
  static void put(IspRequest& request, unsigned terminal, std::span<T> values) {
    give(request, terminal, values.size_bytes())->write(0, std::as_bytes(values));
  }
  /// Runs the strips from the last to the first.
  static std::unique_ptr<IspTask> run_node(const IspRequest& request) {
    std::unique_ptr<IspTask> task = make_isp_task(request);
    for (size_t strip = task->strips(); strip-- > 0;) task->run_strip(strip);
    task->finish();
    return task;
  }

  void run() {
    put(lbff, IPU_ISP_LBFF_PARAMS, std::span(&settings.lbff, 1));
    put(bbps, IPU_ISP_BBPS_PARAMS, std::span(&settings.bbps, 1));
    tasks = {run_node(lbff), run_node(bbps)};
    std::swap(bbps.terminals[IPU_ISP_BBPS_HISTORY_IN], bbps.terminals[IPU_ISP_BBPS_HISTORY_OUT]);
  }

  Mosaic frame;
  IspSettings settings;
  IspRequest lbff{.node = IspNode::lbff};
  IspRequest bbps{.node = IspNode::bbps};
  std::shared_ptr<FencedMemory> output;
  std::array<std::unique_ptr<IspTask>, 2> tasks;
};

template <class Action>
IspError refusal_of(Action action) {
  try {
    action();
  } catch (const IspError& error) {
    return error;
  }
  return {IspError::Cause::parameters, 99, "nothing was refused"};
}

TEST(IspTaskTest, StripsRunInAnyOrderAndLeavePaddingAndUnusedTerminalsAlone) {
  TaskBench bench;
  bench.settings.bbps.outputs[0].stride = 130;
  bench.output = TaskBench::give(bench.bbps, IPU_ISP_BBPS_OUTPUT0, 130 * 240, 0xee);
  const auto unused = TaskBench::give(bench.lbff, IPU_ISP_LBFF_SMALL_YUV, 100, 0xee);
  for (const unsigned terminal : {1, 2, 3, 5, 6, 7, 8, 11, 13, 15})
    bench.bbps.terminals[terminal] = unused;
  bench.run();
  EXPECT_EQ(bench.tasks[0]->strips(), 2U);
  EXPECT_FALSE(bench.tasks[0]->foreign || bench.tasks[1]->foreign);
  const std::vector<uint8_t> expected = IspRig(bench.frame).run(bench.frame);
  for (size_t i = 0; i < bench.output->size(); ++i) {
    ASSERT_EQ(bench.output->bytes[i], i % 130 < 128 ? expected[i / 130 * 128 + i % 130] : 0xee)
        << i;
  }
  EXPECT_THAT(unused->bytes, testing::Each(0xee));
}

TEST(IspTaskTest, WrongParametersAreRefusedByName) {
  const auto expect_refusal = [](const char* sentence,
                                 const std::function<void(IspSettings&)>& spoil) {
    TaskBench bench(32, 32);
    spoil(bench.settings);
    const IspError error = refusal_of([&] { bench.run(); });
    EXPECT_THAT(error.what(), HasSubstr(sentence));
    EXPECT_EQ(error.cause, IspError::Cause::parameters) << sentence;
  };
  using S = IspSettings;
  expect_refusal("LBFF: the parameters have version 2", [](S& s) { s.lbff.header.version = 2; });
  expect_refusal("BBPS: header.size is 8", [](S& s) { s.bbps.header.size = 8; });
  expect_refusal("the other node's", [](S& s) { s.lbff.header.magic = IPU_ISP_BBPS_MAGIC; });
  expect_refusal("name no stage", [](S& s) { s.lbff.header.stages = 0x800; });
  expect_refusal("raw.width is 31, and must be even", [](S& s) { s.lbff.raw.width = 31; });
  expect_refusal("raw.height is 0", [](S& s) { s.lbff.raw.height = 0; });
  expect_refusal("raw.stride is 32, and must be from 64", [](S& s) { s.lbff.raw.stride = 32; });
  expect_refusal("one byte", [](S& s) { s.lbff.raw.packing = IPU_ISP_PACKING_BYTES; });
  expect_refusal("black_level is 600", [](S& s) { s.lbff.black_level[3] = 600; });
  expect_refusal("white_level is 1024", [](S& s) { s.lbff.white_level = 1024; });
  expect_refusal("block_height_log2 is 40", [](S& s) { s.lbff.block_height_log2 = 40; });
  expect_refusal("tnr_strength is 256", [](S& s) { s.bbps.tnr_strength = 256; });
  expect_refusal("outputs[0].stride is 16", [](S& s) { s.bbps.outputs[0].stride = 16; });
  expect_refusal("leaves the 32x32 frame", [](S& s) { s.bbps.outputs[0].crop = {~1U, 0, 16, 16}; });
  expect_refusal("not even", [](S& s) { s.bbps.outputs[0].crop = {1, 0, 16, 16}; });
  expect_refusal("needs the scale stage", [](S& s) {
    s.set_stages(0);
    s.bbps.outputs[0].crop = {0, 0, 16, 16};
  });
}

TEST(IspTaskTest, EveryTerminalInUseMustHaveItsSize) {
  for (const unsigned terminal : {5, 8, 10, 11, 12, 13, 19, 109, 110, 112, 114}) {
    TaskBench bench(32, 32);
    IspRequest& request = terminal < 100 ? bench.lbff : bench.bbps;
    const size_t size = request.terminals[terminal % 100]->size();
    TaskBench::give(request, terminal % 100, size - 1);
    const IspError error = refusal_of([&] { bench.run(); });
    EXPECT_EQ(error.cause, IspError::Cause::small_terminal);
    EXPECT_EQ(error.terminal, terminal % 100);
    EXPECT_THAT(error.what(), HasSubstr("and needs " + std::to_string(size)));

    request.terminals[terminal % 100].reset();
    const bool is_optional = (terminal >= 10 && terminal <= 13) || terminal == 110;
    EXPECT_THAT(refusal_of([&] { bench.run(); }).what(),
                HasSubstr(is_optional ? "nothing was refused" : "has no buffer"));
  }
}

TEST(IspTaskTest, NoDamageToTheParametersLeadsOutsideABuffer) {
  TaskBench bench(48, 36);
  bench.settings.bbps.outputs[1] = {20, 18, 20, {2, 2, 44, 30}};
  TaskBench::give(bench.bbps, IPU_ISP_BBPS_OUTPUT1, 4000);
  const IspSettings sound = bench.settings;
  uint64_t random = 1;
  int refused = 0;
  for (int round = 0; round < 1500; ++round) {
    bench.settings = sound;
    const std::span<std::byte> bytes =
        round % 2 == 0
            ? std::span<std::byte>(std::as_writable_bytes(std::span(&bench.settings.lbff, 1)))
            : std::as_writable_bytes(std::span(&bench.settings.bbps, 1));
    bytes[next_random(random) % bytes.size()] =
        static_cast<std::byte>(next_random(random) >> (56 + round % 5));
    if (refusal_of([&] { bench.run(); }).terminal != 99) ++refused;
  }
  EXPECT_GT(refused, 300);
  EXPECT_LT(refused, 1200);
}

TEST(IspTaskTest, HistoryCountsOnlyIfTheLastFrameLeftIt) {
  const auto second_frame_blends = [](const std::function<void(TaskBench&)>& between) {
    TaskBench bench(32, 32);
    bench.run();
    between(bench);
    TestCamera camera(32, 32);
    camera.readout.frame = FrameNumber{1};
    const Mosaic second = camera.shoot(Stage());
    TaskBench::put(bench.lbff, IPU_ISP_LBFF_RAW, std::span(second.samples));
    bench.run();
    return bench.output->bytes != IspRig(second).run(second);
  };
  EXPECT_TRUE(second_frame_blends([](TaskBench&) {}));
  EXPECT_FALSE(second_frame_blends([](TaskBench& b) { b.bbps.first_frame = true; }));
  EXPECT_FALSE(
      second_frame_blends([](TaskBench& b) { b.settings.bbps.flags = IPU_ISP_RESET_HISTORY; }));
  EXPECT_FALSE(second_frame_blends([](TaskBench& b) {
    b.run();
    b.settings.bbps.header.stages = 0;
    b.run();
    b.settings.bbps.header.stages = IPU_ISP_STAGES_BBPS;
  }));
}

TEST(IspTaskTest, ForeignParametersGetDefaultTuningAndSizesFromTheTerminals) {
  // The sizes are those reported for a 1080p graph.
  TaskBench bench(1928, 1088);
  for (IspRequest* request : {&bench.lbff, &bench.bbps}) {
    TaskBench::give(*request, 0, 2176, 0x5a);
    EXPECT_THAT(refusal_of([&] { make_isp_task(*request); }).what(), HasSubstr("no raw frame"));
    request->sensor = bench.settings.lbff.raw;
  }
  TaskBench::give(bench.lbff, IPU_ISP_LBFF_SHADING, 17920, 0x5a);
  TaskBench::give(bench.lbff, IPU_ISP_LBFF_FOCUS, 1856);
  const auto grid = TaskBench::give(bench.lbff, IPU_ISP_LBFF_GRID, 32640);
  TaskBench::give(bench.bbps, IPU_ISP_BBPS_HISTORY_OUT, 4096);
  const auto output = TaskBench::give(bench.bbps, IPU_ISP_BBPS_OUTPUT0, 3113280);
  const auto lbff = TaskBench::run_node(bench.lbff);
  const auto bbps = TaskBench::run_node(bench.bbps);
  EXPECT_THAT(lbff->foreign.value_or(""), HasSubstr("default tuning"));
  EXPECT_EQ(lbff->foreign, bbps->foreign);

  IspRig rig(bench.frame);
  rig.settings.bbps.outputs[0] = {1920, 1080, 1920, {}};
  rig.settings.lbff.block_width_log2 = 5;
  rig.settings.lbff.block_height_log2 = 4;
  output->bytes.resize(1920 * 1620);
  EXPECT_TRUE(output->bytes == rig.run(bench.frame));
  EXPECT_TRUE(grid->bytes == rig.graph.grid->bytes);
}

TEST(IspTaskTest, TheWorkloadListsWhatIsOn) {
  TaskBench bench(128, 160);
  bench.settings.set_stages(IPU_ISP_STAGE_DEMOSAIC | IPU_ISP_STAGE_TNR | IPU_ISP_STAGE_SCALE);
  bench.settings.bbps.outputs[1] = {64, 80, 64, {}};
  TaskBench::give(bench.bbps, IPU_ISP_BBPS_OUTPUT1, 64 * 120);
  bench.run();
  bench.run();
  const auto stages = [](const IspTask& task) {
    std::string text;
    for (const auto& [name, width, lines, delay] : task.workload.stages) {
      text += std::string(name) + testing::PrintToString(std::tuple(width, lines, delay));
    }
    return text;
  };
  EXPECT_EQ(stages(*bench.tasks[0]),
            "input(128, 160, 0)statistics(128, 160, 0)demosaic(128, 160, 3)yuv(128, 160, 1)");
  EXPECT_EQ(stages(*bench.tasks[1]),
            "input(128, 160, 0)tnr(128, 160, 1)output0(128, 160, 0)scale(128, 160, 4)"
            "output1(64, 80, 0)");
  constexpr uint64_t nv12 = 128 * 240;
  EXPECT_EQ(bench.tasks[0]->workload.bytes_read, 208U + 2 * 128 * 160);
  EXPECT_EQ(bench.tasks[0]->workload.bytes_written, nv12 + 4096 + 8 * 10 * (8 + 4 + 1));
  EXPECT_EQ(bench.tasks[1]->workload.bytes_read, 92 + 3 * nv12);
  EXPECT_EQ(bench.tasks[1]->workload.bytes_written, 3 * nv12 + nv12 / 4);
}

}  // namespace
}  // namespace ipuemu
