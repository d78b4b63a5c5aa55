#pragma once

#include <deque>

#include "core/mmio.h"

namespace ipuemu {

/// Maps blocks whose registers lie between those of other blocks. Such a block declares its
/// registers by their offset in the whole BAR.
class ScatteredMap {
 public:
  explicit ScatteredMap(MmioBus& bus) : bus_(bus) {}

  /// Maps one run of the block's registers.
  void map(uint32_t offset, uint32_t size, MmioTarget& block) {
    bus_.map(offset, size,
             windows_.emplace_back(sc_core::sc_gen_unique_name("window"), block, offset));
  }

 private:
  class Window : public MmioTarget {
   public:
    Window(const BlockName& name, MmioTarget& block, uint32_t origin)
        : MmioTarget(name, block.simulation()), port_(block), origin_(origin) {}

   private:
    uint32_t read(const Access& access) override {
      return port_.read(origin_ + access.offset, access.size, access.master);
    }
    void write(const Access& access, uint32_t value) override {
      port_.write(origin_ + access.offset, value, access.size, access.master);
    }

    MmioInitiator port_;
    uint32_t origin_;
  };

  MmioBus& bus_;
  std::deque<Window> windows_;
};

}  // namespace ipuemu
