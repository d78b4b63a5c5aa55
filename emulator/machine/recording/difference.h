#pragma once

#include <vector>

#include "machine/recording/record.h"
#include "platform/pci/identity.h"

namespace ipuemu {

/// Puts records into words. `functions` are the machine's, in the order of its slots.
class Narrator {
 public:
  explicit Narrator(std::vector<PciAddress> functions) : functions_(std::move(functions)) {}

  std::string input(const Record& record) const;
  /// Two lines that set the outputs against each other. Either may be missing.
  std::string contrast(const Record* recorded, const Record* replayed) const;

 private:
  std::string function(const Record& record) const;
  /// Bytes are shown from `first` on.
  std::string output(const Record& record, size_t first) const;

  std::vector<PciAddress> functions_;
};

/// Whether the guest could tell the two outputs apart, their times aside.
bool same_output(const Record& a, const Record& b);

}  // namespace ipuemu
