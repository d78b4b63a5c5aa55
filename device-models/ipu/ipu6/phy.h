#pragma once

#include <memory>

#include "camera/link/frame.h"
#include "ipu/csi2/phy.h"

namespace ipuemu {

class PowerDomain;

/// A D-PHY of the IPU6 family. Some serve several ports.
class Ipu6Phy : public Phy {
 public:
  using Phy::Phy;

  virtual std::optional<Mismatch> find_mismatch(unsigned port, const Csi2Signal& signal) const = 0;

 protected:
  /// A sensor's real rate is a little off the link frequency that its driver reports.
  static constexpr double rate_tolerance = 0.02;

  static double megabits(const Csi2Signal& signal) { return double(signal.bits_per_second) / 1e6; }
};

/// A chip's PHYs, which share its ports evenly and in order.
using Ipu6Phys = std::vector<std::unique_ptr<Ipu6Phy>>;

// Each makes the PHYs for that many ports, and maps their registers.
Ipu6Phys make_mcd_phys(unsigned ports, MmioBus& bus, PowerDomain& domain);
Ipu6Phys make_jsl_phys(unsigned ports, MmioBus& bus, PowerDomain& domain);
Ipu6Phys make_dwc_phys(unsigned ports, MmioBus& bus, PowerDomain& domain);

}  // namespace ipuemu
