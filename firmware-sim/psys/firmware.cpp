#include "psys/device.h"
#include "reference_firmware.h"
#include "runtime/ipu7_lifecycle.h"

namespace ipuemu::firmware {
namespace psys {
namespace {

const Fault boot_failure{"psys.boot-failure",
                         "PSYS's boot ends in the critical state `value` (0xdead0001)"};
const Fault boot_hang{"psys.boot-hang", "The PSYS firmware never finishes booting"};
const Fault shutdown_hang{"psys.shutdown-hang", "The PSYS firmware never finishes shutting down"};
const Fault crash_fault{
    "psys.crash", "At a command or a task, the PSYS firmware dies in state `value` (0xdead0806)"};
const Fault hang_fault{"psys.hang", "At a command or a task, the PSYS firmware stops for good"};

size_t token_size(unsigned queue) {
  if (queue == reply_queue) return largest_reply;
  if (queue == device_queue) return largest_command;
  return queue < first_task_queue ? 0 : sizeof(Indirect);
}

constexpr Ipu7Lifecycle::Needs subsystem{.boot_params = IPUFW_PS_BOOT_PARAMS,
                                         .data_memory = IPUFW_PS_DMEM,
                                         .workpoint = IPUFW_PS_WORKPOINT,
                                         .megahertz = [](uint32_t ratio) { return ratio * 25; },
                                         .output_queues = output_queue_count,
                                         .least_input_queues = 3,
                                         .most_input_queues = most_input_queues,
                                         .subsystem_config_size = subsystem_config_size,
                                         .token_size = token_size};

class Firmware final : public Ipu7Lifecycle {
 public:
  explicit Firmware(Host host)
      : Ipu7Lifecycle(host, subsystem,
                      {boot_failure, boot_hang, shutdown_hang, crash_fault, hang_fault}) {}

 private:
  void start(std::span<const QueueSetup> queues) override {
    replies_.emplace(host_, queues[reply_queue]);
    // Tasks first: those that a driver queued before GRAPH_CLOSE belong to the open graph.
    for (const QueueSetup& queue : queues.subspan(first_task_queue))
      queues_.emplace_back(host_, queue, 0);
    queues_.emplace_back(host_, queues[device_queue], 0);
    device_.emplace(host_, *replies_, static_cast<unsigned>(queues.size()));
  }

  void serve(IpufwInterrupt source) override {
    if (source == ipufw_interrupt_doorbell) take_commands();
    if (halted()) return;
    device_->schedule();
    replies_->flush();
  }

  void resume_replies() override {
    if (state() == BootState::ready) replies_->flush();
  }

  std::span<InputQueue> input_queues() override { return queues_; }

  template <size_t TokenSize>
  void drain(InputQueue& queue) {
    while (const auto token = queue.peek<std::array<std::byte, TokenSize>>()) {
      if (halted_by_fault()) return;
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
      if (halted()) return;
    }
  }

  void stop() override {
    for (InputQueue& queue : queues_) queue.expect_announced();
    device_->shut_down(replies_->spoiled());
    queues_.clear();
  }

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
