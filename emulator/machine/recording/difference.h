#pragma once

// Puts records into words. `slots` are the machine's.

#include "machine/recording/record.h"
#include "platform/pci/host.h"

namespace ipuemu {

std::string describe_input(const Record& record, std::span<const PciSlot> slots);
/// Two lines that set the outputs against each other. Either may be missing.
std::string contrast_outputs(const Record* recorded, const Record* replayed,
                             std::span<const PciSlot> slots);

/// Whether the guest could tell the two outputs apart, their times aside.
bool same_output(const Record& a, const Record& b);

}  // namespace ipuemu
