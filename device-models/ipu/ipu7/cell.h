#pragma once

#include "ipu/cell/cell.h"
#include "ipu/irq/interrupt_controller.h"

namespace ipuemu {

/// Where one microcontroller's registers are in BAR0.
struct CellLayout {
  const char* prefix;     ///< "IS" or "PS".
  const char* subsystem;  ///< "ISYS" or "PSYS".
  uint32_t control;
  uint32_t boot_params;
  uint32_t data_memory;
  uint32_t local_registers;
};

/// A subsystem's microcontroller (Intel's "UCX" tile): run control, boot parameters, data memory
/// and its interrupt to the driver.
class Ipu7Cell : public Cell {
 public:
  Ipu7Cell(const BlockName& name, Simulation& simulation, const CellLayout& layout,
           const IpufwFirmware* firmware, Wiring wiring);

  void expect_stopped() override;
  /// Parameter 2, which the CSE's boot loader borrows for its status.
  void set_boot_loader_status(uint32_t value) { queue_indices_.set(value); }

 private:
  void on_reset() override;
  void interrupt_driver() override;
  Aperture aperture(bool secure) const override;
  void switch_run();
  bool may_start();
  bool code_is_mapped();

  CellLayout layout_;
  bool fresh_from_reset_ = false;

  Register control_{
      *this, "CONTROL_STATUS", 0x0, {.writable = bits(1, 0), .on_write = [this](auto value) {
                                       if ((value & bit(2)) != 0)
                                         interrupt_firmware(ipufw_interrupt_doorbell);
                                     }}};
  Field reset_{control_, "RESET", bit(0), [this] {
                 fresh_from_reset_ = !reset_;
                 if (reset_ && run_) switch_run();
               }};
  Field run_{control_, "RUN", bit(1), [this] { switch_run(); }};
  Field wakeup_{control_, "WAKEUP", bit(2)};
  Register start_address_{*this, "START_ADDR", 0x4};

  RegisterBlock boot_;
  Register boot_config_{boot_, "CONFIG", 0x00};
  Register boot_state_{boot_, "STATE", 0x04};
  Register queue_indices_{boot_, "QUEUE_INDICES", 0x08};
  Register untrusted_minimum_{boot_, "UNTRUSTED_ADDR_MIN", 0x0c};
  Register message_version_{boot_, "MESSAGE_VERSION", 0x10};

  RegisterBlock local_;
  Register code_base_{local_, "FW_CODE_BASE", 0x0};
  Register data_base_{local_, "FW_DATA_BASE", 0x4};
  RegisterFile printf_{local_, "PRINTF", 0x3004, 0x20};
  InterruptController to_driver_;
};

}  // namespace ipuemu
