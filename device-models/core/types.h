#pragma once

#include <chrono>
#include <compare>
#include <cstdint>

namespace ipuemu {

using namespace std::chrono_literals;

/// Simulated time since power-on, or a length of it.
using SimTime = std::chrono::nanoseconds;

constexpr double seconds(SimTime time) { return std::chrono::duration<double>(time).count(); }

/// An address in one address space, which cannot be mistaken for one in another.
template <class Space, class Rep>
struct Address {
  Rep value{};

  constexpr Address operator+(Rep bytes) const { return {value + bytes}; }
  constexpr auto operator<=>(const Address&) const = default;
};

/// An address as the IPU's firmware and DMA engines use it, before the IPU's MMU.
using Iova = Address<struct IovaSpace, uint32_t>;
/// An address on the PCI bus: guest-physical unless the guest has an IOMMU.
using BusAddress = Address<struct BusSpace, uint64_t>;

/// Counts a source's frames from 0 at each stream-on.
enum class FrameNumber : uint32_t {};
enum class Seed : uint64_t {};

enum class Pace {
  realtime,  ///< Frames follow the wall clock, and drop when no buffer waits.
  lockstep,  ///< A frame starts as soon as a buffer waits for it, and no sooner.
};

template <class Enum>
constexpr auto to_number(Enum value) {
  return static_cast<std::underlying_type_t<Enum>>(value);
}

constexpr uint32_t bit(unsigned index) { return 1U << index; }
constexpr uint32_t bits(unsigned high, unsigned low) { return (~0U >> (31 - high)) & (~0U << low); }
constexpr uint32_t all_ones = ~0U;

}  // namespace ipuemu
