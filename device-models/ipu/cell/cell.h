#pragma once

#include "core/register.h"
#include "ipu/cell/firmware_host.h"

namespace ipuemu {

class Cse;
class Mmu;
class PowerDomain;

/// A subsystem's microcontroller: its data memory, and the firmware that runs on it. Each
/// generation adds its run control and its interrupt to the driver.
class Cell : public RegisterBlock {
 public:
  struct Wiring {
    MmioBus& bus;
    PowerDomain& domain;
    Cse& cse;
    Mmu& reads;
    Mmu& writes;
    Wire interrupt;
    /// The firmware no longer runs, so the hardware that it drove must stop.
    std::function<void(bool crashed)> stopped;
  };

  void interrupt_firmware(IpufwInterrupt source);
  /// Fails a check if the driver is about to cut the power under a running firmware.
  virtual void expect_stopped() = 0;
  bool firmware_running() const { return host_ && host_->running(); }

 protected:
  struct DataMemory {
    std::string name;
    uint32_t base;
    uint32_t size;
  };

  /// The IOVAs that the firmware can reach.
  struct Aperture {
    uint32_t lowest;
    uint64_t limit;
  };

  /// Without a firmware, the cell never answers.
  Cell(const BlockName& name, Simulation& simulation, const char* subsystem,
       const DataMemory& memory, const IpufwFirmware* firmware, Wiring wiring);

  virtual void interrupt_driver() = 0;
  virtual Aperture aperture(bool secure) const = 0;
  virtual void on_driver_writes_memory() {}
  void on_reset() override;

  /// Fails a check if the CSE would not let the firmware start.
  bool cse_allows_start();
  /// Starts the firmware if `allowed`; otherwise the cell has failed.
  void start_firmware(bool allowed);
  void abort_firmware();
  /// The firmware never started, crashed or hung.
  bool failed() const { return failed_; }
  uint32_t data_word(uint32_t index) const { return data_.at(4 * index); }

  Wiring wiring_;
  std::string agent_;
  Check sequence_{*this, "boot.sequence", Basis::required,
                  "A microcontroller starts powered, fresh from reset, with its code in place"};
  Check left_running_{*this, "boot.left-running", Basis::assumed,
                      "Firmware is shut down, then its microcontroller stopped, before power goes"};

 private:
  bool within_aperture(Iova address, size_t size);
  void watch_data_memory(const Access& access);

  bool failed_ = false;
  uint32_t reads_without_write_ = 0;
  RegisterBlock memory_;
  RegisterFile data_;
  std::optional<FirmwareHost> host_;

  Check unauthenticated_{*this, "boot.not-authenticated", Basis::required,
                         "In secure mode, firmware starts only after the CSE has authenticated it"};
  Check aperture_{*this, "mmu.aperture", Basis::required,
                  "Firmware can reach only part of the IOVA space"};
  Check spinning_{*this, "syscom.not-consumed", Basis::assumed,
                  "The driver must advance the read index past a response that it has handled"};
};

}  // namespace ipuemu
