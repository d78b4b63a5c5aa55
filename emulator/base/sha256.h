#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <string_view>

struct evp_md_ctx_st;

namespace ipuemu {

/// A digest of bytes that come in pieces.
class Sha256 {
 public:
  Sha256();
  void add(std::string_view data);
  std::string finish();

 private:
  std::shared_ptr<evp_md_ctx_st> context_;
};

/// The SHA-256 digest in lower-case hexadecimal.
std::string sha256(std::span<const std::byte> data);
std::string sha256(std::string_view data);

}  // namespace ipuemu
