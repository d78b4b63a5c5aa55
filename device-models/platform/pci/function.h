#pragma once

#include "platform/pci/config_space.h"
#include "platform/pci/host.h"

namespace ipuemu {

/// A PCI function with one interrupt. Derive from it, or own one, and map targets into its BARs.
/// A bus reset and a function-level reset both call Block::reset().
class PciFunction : public Block, public PciDevice {
 public:
  PciFunction(const BlockName& name, Simulation& simulation, const PciIdentity& identity);

  void map_bar(unsigned bar, MmioTarget& target);
  /// A level. Its rising edge sends an MSI when MSI is on.
  void set_interrupt(bool level);
  bool in_d0() const { return config_.in_d0(); }
  bool bus_master() const { return config_.bus_master(); }

  const PciIdentity& identity() const override { return identity_; }
  void region_read(unsigned region, uint32_t offset, std::span<std::byte> data) override;
  void region_write(unsigned region, uint32_t offset, std::span<const std::byte> data) override;
  void bus_reset() override;
  void use_msi(bool enabled) override;
  GuestMemory& memory() override { return memory_; }
  void plug_into(PciHost* host) override { host_ = host; }

 protected:
  virtual void on_power_state(bool /*d0*/) {}
  /// Whether a BAR answers this access; if not, it reads all-ones. By default: in D0, with memory
  /// decoding on.
  virtual bool answers(unsigned bar, uint32_t offset, bool is_write);
  /// Takes the function off the bus until the next bus reset.
  void remove();
  bool removed() const { return removed_; }
  /// Interrupts the CPU once, whatever the function's own line says.
  void send_stray_interrupt();

 private:
  /// Null if the access goes nowhere.
  MmioInitiator* port_for(unsigned region, uint32_t offset, bool is_write);
  void update_intx();

  PciIdentity identity_;
  ConfigSpace config_;
  MmioInitiator config_port_{config_};
  std::array<std::optional<MmioInitiator>, PciIdentity::bar_count> bars_;
  GuestMemory memory_;
  PciHost* host_ = nullptr;
  bool interrupt_ = false;
  bool msi_ = false;
  bool removed_ = false;

  TraceEvent power_event_{*this, "pci.power", EventKind::normal, "A function entered D0 or D3"};
  TraceEvent reset_event_{*this, "pci.reset", EventKind::normal, "A function was reset"};
  TraceEvent interrupt_event_{*this, "pci.interrupt", EventKind::access,
                              "A function raised its interrupt"};
};

}  // namespace ipuemu
