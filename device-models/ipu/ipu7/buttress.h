#pragma once

#include "ipu/ipu7/bridge.h"
#include "ipu/ipu7/interrupts.h"
#include "ipu/ipu7/power_manager.h"
#include "ipu/ipu7/timestamp_counter.h"
#include "ipu/irq/interrupt_controller.h"

namespace ipuemu {

/// The part of the IPU that is on whenever the PCI function is in D0, and forgets all in D3.
class Ipu7Buttress : public Block {
 public:
  Ipu7Buttress(const BlockName& name, Simulation& simulation, const Ipu7Variant& variant, Wire irq);

  /// Map the blocks that sit inside the buttress's range first.
  void map_into(MmioBus& bus);

  Bridge& bridge() { return bridge_; }
  InterruptController& interrupts() { return interrupts_; }
  Ipu7PowerManager& power() { return power_; }
  Ipu7TimestampCounter& timestamps() { return timestamps_; }

 private:
  void expect_setup();

  Wire irq_;
  Bridge bridge_;
  InterruptController interrupts_;
  Ipu7TimestampCounter timestamps_;
  Ipu7PowerManager power_;
  Register clock_gating_{power_, "CG_CTRL_BITS", 0x3014};
  Register sku_;
  RegisterFile scratch_{power_, "FW_GP", 0x4028, 0x98};

  Check not_restored_{*this, "power.not-restored", Basis::required,
                      "The buttress must be set up again after D3 and after a reset"};
};

}  // namespace ipuemu
