#pragma once

#include "ipu/buttress/timestamp_counter.h"
#include "ipu/ipu7/variant.h"

namespace ipuemu {

/// The IPU7's 38.4 MHz counter.
class Ipu7TimestampCounter : public TimestampCounter {
 public:
  static constexpr uint32_t base = 0x2014;
  static constexpr uint32_t size = 0x28;

  Ipu7TimestampCounter(const BlockName& name, Simulation& simulation, TimestampSource source);

 private:
  void request_sync(TimestampSource requested);
  uint64_t read_counter(TimestampSource counter);
  uint32_t read_low(TimestampSource counter);
  uint32_t read_high(TimestampSource counter);

  TimestampSource source_;
  uint32_t held_high_ = 0;
  SimTime held_until_{};

  Register command_{*this, "CMD", 0x00, {.writable = 0, .on_write = [this](uint32_t value) {
                                           if ((value & bit(0)) != 0)
                                             request_sync(TimestampSource::own_counter);
                                         }}};
  Register control_{*this, "CTL", 0x04};
  Field soft_reset_{control_, "SOFT_RESET", bit(8), [this] { lose_sync(); }};
  Field select_bridge_{control_, "SEL_PB_TIMESTAMP", bit(9), [this] {
                         lose_sync();
                         if (select_bridge_) request_sync(TimestampSource::bridge);
                       }};
  Register low_{
      *this, "LO", 0x08, {.on_read = [this] { return read_low(TimestampSource::own_counter); }}};
  Register high_{
      *this, "HI", 0x0c, {.on_read = [this] { return read_high(TimestampSource::own_counter); }}};
  Register bridge_low_{
      *this, "PB_LO", 0x1c, {.on_read = [this] { return read_low(TimestampSource::bridge); }}};
  Register bridge_high_{
      *this, "PB_HI", 0x20, {.on_read = [this] { return read_high(TimestampSource::bridge); }}};
  Register bridge_valid_{*this, "PB_VALID", 0x24, {.on_read = [this] {
                           return select_bridge_ && synchronised() ? 1U : 0U;
                         }}};
};

}  // namespace ipuemu
