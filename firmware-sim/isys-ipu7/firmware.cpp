#include <ipufw_ipu7.h>

#include "isys-ipu7/abi.h"
#include "isys/dispatcher.h"
#include "reference_firmware.h"
#include "runtime/boot.h"

namespace ipuemu::firmware {
namespace isys::ipu7 {
namespace {

constexpr uint32_t queue_indices = IPUFW_IS_DMEM + 0x100;
// Assumed.
constexpr auto boot_time = 2ms;
constexpr auto shutdown_time = 200us;
// Two of these fit well inside a driver's time-out.
constexpr auto doorbell_watch_interval = 500ms;

enum TimerId : unsigned { boot_timer, shutdown_timer, response_timer, watch_timer };

size_t token_size(unsigned queue) {
  if (queue == response_queue) return sizeof(ResponseToken);
  return queue < output_queue_count ? 0 : sizeof(CommandToken);
}

class Firmware {
 public:
  explicit Firmware(Host host) : host_(host) { host_.start_timer(boot_timer, boot_time); }

  void timer(unsigned timer) {
    if (timer == boot_timer) boot();
    if (timer == shutdown_timer) boot_.finish_shutdown();
    if (timer == response_timer) responder_->timer();
    if (timer == watch_timer && dispatcher_) {
      for (InputQueue& queue : dispatcher_->queues()) queue.watch_for_missed_doorbell();
      host_.start_timer(watch_timer, doorbell_watch_interval);
    }
  }

  void interrupt(IpufwInterrupt source) {
    if (source == ipufw_interrupt_boot_state) {
      if (boot_.begin_shutdown()) shut_down();
    } else if (dispatcher_) {
      dispatcher_->serve(source);
    }
  }

 private:
  void boot() {
    const uint32_t ratio = host_.read32(IPUFW_IS_WORKPOINT) & IPUFW_WORKPOINT_RATIO;
    const auto configs = boot_.read_configuration({.megahertz = ratio * 50 / 3,
                                                   .output_queues = output_queue_count,
                                                   .least_input_queues = 2,
                                                   .most_input_queues = 1 + stream_count,
                                                   .subsystem_config_size = subsystem_config_size,
                                                   .token_size = token_size});
    if (!configs) return;
    responder_.emplace(
        host_, abi_, OutputQueue(host_, response_queue, (*configs)[response_queue], queue_indices),
        response_timer);
    std::vector<InputQueue> inputs;
    for (unsigned id = device_queue; id < configs->size(); ++id) {
      inputs.emplace_back(host_, id, (*configs)[id], queue_indices, offsetof(CommandToken, type));
    }
    dispatcher_.emplace(host_, abi_, boot_, *responder_, std::move(inputs));
    boot_.report_ready(queue_indices);
    host_.start_timer(watch_timer, doorbell_watch_interval);
  }

  void shut_down() {
    for (InputQueue& queue : dispatcher_->queues().subspan(1)) queue.expect_announced();
    dispatcher_->shut_down();
    dispatcher_.reset();
    host_.start_timer(shutdown_timer, shutdown_time);
  }

  Host host_;
  Encoding abi_;
  Boot boot_{host_, IPUFW_IS_BOOT_PARAMS};
  std::optional<Responder> responder_;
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
