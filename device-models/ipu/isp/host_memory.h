#pragma once

#include "ipu/isp/task.h"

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
  void read(size_t offset, std::span<std::byte> data) const override;
  void write(size_t offset, std::span<const std::byte> data) override;
  void prefetch(size_t offset, size_t count) const override;

  std::vector<uint8_t> bytes;
};

}  // namespace ipuemu
