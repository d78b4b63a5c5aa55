#include "base/error.h"

namespace ipuemu {

Error::Error(ExitStatus status, const std::string& message)
    : std::runtime_error(message), status_(status) {}

}  // namespace ipuemu
