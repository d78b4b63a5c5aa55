#pragma once

#include "ipu/cell/cell.h"

namespace ipuemu {

/// An IPU6 subsystem's microcontroller (Intel's "SPC").
class Ipu6Cell : public Cell {
 public:
  struct Layout {
    const char* prefix;     ///< "IS" or "PS".
    const char* subsystem;  ///< "ISYS" or "PSYS".
    uint32_t registers;
    uint32_t data_memory;
    uint32_t package_entry;  ///< Its program's place in the package directory.
  };

  /// It fetches its program through `code`. `wiring.interrupt` rises at each of its signals.
  Ipu6Cell(const BlockName& name, Simulation& simulation, const Layout& layout,
           const IpufwFirmware* firmware, Mmu& code, Wiring wiring);

  void expect_stopped() override;

 private:
  void interrupt_driver() override { wiring_.interrupt(true); }
  Aperture aperture(bool secure) const override;
  void on_driver_writes_memory() override { interrupt_firmware(ipufw_interrupt_doorbell); }
  void control(uint32_t written);
  bool may_start(uint32_t written);
  /// Why the driver's registers do not lead to the program; empty if they do.
  std::string misplaced_program();
  uint32_t read_status();

  Layout layout_;
  Mmu& code_;

  Register status_{*this,
                   "STATUS_CTRL",
                   0x0,
                   {.writable = bit(3) | bit(13),
                    .on_read = [this] { return read_status(); },
                    .on_write = [this](uint32_t written) { control(written); }}};
  Field start_{status_, "START", bit(1)};
  Field run_{status_, "RUN", bit(3)};
  Field ready_{status_, "READY", bit(5)};
  Field invalidate_{status_, "ICACHE_INVALIDATE", bit(12)};
  Field prefetch_{status_, "ICACHE_PREFETCH", bit(13)};
  Register start_address_{*this, "START_PC", 0x4};
  Register code_base_{*this, "ICACHE_BASE", 0x10};
  Register code_info_{*this, "ICACHE_INFO", 0x14};
};

}  // namespace ipuemu
