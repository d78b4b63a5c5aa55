#include "ipu/isp/task.h"

#include "ipu/isp/foreign.h"
#include "ipu/isp/reference.h"
#include "ipu/isp/strips.h"

namespace ipuemu {
namespace {

class LbffTask final : public IspTask {
 public:
  LbffTask(LbffPlan plan, IspKernels kernels) : plan_(std::move(plan)), statistics_(plan_) {
    workload = plan_.workload();
    if (kernels == IspKernels::vector && bayer_kernels()) {
      strips_.emplace(plan_, *bayer_kernels(), *colour_kernels());
    }
  }

  size_t strips() const override { return strips_ ? isp_strip_count(plan_.height) : 1; }
  void run_strip(size_t strip) override {
    if (strips_) {
      strips_->run(static_cast<int>(strip), statistics_);
    } else {
      run_reference(plan_, statistics_);
    }
  }
  void finish() override { statistics_.write(); }

 private:
  LbffPlan plan_;
  LbffStatistics statistics_;
  std::optional<LbffStrips> strips_;
};

class BbpsTask final : public IspTask {
 public:
  BbpsTask(BbpsPlan plan, IspKernels kernels) : plan_(std::move(plan)) {
    workload = plan_.workload();
    if (kernels == IspKernels::vector && yuv_kernels()) strips_.emplace(plan_, *yuv_kernels());
  }

  size_t strips() const override { return strips_ ? isp_strip_count(plan_.params.height) : 1; }
  void run_strip(size_t strip) override {
    if (strips_) {
      strips_->run(static_cast<int>(strip));
    } else {
      run_reference(plan_);
    }
  }
  void finish() override { plan_.mark_history(); }

 private:
  BbpsPlan plan_;
  std::optional<BbpsStrips> strips_;
};

std::string foreign_line(const ipu_isp_raw_format& sensor) {
  return fmt::format(
      "the ISP's parameters are not in ipuemu's format, so it uses default tuning, the sensor's "
      "{}x{} at {} bits, and outputs that fit the terminals' sizes",
      sensor.width, sensor.height, sensor.bits);
}

}  // namespace

std::unique_ptr<IspTask> make_isp_task(const IspRequest& request) {
  const Inspector check(request);
  std::unique_ptr<IspTask> task;
  if (request.node == IspNode::lbff) {
    if (const auto params = check.params<ipu_isp_lbff_params>(IPU_ISP_LBFF_MAGIC)) {
      return std::make_unique<LbffTask>(LbffPlan(request, *params), request.kernels);
    }
    task = std::make_unique<LbffTask>(foreign_lbff_plan(request), request.kernels);
  } else {
    if (const auto params = check.params<ipu_isp_bbps_params>(IPU_ISP_BBPS_MAGIC)) {
      return std::make_unique<BbpsTask>(BbpsPlan(request, *params), request.kernels);
    }
    task = std::make_unique<BbpsTask>(foreign_bbps_plan(request), request.kernels);
  }
  task->foreign = foreign_line(*request.sensor);
  return task;
}

}  // namespace ipuemu
