#pragma once

#include "core/register.h"

namespace ipuemu {

class PowerDomain;

/// The buttress's switches for the two domains inside PSYS: one for each ISP node.
class NodePower : public RegisterBlock {
 public:
  /// `on_loss` gets the node whose power the driver is taking away.
  NodePower(const BlockName& name, Simulation& simulation, PowerDomain& psys,
            std::function<void(unsigned node)> on_loss);

  void map_into(MmioBus& bus);
  bool on(unsigned node) const { return (powered_.value() & bit(node)) != 0; }
  /// A fault, not the driver, is why a node is off.
  bool failed() const { return failed_; }
  std::string describe() const;

 private:
  static constexpr uint32_t request_offset = 0x2108;
  static constexpr uint32_t status_offset = 0x2110;

  void on_reset() override { failed_ = false; }
  void request();

  PowerDomain& psys_;
  std::function<void(unsigned)> on_loss_;
  bool failed_ = false;

  Register request_{*this,
                    "REQ",
                    request_offset,
                    {.writable = bits(1, 0), .on_write = [this](uint32_t) { request(); }}};
  Register status_{*this, "STATUS", status_offset, {.writable = 0}};
  Field powered_{status_, "POWERED", bits(1, 0)};
  Field switching_{status_, "IN_PROGRESS", bit(31)};
  Timer timer_{*this, [this] {
                 powered_.set(request_.value());
                 switching_.set(0);
               }};

  Probe probe_{*this, "psys.nodes-powered", "Which ISP nodes have power: 1 LBFF, 2 BBPS, 3 both",
               [this] { return powered_.value(); }};
  Check order_{*this, "psys.power-order", Basis::required,
               "An ISP node's power can be on only while PSYS is"};
  FaultPoint stuck_{*this, "psys.power-stuck", "The ISP nodes' power never finishes switching"};
};

}  // namespace ipuemu
