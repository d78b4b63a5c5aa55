#pragma once

#include <fmt/core.h>

#include "ipu/isp/task.h"

namespace ipuemu {

using Terminal = std::shared_ptr<TerminalMemory>;

/// Checks a request's untrusted parameters and terminals. Whatever is wrong throws IspError.
class Inspector {
 public:
  explicit Inspector(const IspRequest& request) : request_(request) {}

  /// None if they are foreign. They are read once, since the guest may go on changing them.
  template <class Params>
  std::optional<Params> params(uint32_t magic) const {
    Params params{};
    const auto bytes = std::as_writable_bytes(std::span(&params, 1));
    return read_params(magic, bytes) ? std::optional(params) : std::nullopt;
  }

  void range(std::string_view field, int64_t value, int64_t least, int64_t most) const;
  /// A width or height.
  void side(std::string_view field, uint32_t value) const;

  template <class... Args>
  IspError error(fmt::format_string<Args...> format, Args&&... args) const {
    return {IspError::Cause::parameters, 0,
            fmt::format("{}: {}", node(), fmt::format(format, std::forward<Args>(args)...))};
  }

  Terminal required(unsigned terminal, std::string_view holds, size_t size) const;
  /// Null if it is absent.
  Terminal optional(unsigned terminal, std::string_view holds, size_t size) const;

  std::string_view node() const { return request_.node == IspNode::lbff ? "LBFF" : "BBPS"; }

 private:
  bool read_params(uint32_t magic, std::span<std::byte> params) const;

  const IspRequest& request_;
};

}  // namespace ipuemu
