#pragma once

#include <fcntl.h>
#include <ipu7-psys.h>
#include <ipu_isp.h>

#include <map>
#include <optional>
#include <span>

#include "common/system.h"

namespace ipuemu::agent {

/// A mapped dma-buf, or a part of one.
struct Payload {
  int fd = -1;
  uint32_t offset = 0;
  std::span<std::byte> bytes{};  ///< From `offset` on.
  bool written_by_cpu = false;
};

/// By terminal.
using Payloads = std::map<uint8_t, Payload>;
using PayloadSizes = std::map<uint8_t, uint32_t>;

/// The video graph, LBFF then BBPS, on /dev/ipu7-psys0. Buffers live as long as the process.
class VideoGraph {
 public:
  int fd() const { return device_.fd(); }
  /// Zeroed memory of this process.
  Payload allocate(uint32_t size, bool written_by_cpu = false) const;
  void import(int dma_buf) const;

  void open(const PayloadSizes& lbff, const PayloadSizes& bbps);
  void submit(ipu_isp_node node, uint8_t frame, const Payloads& payloads) const;
  std::optional<ipu7_psys_event> take_event() const;
  void close() const;

 private:
  void call_with_number(const char* name, unsigned long request, int number) const;

  File device_{"/dev/ipu7-psys0", O_RDWR | O_NONBLOCK};
  uint8_t id_ = 0;
};

}  // namespace ipuemu::agent
