#include "isys-ipu7/abi.h"
#include "isys/dispatcher.h"
#include "reference_firmware.h"
#include "runtime/ipu7_lifecycle.h"

namespace ipuemu::firmware {
namespace isys::ipu7 {
namespace {

size_t token_size(unsigned queue) {
  if (queue == response_queue) return sizeof(ResponseToken);
  return queue < output_queue_count ? 0 : sizeof(CommandToken);
}

constexpr Ipu7Lifecycle::Needs subsystem{.boot_params = IPUFW_IS_BOOT_PARAMS,
                                         .data_memory = IPUFW_IS_DMEM,
                                         .workpoint = IPUFW_IS_WORKPOINT,
                                         .megahertz = [](uint32_t ratio) { return ratio * 50 / 3; },
                                         .output_queues = output_queue_count,
                                         .least_input_queues = 2,
                                         .most_input_queues = 1 + stream_count,
                                         .subsystem_config_size = subsystem_config_size,
                                         .token_size = token_size};

class Firmware final : public Ipu7Lifecycle {
 public:
  explicit Firmware(Host host) : Ipu7Lifecycle(host, subsystem, isys_faults()) {}

 private:
  void start(std::span<const QueueSetup> queues) override {
    dispatcher_.emplace(host_, abi_, *this, queues[response_queue], queues.subspan(device_queue),
                        offsetof(CommandToken, type));
  }
  void serve(IpufwInterrupt source) override { dispatcher_->serve(source); }
  void resume_replies() override { dispatcher_->resume_replies(); }
  std::span<InputQueue> input_queues() override { return dispatcher_->queues(); }
  void stop() override {
    for (InputQueue& queue : input_queues().subspan(1)) queue.expect_announced();
    dispatcher_->shut_down();
  }

  Encoding abi_;
  std::optional<Dispatcher> dispatcher_;
};

}  // namespace
}  // namespace isys::ipu7

const IpufwFirmware& ipu7_isys() {
  static const IpufwFirmware firmware =
      describe<isys::ipu7::Firmware>("IPU7 ISYS reference firmware");
  return firmware;
}

}  // namespace ipuemu::firmware
