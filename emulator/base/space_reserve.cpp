#include "base/space_reserve.h"

#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>

namespace ipuemu {

SpaceReserve::SpaceReserve(const Path& folder, uint64_t bytes) {
  std::string name = folder / ".reserve-XXXXXX";
  file_ = Fd(mkostemp(name.data(), O_CLOEXEC));
  if (file_) unlink(name.c_str());
  grow_to(bytes);
}

void SpaceReserve::grow_to(uint64_t bytes) {
  if (file_) posix_fallocate(file_.get(), 0, static_cast<off_t>(bytes));
}

void SpaceReserve::release() {
  // Closing would not do, because a forked process may have the file open too.
  if (file_ && ftruncate(file_.get(), 0) == 0) file_.close();
}

}  // namespace ipuemu
