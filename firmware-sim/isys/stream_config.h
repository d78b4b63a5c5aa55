#pragma once

#include "isys/abi.h"

namespace ipuemu::firmware::isys {

/// Why a command is refused: for the driver, and for its author.
struct Refusal {
  ErrorReport error;
  std::string reason;
};

std::optional<Refusal> validate(const StreamConfig& config);

// These take a configuration that validate() has passed.

/// The DMA's IPUFW_LAYOUT_* for an output pin.
uint32_t dma_layout(const StreamConfig& config, unsigned pin);
/// All that the DMA may write of a pin's buffer, overshoot included.
Extent frame_extent(const StreamConfig& config, unsigned pin, Iova buffer);

}  // namespace ipuemu::firmware::isys
