#pragma once

#include <filesystem>
#include <functional>
#include <memory>

#include "machine/hardware/catalog.h"
#include "machine/hardware/options.h"
#include "platform/pci/identity.h"

namespace ipuemu {

/// Where QEMU finds one PCI function.
struct Endpoint {
  PciAddress address;
  bool multifunction = false;
  std::filesystem::path socket;
};

/// Runs the simulated hardware on a thread of its own and serves it over vfio-user. A process has
/// one at a time. Every method may be called from any other thread.
class DeviceServer {
 public:
  /// Listens in `socket_dir` before it returns. Throws Error.
  DeviceServer(const MachineOptions& options, const std::filesystem::path& socket_dir);
  ~DeviceServer();

  const std::vector<Endpoint>& endpoints() const;

  /// Throws a bad-input Error that names the nearest known fault or camera.
  void inject(const FaultSpec& spec);
  /// Stops the faults of that name, or all of them.
  void clear_faults(const std::string& name = {});
  std::vector<FaultStatus> fault_status();

  /// Runs the checks that hold only while no client uses a camera.
  void audit_idle();
  /// The checks that failed since the last call.
  std::vector<Finding> take_findings();
  /// Whether take_findings() has anything. Cheap enough to poll.
  bool has_findings();
  std::vector<ProbeReading> read_probes();
  std::vector<RegisterCoverage> register_coverage();
  /// The latest 20,000 trace events, register accesses aside.
  std::vector<TraceRecord> timeline();
  /// Puts an event of the caller's, such as a scenario's step, into the trace and the timeline.
  void mark(const std::string& source, const std::string& event, const std::string& text);
  /// Simulated time, which follows the wall clock from the server's start.
  SimTime now() const;

  /// Runs `action` on the simulation's thread and waits for it. Change the Stage only this way.
  void run(const std::function<void()>& action);

  /// Why the devices stopped serving a client (a malformed message, say), if they have.
  std::optional<std::string> failure() const;

 private:
  class Loop;
  std::unique_ptr<Loop> loop_;
};

}  // namespace ipuemu
