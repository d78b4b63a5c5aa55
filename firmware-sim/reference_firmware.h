#pragma once

#include <ipufw.h>

namespace ipuemu::firmware {

const IpufwFirmware& ipu7_isys();

}  // namespace ipuemu::firmware
