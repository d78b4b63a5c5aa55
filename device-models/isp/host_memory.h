#pragma once

#include <algorithm>
#include <cstring>

#include "isp/task.h"

namespace ipuemu {

/// A terminal's buffer in the host's own memory.
class HostMemory final : public TerminalMemory {
 public:
  explicit HostMemory(size_t size = 0) : bytes(size) {}

  template <class T>
  static std::shared_ptr<HostMemory> copy_of(std::span<T> values) {
    auto memory = std::make_shared<HostMemory>(values.size_bytes());
    memory->write(0, std::as_bytes(values));
    return memory;
  }

  size_t size() const override { return bytes.size(); }
  void read(size_t offset, std::span<std::byte> data) const override {
    if (!data.empty()) std::memcpy(data.data(), bytes.data() + offset, data.size());
  }
  void write(size_t offset, std::span<const std::byte> data) override {
    if (!data.empty()) std::memcpy(bytes.data() + offset, data.data(), data.size());
  }
  void prefetch(size_t offset, size_t count) const override {
    const size_t end = std::min(offset + count, size());
    for (size_t at = offset; at < end; at += 64) __builtin_prefetch(bytes.data() + at, 0, 2);
  }

  std::vector<uint8_t> bytes;
};

}  // namespace ipuemu
