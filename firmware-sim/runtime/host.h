#pragma once

// The firmware API, in C++.

#include <fmt/core.h>
#include <ipufw.h>

#include <chrono>
#include <optional>
#include <span>
#include <string>

#include "messages/boot.h"

namespace ipuemu::firmware {

using namespace std::chrono_literals;

/// Adds to the declarations of every reference firmware. For objects at namespace scope.
template <IpufwDeclarationKind Kind>
struct Declared {
  Declared(const char* id, const char* summary);
  const char* name;
};

using Event = Declared<ipufw_declare_event>;
using Check = Declared<ipufw_declare_check>;
using Fault = Declared<ipufw_declare_fault>;

std::span<const IpufwDeclaration> declarations();

enum class Timer : unsigned { boot, shutdown, reply, doorbell_watch };

class Host {
 public:
  explicit Host(const IpufwHost& api) : api_(api) {}

  uint32_t read32(uint32_t address) const { return api_.read32(api_.cell, address); }
  void write32(uint32_t address, uint32_t value) const { api_.write32(api_.cell, address, value); }

  template <class T>
  std::optional<T> read(Iova address) const {
    T value{};
    if (!api_.read_memory(api_.cell, to_number(address), &value, sizeof value)) return std::nullopt;
    return value;
  }
  bool read(Iova address, std::span<std::byte> data) const {
    return api_.read_memory(api_.cell, to_number(address), data.data(), data.size());
  }
  bool write(Iova address, std::span<const std::byte> data) const {
    return api_.write_memory(api_.cell, to_number(address), data.data(), data.size());
  }

  void interrupt_driver() const { api_.interrupt_driver(api_.cell); }
  void start_timer(Timer timer, std::chrono::nanoseconds delay) const {
    api_.start_timer(api_.cell, static_cast<unsigned>(timer), static_cast<uint64_t>(delay.count()));
  }
  std::chrono::nanoseconds now() const { return std::chrono::nanoseconds(api_.now(api_.cell)); }
  void halt(IpufwHalt how) const { api_.halt(api_.cell, how); }

  template <class... Args>
  void trace(const Event& event, fmt::format_string<Args...> format, Args&&... args) const {
    api_.trace(api_.cell, event.name, fmt::format(format, std::forward<Args>(args)...).c_str());
  }
  template <class... Args>
  void fail(const Check& check, fmt::format_string<Args...> format, Args&&... args) const {
    api_.check_failed(api_.cell, check.name,
                      fmt::format(format, std::forward<Args>(args)...).c_str());
  }
  /// The fault's value if it fires.
  std::optional<uint32_t> fires(const Fault& fault, uint32_t default_value = 0) const {
    if (!api_.fault_fires(api_.cell, fault.name, &default_value)) return std::nullopt;
    return default_value;
  }

 private:
  const IpufwHost& api_;
};

/// The C handlers for a class with a constructor from Host, interrupt() and timer().
template <class Firmware>
IpufwFirmware describe(const char* name, IpufwFamily family = ipufw_family_ipu7,
                       IpufwSubsystem subsystem = ipufw_subsystem_isys) {
  return {
      IPUFW_API_VERSION,
      name,
      declarations().data(),
      declarations().size(),
      [](const IpufwHost* host) -> void* { return new Firmware(Host(*host)); },
      [](void* state, IpufwInterrupt source) { static_cast<Firmware*>(state)->interrupt(source); },
      [](void* state, unsigned timer) { static_cast<Firmware*>(state)->timer(Timer{timer}); },
      [](void* state) { delete static_cast<Firmware*>(state); },
      family,
      subsystem};
}

}  // namespace ipuemu::firmware
