#pragma once

#include "core/register.h"
#include "ipu/buttress/power_domain.h"

namespace ipuemu {

/// The power domains of ISYS and PSYS, and their rules. Each generation adds its registers.
class PowerManager : public RegisterBlock {
 public:
  PowerDomain& isys() { return isys_; }
  PowerDomain& psys() { return psys_; }

  /// Fails a check for anything that is still on; `when` completes the sentence.
  void expect_all_off(const char* when);
  void audit_idle() override { expect_all_off("no camera is in use"); }

 protected:
  PowerManager(const BlockName& name, Simulation& simulation, const char* status_register);

  /// A request that the driver has not withdrawn.
  struct Leftover {
    std::string what;     ///< The start of a sentence.
    bool granted = true;  ///< The hardware did as it was asked.
  };

  virtual std::optional<Leftover> left_on() const = 0;
  static Leftover leftover(const PowerDomain& domain, const char* request_register);

  // `request` is the register that the driver has just written.
  void switch_isys_off(const Register& request);
  bool isys_carries_psys(const Register& request);
  bool clock_in_range(const Register& request, uint32_t megahertz, uint32_t least, uint32_t most);

  PowerDomain isys_;
  PowerDomain psys_;
  Check order_{*this, "power.order", Basis::reported,
               "The die-to-die link must be up while ISYS is on, and ISYS on while PSYS is on"};
  Check clock_{*this, "power.clock", Basis::assumed,
               "A domain comes up with its clock owned, at a frequency within its range"};

 private:
  Check left_on_{*this, "power.left-on", Basis::assumed,
                 "Power and clocks must be released when nothing uses them"};
  FaultPoint brownout_{*this, "power.brownout", "ISYS and PSYS lose power unasked", [this] {
                         psys_.cut();
                         isys_.cut();
                       }};
};

}  // namespace ipuemu
