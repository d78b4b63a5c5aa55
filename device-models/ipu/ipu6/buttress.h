#pragma once

#include <ipufw_ipu6.h>

#include "ipu/buttress/power_manager.h"
#include "ipu/buttress/timestamp_counter.h"
#include "ipu/ipu6/variant.h"
#include "ipu/irq/interrupt_controller.h"

namespace ipuemu {

/// The events of the buttress's interrupt controller.
namespace ipu6_irq {
constexpr uint32_t isys = bit(0);
constexpr uint32_t psys = bit(1);
constexpr uint32_t cse_took_command = bit(2);
constexpr uint32_t cse_replied = bit(4);
constexpr uint32_t cse_status_changed = bit(6);
}  // namespace ipu6_irq

class Ipu6TimestampCounter : public TimestampCounter {
 public:
  Ipu6TimestampCounter(const BlockName& name, Simulation& simulation, uint32_t hertz);

 private:
  Register command_{*this, "FABRIC_CMD", 0x88, {.writable = 0, .on_write = [this](uint32_t value) {
                                                  if ((value & bit(0)) != 0) synchronise();
                                                }}};
  Register control_{*this, "TSW_CTL", 0x120};
  Field soft_reset_{control_, "SOFT_RESET", bit(8), [this] { lose_sync(); }};
  // Neither half latches the other.
  Register low_{*this, "LO", 0x164, {.on_read = [this] { return uint32_t(stamp()); }}};
  Register high_{*this, "HI", 0x168, {.on_read = [this] { return uint32_t(stamp() >> 32); }}};
};

/// What the driver has told the fabric about ISYS's need for memory.
struct FabricPromise {
  SimTime latency;    ///< LTR: how long memory may take to wake.
  SimTime idle_time;  ///< DID: how long it may sleep.
};

/// The part of the IPU6 that is on whenever the PCI function is in D0, and forgets all in D3.
class Ipu6Buttress : public PowerManager {
 public:
  Ipu6Buttress(const BlockName& name, Simulation& simulation, const Ipu6Variant& variant, Wire irq);

  /// Map the blocks that sit inside the buttress's range first.
  void map_into(MmioBus& bus);

  InterruptController& interrupts() { return interrupts_; }
  TimestampCounter& timestamps() { return timestamps_; }
  uint32_t isys_megahertz() const { return isys_request_.megahertz(); }
  FabricPromise fabric_promise() const;
  void set_boot_loader_status(uint32_t value) { boot_loader_.set(value); }

 private:
  struct FrequencyControl {
    FrequencyControl(RegisterBlock& block, const char* name, uint32_t offset,
                     const std::function<void()>& on_write);
    uint32_t megahertz() const;

    Register control;
    Field ratio{control, "RATIO", bits(7, 0)};
    Field floor{control, "QOS_FLOOR", bits(15, 8)};
    Field current_limit{control, "ICCMAX_LEVEL", bits(19, 16)};
    Field start{control, "START", bit(31)};
  };

  static constexpr uint32_t no_latency_limit = 0x0bff17ff;

  std::optional<Leftover> left_on() const override;
  void request_isys();
  void request_psys();
  uint32_t read_state();

  InterruptController interrupts_;
  Ipu6TimestampCounter timestamps_;

  Register watchdog_{*this, "WDT", 0x8};
  Register control_;
  Field reference_clock_{control_, "REF_CLK_IND", bits(9, 8), read_only};
  FrequencyControl isys_request_{*this, "IS_FREQ_CTL", 0x34, [this] { request_isys(); }};
  FrequencyControl psys_request_{*this, "PS_FREQ_CTL", 0x38, [this] { request_psys(); }};

  Register state_{
      *this, "PWR_STATE", 0x5c, {.writable = 0, .on_read = [this] { return read_state(); }}};
  Field isys_state_{state_, "IS", bits(4, 3)};
  Field psys_state_{state_, "PS", bits(7, 6)};
  Field timestamp_state_{state_, "HH", bits(12, 11)};
  Field isys_step_{state_, "IS_FSM", bits(23, 19)};
  Field psys_step_{state_, "PS_FSM", bits(28, 24)};

  Register fabric_{*this, "FABRIC_CONTROL", 0x68, {.reset = no_latency_limit}};
  Field latency_{fabric_, "LTR_VALUE", bits(9, 0)};
  Field latency_scale_{fabric_, "LTR_SCALE", bits(12, 10)};
  Field idle_time_{fabric_, "DID_VALUE", bits(25, 16)};
  Field idle_scale_{fabric_, "DID_SCALE", bits(28, 26)};

  Register boot_loader_{*this, "BOOTLOADER_STATUS", 0x15c};
  Register sku_;
  Register package_monitor_{*this, "PKGC_PMON_CFG", 0xb00};
  Register syscom_config_{*this, "SYSCOM_CONFIG", IPUFW_IPU6_SYSCOM_CONFIG};
  Register syscom_state_{*this, "SYSCOM_STATE", IPUFW_IPU6_SYSCOM_STATE};
  RegisterFile boot_params_{*this, "FW_BOOT_PARAMS", IPUFW_IPU6_SYSCOM_CONFIG, 0x40};
};

}  // namespace ipuemu
