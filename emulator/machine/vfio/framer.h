#pragma once

#include <optional>

#include "machine/vfio/protocol.h"

namespace ipuemu::vfio {

/// Cuts a byte stream into messages.
class Framer {
 public:
  /// Where the next bytes go. It ends with the current header or payload, so that descriptors are
  /// never taken for another message's.
  std::span<std::byte> space();
  /// Takes `count` bytes that were put into space(), and returns the message that they complete.
  /// Throws Malformed.
  std::optional<Message> received(size_t count, std::vector<Fd> descriptors);
  bool inside_message() const { return filled_ > 0; }

 private:
  Message message_;
  size_t filled_ = 0;
};

}  // namespace ipuemu::vfio
