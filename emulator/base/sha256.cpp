#include "base/sha256.h"

#include <fmt/core.h>
#include <openssl/sha.h>

#include <array>

namespace ipuemu {

std::string sha256(std::span<const std::byte> data) {
  std::array<unsigned char, SHA256_DIGEST_LENGTH> digest{};
  SHA256(reinterpret_cast<const unsigned char*>(data.data()), data.size(), digest.data());
  std::string text;
  for (const unsigned char byte : digest) text += fmt::format("{:02x}", byte);
  return text;
}

std::string sha256(std::string_view data) { return sha256(std::as_bytes(std::span(data))); }

}  // namespace ipuemu
