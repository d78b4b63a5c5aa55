#include "vm/session/jobs.h"

#include <fmt/core.h>

#include <cstring>

namespace ipuemu {

std::string describe(const GuestFailure& failure) {
  if (failure.bad_request) return failure.detail;
  const char* name = strerrorname_np(failure.error);
  return fmt::format("{} failed: {} ({}){}{}", failure.call, std::strerror(failure.error),
                     name != nullptr ? name : "?", failure.detail.empty() ? "" : ": ",
                     failure.detail);
}

}  // namespace ipuemu
