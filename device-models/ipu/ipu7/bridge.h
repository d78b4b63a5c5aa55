#pragma once

#include "core/register.h"

namespace ipuemu {

/// The registers of BAR4, where the IPU meets the PCI fabric.
class Bridge : public RegisterBlock {
 public:
  Bridge(const BlockName& name, Simulation& simulation, std::function<void()> mask_changed);

  bool passes_interrupts() const { return !masked_; }
  /// A register that the driver must set up after each reset or D3, and has not.
  const Register* missing_setup() const;

 private:
  void raise_translation_error();

  std::function<void()> mask_changed_;
  Register status_{*this, "INTERRUPT_STATUS", 0x00, {.clear_on_one = all_ones}};
  Register errors_{*this, "LOCAL_INTERRUPT", 0x04, {.writable = 0}};
  Field translation_error_{errors_, "ATS", bit(1)};
  Register global_mask_{*this, "GLOBAL_INTERRUPT_MASK", 0x08, {.reset = 1}};
  Field masked_{global_mask_, "MASKED", bit(0), [this] { mask_changed_(); }};
  Register ats_clear_{*this, "ATS_ERROR_CLEAR", 0x18, {.writable = 0, .on_write = [this](uint32_t) {
                                                         translation_error_.set(0);
                                                       }}};
  Register hash_0_{*this, "TLBID_HASH_ENABLE_31_0", 0x30};
  Register hash_1_{*this, "TLBID_HASH_ENABLE_63_32", 0x34};
  Register hash_2_{*this, "TLBID_HASH_ENABLE_95_64", 0x38};
  Register hash_3_{*this, "TLBID_HASH_ENABLE_127_96", 0x3c};
  Register misc_{*this, "BAR2_MISC_CONFIG", 0x64};
  RegisterFile logs_{*this, "ERROR_LOGS", 0x0c, 0x70};

  FaultPoint ats_error_{*this, "pci.ats-error", "The bridge logs an address translation error",
                        [this] { raise_translation_error(); }};
};

}  // namespace ipuemu
