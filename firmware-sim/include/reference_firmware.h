#pragma once

#include <ipufw.h>

namespace ipuemu::firmware {

const IpufwFirmware& ipu6_isys();
const IpufwFirmware& ipu7_isys();
const IpufwFirmware& ipu7_psys();

}  // namespace ipuemu::firmware
