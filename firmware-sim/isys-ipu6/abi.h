#pragma once

#include "isys/pin_rules.h"
#include "messages/isys_ipu6.h"

namespace ipuemu::firmware::isys::ipu6 {

/// What the firmware must know of its chip.
struct Chip {
  uint32_t sku;
  unsigned ports;
  unsigned streams;
  uint32_t first_sensor_type;
  uint32_t last_sensor_type;
};

enum class Error : uint32_t {
  none = 0,
  command_sequence = 3,
  stream_configuration = 5,
  frame_configuration = 6,
  no_resources = 7,
  stream_to_memory = 8,
};

constexpr ErrorReport report(Error code) { return {0, static_cast<uint32_t>(code)}; }

class Encoding : public Abi {
 public:
  explicit Encoding(const Chip& chip) : chip_(chip) {}

  unsigned first_stream_queue() const override { return device_queue + 1; }
  std::optional<Command> peek(InputQueue& queue, uint16_t stream, uint32_t position) const override;
  std::optional<StreamPlan> read_plan(Host host, Iova message) const override;
  std::optional<BufferSet> read_buffers(Host host, Iova message) const override;
  ErrorReport error(Problem problem) const override;
  Spelling spelling(ResponseType type) const override;
  void push(OutputQueue& queue, const Response& response, uint8_t type_number,
            bool interrupt) const override;

 private:
  Chip chip_;
};

}  // namespace ipuemu::firmware::isys::ipu6
