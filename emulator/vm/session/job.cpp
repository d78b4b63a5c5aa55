#include "vm/session/job.h"

namespace ipuemu {

void Job::hear(const protocol::Message& message, const Reply&) {
  using protocol::Kind;
  constexpr size_t most_collected = 64 << 20;
  if (message.kind == Kind::data || message.kind == Kind::errors) {
    std::string& text = message.kind == Kind::data ? result.output : result.errors;
    if (text.size() < most_collected) text += message.payload;
  } else if (message.kind == Kind::failure) {
    result.failure = protocol::decode<GuestFailure>(message.payload);
  } else if (message.kind == Kind::finished) {
    result.status = protocol::decode<int32_t>(message.payload);
    result.finished = true;
  } else {
    throw protocol::Malformed();
  }
}

}  // namespace ipuemu
