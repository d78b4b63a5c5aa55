#pragma once

#include <functional>
#include <string>

#include "ipu/ipu7/variant.h"

namespace ipuemu {

/// A PHY's 16-bit tuning registers, as the driver left them.
struct PhyTuning {
  std::function<uint32_t(uint32_t offset)> value;
  std::function<unsigned(uint32_t offset)> writes;
};

/// Why a D-PHY that is tuned this way cannot receive `megabits` a second on each of `lanes` lanes;
/// empty if it can. `aggregated` if it shares its clock with a second PHY.
std::string find_tuning_mismatch(const PhyTuning& tuning, const PhyLayout& layout, unsigned lanes,
                                 unsigned megabits, bool aggregated);

}  // namespace ipuemu
