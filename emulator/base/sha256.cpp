#include "base/sha256.h"

#include <openssl/evp.h>

#include <array>

#include "base/error.h"

namespace ipuemu {

Sha256::Sha256() : context_(EVP_MD_CTX_new(), EVP_MD_CTX_free) {
  if (EVP_DigestInit(context_.get(), EVP_sha256()) != 1) throw failure("OpenSSL has no SHA-256");
}

void Sha256::add(std::string_view data) {
  EVP_DigestUpdate(context_.get(), data.data(), data.size());
}

std::string Sha256::finish() {
  std::array<unsigned char, 32> digest{};
  EVP_DigestFinal(context_.get(), digest.data(), nullptr);
  std::string text;
  for (const unsigned char byte : digest) text += fmt::format("{:02x}", byte);
  return text;
}

std::string sha256(std::string_view data) {
  Sha256 digest;
  digest.add(data);
  return digest.finish();
}

std::string sha256(std::span<const std::byte> data) {
  return sha256(std::string_view(reinterpret_cast<const char*>(data.data()), data.size()));
}

}  // namespace ipuemu
