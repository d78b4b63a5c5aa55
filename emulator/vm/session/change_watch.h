#pragma once

#include "cache/boot/guest_options.h"

namespace ipuemu {

class Session;

/// Follows one guest's modules, so that a run which never used the user's code does not succeed.
class ChangeWatch {
 public:
  explicit ChangeWatch(const GuestOptions& guest);

  const Provenance& tested() const { return tested_; }
  /// Notes the modules' states. Call it after the boot, as a command may unload them.
  void look(Session& session);
  /// At the end of a run: why the changes were not tested, or nothing.
  std::string complaint(Session& session);
  /// `status`, unless that is success and there is a complaint, which it then logs.
  int conclude(Session& session, int status);

 private:
  Provenance tested_;
  bool cannot_bind_;
};

}  // namespace ipuemu
