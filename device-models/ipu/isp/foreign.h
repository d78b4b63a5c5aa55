#pragma once

// Plans for a task whose parameters are not ours. Both throw IspError.

#include "ipu/isp/bbps_plan.h"
#include "ipu/isp/lbff_plan.h"

namespace ipuemu {

LbffPlan foreign_lbff_plan(IspRequest request);
BbpsPlan foreign_bbps_plan(IspRequest request);

}  // namespace ipuemu
