#pragma once

#include <ipu_isp.h>

#include <array>
#include <cstdint>
#include <string_view>

namespace ipuemu {

struct IspStage {
  std::string_view name;
  ipu_isp_stage bit;
  uint32_t reach;  ///< How many lines below its own a pixel depends on.
};

/// In the order of the pipeline.
constexpr std::array<IspStage, 11> isp_stages{{
    {"defects", IPU_ISP_STAGE_DEFECTS, 2},
    {"black-level", IPU_ISP_STAGE_BLACK_LEVEL, 0},
    {"shading", IPU_ISP_STAGE_SHADING, 0},
    {"white-balance", IPU_ISP_STAGE_WHITE_BALANCE, 0},
    {"denoise", IPU_ISP_STAGE_DENOISE, 2},
    {"demosaic", IPU_ISP_STAGE_DEMOSAIC, 3},
    {"ccm", IPU_ISP_STAGE_CCM, 0},
    {"gamma", IPU_ISP_STAGE_GAMMA, 0},
    {"tnr", IPU_ISP_STAGE_TNR, 1},
    {"sharpen", IPU_ISP_STAGE_SHARPEN, 1},
    {"scale", IPU_ISP_STAGE_SCALE, 0},
}};

}  // namespace ipuemu
