#include "testing/scenario/errno_name.h"

#include <cerrno>
#include <cstring>

namespace ipuemu {
namespace {

constexpr int last_errno = EHWPOISON;

}  // namespace

std::string errno_name(int number) {
  if (number <= 0) return number == 0 ? "none" : "any";
  const char* name = strerrorname_np(number);
  return name != nullptr ? name : "errno " + std::to_string(number);
}

std::vector<std::string> errno_names() {
  std::vector<std::string> names;
  for (int number = 0; number <= last_errno; ++number) names.push_back(errno_name(number));
  return names;
}

}  // namespace ipuemu
