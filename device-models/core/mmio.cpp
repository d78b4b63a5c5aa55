#include "core/mmio.h"

namespace ipuemu {
namespace {

struct MasterExtension : tlm::tlm_extension<MasterExtension> {
  tlm::tlm_extension_base* clone() const override { return new MasterExtension(*this); }
  void copy_from(const tlm::tlm_extension_base& other) override {
    master = static_cast<const MasterExtension&>(other).master;
  }
  Master master = Master::driver;
};

}  // namespace

MmioTarget::MmioTarget(const BlockName& name, Simulation& simulation, std::string device)
    : Block(name, simulation, std::move(device)) {
  socket.bind(*this);
}

void MmioTarget::b_transport(tlm::tlm_generic_payload& payload, sc_core::sc_time& /*delay*/) {
  const auto* extension = payload.get_extension<MasterExtension>();
  const Access access{static_cast<uint32_t>(payload.get_address()), payload.get_data_length(),
                      extension != nullptr ? extension->master : Master::driver,
                      payload.is_write()};
  uint32_t value = 0;
  if (access.size > sizeof value) {
    payload.set_response_status(tlm::TLM_BURST_ERROR_RESPONSE);
    return;
  }
  if (access.is_write) {
    std::memcpy(&value, payload.get_data_ptr(), access.size);
    write(access, value);
  } else {
    value = read(access);
    std::memcpy(payload.get_data_ptr(), &value, access.size);
  }
  payload.set_response_status(tlm::TLM_OK_RESPONSE);
}

tlm::tlm_sync_enum MmioTarget::nb_transport_fw(tlm::tlm_generic_payload& payload,
                                               tlm::tlm_phase& /*phase*/, sc_core::sc_time& delay) {
  b_transport(payload, delay);
  return tlm::TLM_COMPLETED;
}

bool MmioTarget::get_direct_mem_ptr(tlm::tlm_generic_payload& /*payload*/, tlm::tlm_dmi& /*dmi*/) {
  return false;
}

unsigned MmioTarget::transport_dbg(tlm::tlm_generic_payload& /*payload*/) { return 0; }

/// A socket must live in a module, so each initiator is a small one.
struct MmioInitiator::Port : sc_core::sc_module, tlm::tlm_bw_transport_if<> {
  Port(const BlockName& name, MmioTarget& target) : sc_module(name) {
    socket.bind(*this);
    socket.bind(target.socket);
  }

  uint32_t transport(const Access& access, uint32_t value) {
    MasterExtension extension;
    extension.master = access.master;
    tlm::tlm_generic_payload payload;
    payload.set_command(access.is_write ? tlm::TLM_WRITE_COMMAND : tlm::TLM_READ_COMMAND);
    payload.set_address(access.offset);
    payload.set_data_ptr(reinterpret_cast<unsigned char*>(&value));
    payload.set_data_length(access.size);
    payload.set_streaming_width(access.size);
    payload.set_extension(&extension);
    sc_core::sc_time delay;
    socket->b_transport(payload, delay);
    payload.clear_extension(&extension);
    return value;
  }

  tlm::tlm_sync_enum nb_transport_bw(tlm::tlm_generic_payload& /*payload*/,
                                     tlm::tlm_phase& /*phase*/,
                                     sc_core::sc_time& /*delay*/) override {
    return tlm::TLM_COMPLETED;
  }
  void invalidate_direct_mem_ptr(sc_dt::uint64 /*start*/, sc_dt::uint64 /*end*/) override {}

  tlm::tlm_initiator_socket<> socket{"socket"};
};

MmioInitiator::MmioInitiator(MmioTarget& target)
    : port_(std::make_unique<Port>(sc_core::sc_gen_unique_name("initiator"), target)) {}

MmioInitiator::MmioInitiator(MmioInitiator&& other) noexcept = default;
MmioInitiator::~MmioInitiator() = default;

uint32_t MmioInitiator::read(uint32_t offset, unsigned size, Master master) {
  return port_->transport({offset, size, master, false}, 0);
}

void MmioInitiator::write(uint32_t offset, uint32_t value, unsigned size, Master master) {
  port_->transport({offset, size, master, true}, value);
}

TraceEvent unmodelled_event(Block& block) {
  return {block, "unmodelled", EventKind::misuse, "Something that is not modelled was touched"};
}

MmioBus::Gate firmware_only(Block& owner) {
  return [unmodelled = unmodelled_event(owner)](const Access& access) {
    if (access.master == Master::firmware) return true;
    unmodelled("the driver touched BAR0 {:#x}, which belongs to the firmware", access.offset);
    return false;
  };
}

MmioBus::MmioBus(const BlockName& name, Simulation& simulation)
    : MmioTarget(name, simulation), unmodelled_(unmodelled_event(*this)) {}

void MmioBus::map(uint32_t base, uint32_t size, MmioTarget& target, Gate gate) {
  routes_.push_back({base, size, base, MmioInitiator(target), std::move(gate)});
}

void MmioBus::map_scattered(uint32_t base, uint32_t size, MmioTarget& target) {
  routes_.push_back({base, size, 0, MmioInitiator(target), {}});
}

MmioBus::Route* MmioBus::route(const Access& access) {
  for (Route& route : routes_) {
    if (access.offset >= route.base && access.offset - route.base < route.size) return &route;
  }
  unmodelled_("{} of {} offset {:#x}, where no block is modelled",
              access.is_write ? "write" : "read", basename(), access.offset);
  return nullptr;
}

uint32_t MmioBus::read(const Access& access) {
  Route* to = route(access);
  if (to == nullptr) return 0;
  if (to->gate && !to->gate(access)) return all_ones;
  return to->port.read(access.offset - to->origin, access.size, access.master);
}

void MmioBus::write(const Access& access, uint32_t value) {
  Route* to = route(access);
  if (to == nullptr || (to->gate && !to->gate(access))) return;
  to->port.write(access.offset - to->origin, value, access.size, access.master);
}

}  // namespace ipuemu
