#include "ipu/isp/task.h"

#include "ipu/isp/foreign.h"
#include "ipu/isp/strips.h"

namespace ipuemu {
namespace {

std::string foreign_line(const ipu_isp_raw_format& sensor) {
  return fmt::format(
      "the ISP's parameters are not in ipuemu's format, so it uses default tuning, the sensor's "
      "{}x{} at {} bits, and outputs that fit the terminals' sizes",
      sensor.width, sensor.height, sensor.bits);
}

}  // namespace

std::unique_ptr<IspTask> make_isp_task(const IspRequest& request) {
  const Inspector check(request);
  const auto* kernels = request.kernels == IspKernels::vector ? isp_line_kernels() : nullptr;
  std::unique_ptr<IspTask> task;
  if (request.node == IspNode::lbff) {
    if (const auto params = check.params<ipu_isp_lbff_params>(IPU_ISP_LBFF_MAGIC)) {
      return make_task(LbffPlan(request, *params), kernels);
    }
    task = make_task(foreign_lbff_plan(request), kernels);
  } else {
    if (const auto params = check.params<ipu_isp_bbps_params>(IPU_ISP_BBPS_MAGIC)) {
      return make_task(BbpsPlan(request, *params), kernels);
    }
    task = make_task(foreign_bbps_plan(request), kernels);
  }
  task->foreign = foreign_line(*request.sensor);
  return task;
}

}  // namespace ipuemu
