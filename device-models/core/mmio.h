#pragma once

#include "core/block.h"

namespace ipuemu {

/// Who started a register access. Some registers obey only one of them.
enum class Master { driver, firmware };

/// A register access of 1, 2 or 4 bytes.
struct Access {
  uint32_t offset = 0;
  unsigned size = 4;
  Master master = Master::driver;
  bool is_write = false;
};

/// A block behind a TLM target socket.
class MmioTarget : public Block, public tlm::tlm_fw_transport_if<> {
 public:
  MmioTarget(const BlockName& name, Simulation& simulation, std::string device = {});

  tlm::tlm_target_socket<32, tlm::tlm_base_protocol_types, 0, sc_core::SC_ZERO_OR_MORE_BOUND>
      socket{"socket"};

 protected:
  virtual uint32_t read(const Access& access) = 0;
  virtual void write(const Access& access, uint32_t value) = 0;

 private:
  void b_transport(tlm::tlm_generic_payload& payload, sc_core::sc_time& delay) override;
  tlm::tlm_sync_enum nb_transport_fw(tlm::tlm_generic_payload& payload, tlm::tlm_phase& phase,
                                     sc_core::sc_time& delay) override;
  bool get_direct_mem_ptr(tlm::tlm_generic_payload& payload, tlm::tlm_dmi& dmi) override;
  unsigned transport_dbg(tlm::tlm_generic_payload& payload) override;
};

/// A TLM initiator socket, bound to one target while the machine is built.
class MmioInitiator {
 public:
  explicit MmioInitiator(MmioTarget& target);
  MmioInitiator(MmioInitiator&& other) noexcept;
  ~MmioInitiator();

  uint32_t read(uint32_t offset, unsigned size = 4, Master master = Master::driver);
  void write(uint32_t offset, uint32_t value, unsigned size = 4, Master master = Master::driver);

 private:
  struct Port;
  std::unique_ptr<Port> port_;
};

/// Routes accesses to targets by address.
class MmioBus : public MmioTarget {
 public:
  /// Says whether an access gets through. One that does not reads all-ones.
  using Gate = std::function<bool(const Access&)>;

  MmioBus(const BlockName& name, Simulation& simulation);
  /// Where ranges overlap, the one mapped first wins.
  void map(uint32_t base, uint32_t size, MmioTarget& target, Gate gate = {});
  /// Maps one run of registers of a target that declares them by their offset on this bus, because
  /// they lie between those of other targets.
  void map_scattered(uint32_t base, uint32_t size, MmioTarget& target);

 private:
  struct Route {
    uint32_t base;
    uint32_t size;
    uint32_t origin;  ///< Where the target's offset 0 is.
    MmioInitiator port;
    Gate gate;
  };

  uint32_t read(const Access& access) override;
  void write(const Access& access, uint32_t value) override;
  Route* route(const Access& access);

  std::vector<Route> routes_;
  TraceEvent unmodelled_;
};

/// The event for an access to an offset where nothing is modelled.
TraceEvent unmodelled_event(Block& block);
/// A gate that keeps the driver out. `owner` reports each attempt.
MmioBus::Gate firmware_only(Block& owner);

}  // namespace ipuemu
