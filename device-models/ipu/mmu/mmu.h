#pragma once

#include "core/register.h"
#include "ipu/mmu/translator.h"

namespace ipuemu {

/// An MMU of any generation, less its registers.
class Mmu : public RegisterBlock {
 public:
  /// Translator::translate(), for an MMU that the driver has set up.
  std::optional<DmaBuffer> translate(const Transfer& transfer);
  /// Copies only memory that is really mapped.
  bool read_memory(const char* agent, Iova address, std::span<std::byte> data);
  bool write_memory(const char* agent, Iova address, std::span<const std::byte> data);
  Translator& translator() { return translator_; }

 protected:
  /// A write to `invalidate_register` invalidates some of the `streams`.
  Mmu(const BlockName& name, Simulation& simulation, PciFunction& function, unsigned streams,
      const char* invalidate_register);

  /// What the driver has left unset or set wrongly; empty if nothing.
  virtual std::string missing_setup() const = 0;
  virtual void on_page_fault() {}

  void invalidate(uint64_t streams);
  /// missing_setup() for the tables that say where each stream's share of the TLB starts.
  std::string misplaced_blocks(const RegisterFile& level_1, const RegisterFile& level_2) const;

 private:
  void on_reset() override { invalidated_streams_ = 0; }
  std::optional<DmaBuffer> translate_mapped(const Transfer& transfer);

  unsigned streams_;
  uint64_t invalidated_streams_ = 0;
  Translator translator_;

  Check not_set_up_{*this, "mmu.not-set-up", Basis::assumed,
                    "An MMU must be set up each time its domain powers up"};
};

}  // namespace ipuemu
