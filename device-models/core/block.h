#pragma once

#include <fmt/core.h>

#include <functional>
#include <tlm>

#include "core/reports.h"
#include "core/timer.h"

namespace ipuemu {

class Simulation;

using BlockName = sc_core::sc_module_name;
/// One end of an interrupt or control wire: called with the wire's level.
using Wire = std::function<void(bool level)>;

/// A piece of hardware. Blocks built inside its constructor become its children.
class Block : public sc_core::sc_module {
 public:
  /// `device` names the camera that this block and its children belong to.
  Block(const BlockName& name, Simulation& simulation, std::string device = {});

  Simulation& simulation() const { return simulation_; }
  const std::string& device() const { return device_; }
  SimTime now() const;

  /// Loses all state, as at power-on: this block's timers and registers, then its children, then
  /// on_reset().
  void reset();

  /// Checks what must hold while no client uses a camera.
  virtual void audit_idle() {}
  virtual void add_coverage(std::vector<RegisterCoverage>& /*coverage*/) const {}

 protected:
  virtual void reset_registers() {}
  virtual void on_reset() {}

 private:
  friend class Timer;

  Simulation& simulation_;
  std::string device_;
  std::vector<Timer*> timers_;
};

/// Something that a block does, by name, in `--trace` and on a report's timeline.
class TraceEvent {
 public:
  TraceEvent(Block& block, std::string name, EventKind kind, std::string summary);

  bool wanted() const;
  template <class... Args>
  void operator()(fmt::format_string<Args...> format, Args&&... args) const {
    if (wanted()) emit(fmt::format(format, std::forward<Args>(args)...));
  }
  void announce(Notice notice, std::string text) const { emit(std::move(text), std::move(notice)); }

 private:
  void emit(std::string text, std::optional<Notice> notice = {}) const;

  Block& block_;
  std::string name_;
  EventKind kind_;
};

/// One rule of the hardware's contract with its driver.
class Check {
 public:
  /// `basis` is that of the least certain behaviour that can make it fail.
  Check(Block& block, std::string name, Basis basis, std::string rule);

  /// Say what happened, with registers and values; then, on a second line, the likely fix.
  template <class... Args>
  void fail(fmt::format_string<Args...> format, Args&&... args) const {
    report(fmt::format(format, std::forward<Args>(args)...));
  }

 private:
  void report(std::string text) const;

  Block& block_;
  std::string name_;
  Basis basis_;
};

/// A place where the hardware can be told to misbehave.
class FaultPoint {
 public:
  /// A fault that alters something the hardware was doing anyway: ask fires() there.
  FaultPoint(Block& block, std::string name, std::string summary);
  /// A fault that strikes by itself. Its chances are its arming and each frame's start.
  FaultPoint(Block& block, std::string name, std::string summary, std::function<void()> strike);

  /// Counts one chance, and says whether the fault fires on it.
  bool fires() { return fires(block_.device()); }
  /// The same, for a block that serves several cameras.
  bool fires(const std::string& device);
  /// The parameter of the latest firing.
  uint32_t value_or(uint32_t fallback) const { return value_.value_or(fallback); }

 private:
  Block& block_;
  std::string name_;
  std::optional<uint32_t> value_;
};

/// Hardware state that scenarios can expect, by name. Reading it changes nothing.
class Probe {
 public:
  Probe(Block& block, std::string name, std::string summary, std::function<int64_t()> read);

  const std::string& name() const { return name_; }
  const std::string& summary() const { return summary_; }
  ProbeReading read() const { return {name_, block_.device(), read_()}; }

 private:
  Block& block_;
  std::string name_;
  std::string summary_;
  std::function<int64_t()> read_;
};

}  // namespace ipuemu
