#include "machine/vfio/framer.h"

#include <fmt/core.h>

namespace ipuemu::vfio {

std::span<std::byte> Framer::space() {
  if (filled_ < sizeof(Header)) {
    return std::as_writable_bytes(std::span(&message_.header, 1)).subspan(filled_);
  }
  return std::span(message_.payload).subspan(filled_ - sizeof(Header));
}

std::optional<Message> Framer::received(size_t count, std::vector<Fd> descriptors) {
  for (Fd& descriptor : descriptors) message_.descriptors.push_back(std::move(descriptor));
  if (message_.descriptors.size() > most_descriptors) {
    throw Malformed(fmt::format("it carries more than {} descriptors", most_descriptors));
  }
  filled_ += count;
  if (filled_ < sizeof(Header)) return std::nullopt;
  const uint32_t size = message_.header.size;
  if (size < sizeof(Header) || size > largest_message) {
    throw Malformed(
        fmt::format("its size is {} bytes, not {} to {}", size, sizeof(Header), largest_message));
  }
  message_.payload.resize(size - sizeof(Header));
  if (filled_ < size) return std::nullopt;
  filled_ = 0;
  return std::exchange(message_, {});
}

}  // namespace ipuemu::vfio
