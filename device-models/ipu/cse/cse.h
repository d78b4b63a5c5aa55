#pragma once

#include <span>

#include "ipu/cse/ipc.h"
#include "ipu/cse/package_directory.h"

namespace ipuemu {

class Mmu;
class PowerDomain;

/// The security engine. In secure mode it loads and authenticates the firmware container, and no
/// microcontroller runs until it has. It is outside the IPU, and keeps its state in D3.
class Cse : public RegisterBlock {
 public:
  struct Layout {
    uint32_t camera_mask;
    uint32_t security;
    uint32_t reset_control;
    uint32_t source_size;
    uint32_t source_base;
    CseIpc::Layout ipc;
    /// Set if the driver hands over a package directory, and not the container itself.
    std::optional<ComponentHash> package_hash{};
  };

  struct Wiring {
    InterruptController& interrupts;  ///< The buttress's.
    /// The boot loader runs on PSYS, and reads through its MMU.
    const PowerDomain& psys;
    std::function<Mmu&()> mmu;
    std::function<void(uint32_t)> set_boot_loader_status;
  };

  Cse(const BlockName& name, Simulation& simulation, const Layout& layout, bool secure,
      Wiring wiring);

  CseIpc& ipc() { return ipc_; }
  bool secure() const { return bool(secure_mode_); }
  bool authenticated() const;

 private:
  void start(uint32_t command);
  void finish();
  uint32_t boot_load();
  bool read_memory(Iova address, std::span<std::byte> data) const;
  /// What is wrong with what the driver handed over; none if the CSE cannot even load it.
  std::optional<std::string> load_container();
  std::optional<std::string> load_package();
  uint32_t authenticate();
  void reset_authentication();

  Layout layout_;
  Wiring wiring_;
  CseIpc ipc_;
  uint32_t command_ = 0;
  std::string damage_;  ///< Of the loaded container.
  Timer work_timer_{*this, [this] { finish(); }};

  Register camera_mask_{*this, "CAMERA_MASK", layout_.camera_mask, {.writable = 0}};
  Register security_;
  Field setup_{security_, "FW_SETUP", bits(4, 0)};
  Field secure_mode_{security_, "SECURE_MODE", bit(16)};
  Register reset_control_{*this, "FW_RESET_CTL", layout_.reset_control};
  Field reset_start_{reset_control_, "START", bit(0), [this] { reset_authentication(); }};
  Field reset_done_{reset_control_, "DONE", bit(1), read_only};
  Register source_size_{*this, "FW_SOURCE_SIZE", layout_.source_size};
  Register source_base_{*this, "FW_SOURCE_BASE", layout_.source_base};

  TraceEvent command_event_{*this, "cse.command", EventKind::normal, "The CSE answered a command"};
  Probe authenticated_{*this, "cse.authenticated", "1 once the CSE has authenticated the firmware",
                       [this] { return authenticated() ? 1 : 0; }};
  Check sequence_{*this, "cse.sequence", Basis::required,
                  "BOOT_LOAD needs PSYS on and a container; AUTHENTICATE_RUN follows it"};
  Check container_{*this, "cse.container", Basis::assumed,
                   "The CSE must be given a whole, undamaged container"};
  FaultPoint load_error_{*this, "cse.boot-load-error",
                         "BOOT_LOAD is answered with `value` (0x820)"};
  FaultPoint run_error_{*this, "cse.authenticate-error",
                        "AUTHENTICATE_RUN is answered with `value` (0xd20)"};
  FaultPoint rejected_{*this, "cse.signature-rejected",
                       "AUTHENTICATE_RUN is accepted, but SECURITY_CTL reports failure"};
  FaultPoint loader_silent_{*this, "cse.boot-loader-silent",
                            "The boot loader never writes its magic number"};
};

}  // namespace ipuemu
