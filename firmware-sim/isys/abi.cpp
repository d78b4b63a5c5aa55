#include "isys/abi.h"

namespace ipuemu::firmware::isys {

const char* name(CommandType type) {
  constexpr std::array names{"STREAM_OPEN",    "STREAM_START_AND_CAPTURE",
                             "STREAM_CAPTURE", "STREAM_ABORT",
                             "STREAM_FLUSH",   "STREAM_CLOSE"};
  const auto index = static_cast<size_t>(type);
  return index < names.size() ? names[index] : "an unknown command";
}

const char* name(ResponseType type) {
  constexpr std::array names{"STREAM_OPEN_DONE",   "STREAM_START_AND_CAPTURE_ACK",
                             "STREAM_CAPTURE_ACK", "STREAM_ABORT_ACK",
                             "STREAM_FLUSH_ACK",   "STREAM_CLOSE_ACK",
                             "PIN_DATA_READY",     "FRAME_SOF",
                             "FRAME_EOF",          "STREAM_START_AND_CAPTURE_DONE",
                             "STREAM_CAPTURE_DONE"};
  const auto index = static_cast<size_t>(type);
  return index < names.size() ? names[index] : "an unknown response";
}

}  // namespace ipuemu::firmware::isys
