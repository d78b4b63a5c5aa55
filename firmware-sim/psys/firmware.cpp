#include <ipufw_ipu7.h>

#include "psys/device.h"
#include "reference_firmware.h"
#include "runtime/boot.h"

namespace ipuemu::firmware {
namespace psys {
namespace {

constexpr uint32_t queue_indices = IPUFW_PS_DMEM + 0x100;
// Assumed.
constexpr auto boot_time = 2ms;
constexpr auto shutdown_time = 200us;
// Two of these fit well inside a driver's time-out.
constexpr auto doorbell_watch_interval = 500ms;

enum TimerId : unsigned { boot_timer, shutdown_timer, reply_timer, watch_timer };

const Fault boot_failure{"psys.boot-failure",
                         "PSYS's boot ends in the critical state `value` (0xdead0001)"};
const Fault boot_hang{"psys.boot-hang", "The PSYS firmware never finishes booting"};
const Fault shutdown_hang{"psys.shutdown-hang", "The PSYS firmware never finishes shutting down"};
const Fault crash{"psys.crash",
                  "At a command or a task, the PSYS firmware dies in state `value` (0xdead0806)"};
const Fault hang{"psys.hang", "At a command or a task, the PSYS firmware stops for good"};

size_t token_size(unsigned queue) {
  if (queue == reply_queue) return largest_reply;
  if (queue == device_queue) return largest_command;
  return queue < first_task_queue ? 0 : sizeof(Indirect);
}

class Firmware {
 public:
  explicit Firmware(Host host) : host_(host) { host_.start_timer(boot_timer, boot_time); }

  void timer(unsigned timer) {
    if (timer == boot_timer) boot();
    if (timer == shutdown_timer) boot_.finish_shutdown();
    if (timer == reply_timer && device_) replies_->flush();
    if (timer == watch_timer) {
      for (InputQueue& queue : queues_) queue.watch_for_missed_doorbell();
      host_.start_timer(watch_timer, doorbell_watch_interval);
    }
  }

  void interrupt(IpufwInterrupt source) {
    if (source == ipufw_interrupt_boot_state) {
      if (boot_.begin_shutdown()) shut_down();
      return;
    }
    if (!device_) return;
    if (source == ipufw_interrupt_doorbell) take_commands();
    if (boot_.halted()) return;
    device_->schedule();
    replies_->flush();
  }

 private:
  void boot() {
    const uint32_t ratio = host_.read32(IPUFW_PS_WORKPOINT) & IPUFW_WORKPOINT_RATIO;
    const auto configs = boot_.read_configuration({.megahertz = ratio * 25,
                                                   .output_queues = output_queue_count,
                                                   .least_input_queues = 3,
                                                   .most_input_queues = most_input_queues,
                                                   .subsystem_config_size = subsystem_config_size,
                                                   .token_size = token_size});
    if (!configs) return;
    const auto count = static_cast<unsigned>(configs->size());
    replies_.emplace(host_, (*configs)[reply_queue], queue_indices, reply_timer);
    // Tasks first: those that a driver queued before GRAPH_CLOSE belong to the open graph.
    for (unsigned id = first_task_queue; id < count; ++id) {
      queues_.emplace_back(host_, id, (*configs)[id], queue_indices, 0);
    }
    queues_.emplace_back(host_, device_queue, (*configs)[device_queue], queue_indices, 0);
    device_.emplace(host_, *replies_, count);
    boot_.report_ready(queue_indices);
    host_.start_timer(watch_timer, doorbell_watch_interval);
  }

  template <size_t TokenSize>
  void drain(InputQueue& queue) {
    while (const auto token = queue.peek<std::array<std::byte, TokenSize>>()) {
      if (boot_.halted_by_fault()) return;
      queue.pop();
      device_->take(queue.id(), *token);
    }
  }

  void take_commands() {
    for (InputQueue& queue : queues_) {
      queue.doorbell();
      if (queue.id() == device_queue) {
        drain<largest_command>(queue);
      } else {
        drain<sizeof(Indirect)>(queue);
      }
      if (boot_.halted()) return;
    }
  }

  void shut_down() {
    for (InputQueue& queue : queues_) queue.expect_announced();
    device_->shut_down(replies_->spoiled());
    device_.reset();
    queues_.clear();
    host_.start_timer(shutdown_timer, shutdown_time);
  }

  Host host_;
  Boot boot_{host_, IPUFW_PS_BOOT_PARAMS, {boot_failure, boot_hang, shutdown_hang, crash, hang}};
  std::optional<Replies> replies_;
  std::vector<InputQueue> queues_;
  std::optional<Device> device_;
};

}  // namespace
}  // namespace psys

const IpufwFirmware& ipu7_psys() {
  static const IpufwFirmware firmware = describe<psys::Firmware>(
      "IPU7 PSYS reference firmware", ipufw_family_ipu7, ipufw_subsystem_psys);
  return firmware;
}

}  // namespace ipuemu::firmware
