#pragma once

#include "pipeline/algorithm_host.h"

namespace ipuemu::hal {

/// What CameraProvider does for each camera that it finds.
std::unique_ptr<CameraDevice> make_camera(std::shared_ptr<CameraHardware> hardware, Tuning tuning,
                                          AlgorithmHostMaker make_algorithms, Nanoseconds timeout);

}  // namespace ipuemu::hal
