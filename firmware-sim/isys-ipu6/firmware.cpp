#include <ipufw_ipu6.h>

#include <algorithm>

#include "isys-ipu6/syscom_boot.h"
#include "isys/dispatcher.h"
#include "reference_firmware.h"

namespace ipuemu::firmware {
namespace isys::ipu6 {
namespace {

// Assumed.
constexpr auto boot_time = 2ms;
constexpr auto shutdown_time = 200us;

enum TimerId : unsigned { boot_timer, shutdown_timer, response_timer };

constexpr auto chips = std::to_array<Chip>(
    {{0, 8, 16, 14, 19}, {1, 4, 8, 6, 11}, {3, 4, 16, 14, 19}, {4, 6, 16, 14, 19}});

const Event proxy_event{"firmware.proxy", "The IPU6's firmware wrote a register for the driver"};
const Check bad_proxy_write{"syscom.proxy",
                            "A proxy write names one of the pixel buffer's registers"};
const Fault proxy_silent{"firmware.proxy-unanswered",
                         "A proxy write is carried out but not answered"};
const Fault proxy_bad_id{"firmware.proxy-bad-id", "A proxy response names request `value` (200)"};

const Chip& identify_chip(Host host) {
  const uint32_t sku = host.read32(IPUFW_IPU6_SKU) >> IPUFW_IPU6_SKU_SHIFT & IPUFW_IPU6_SKU_MASK;
  const auto* found = std::ranges::find(chips, sku, &Chip::sku);
  return found == chips.end() ? chips.front() : *found;
}

/// Writes the registers that the driver cannot reach itself. The driver polls for each answer.
class Proxy {
 public:
  Proxy(Host host, const SyscomBoot::Queue& requests, const SyscomBoot::Queue& responses)
      : host_(host),
        requests_(host, proxy_queue, requests.config, requests.indices,
                  offsetof(ProxyRequest, region)),
        responses_(host, proxy_queue, responses.config, responses.indices) {}

  void serve() {
    requests_.doorbell();
    while (const auto request = requests_.peek<ProxyRequest>()) {
      requests_.pop();
      const ProxyError error = write(*request);
      if (host_.fires(proxy_silent)) continue;
      responses_.push(ProxyResponse{host_.fires(proxy_bad_id, 200).value_or(request->id), error, 0},
                      false);
    }
    responses_.flush();
  }

 private:
  ProxyError write(const ProxyRequest& request) {
    constexpr uint32_t regions = IPUFW_GDA_SIZE / 4;
    if (request.region < regions && request.offset == 0) {
      host_.trace(proxy_event, "region {} = {:#x}", request.region, request.value);
      host_.write32(IPUFW_GDA + 4 * request.region, request.value);
      return ProxyError::none;
    }
    host_.fail(bad_proxy_write,
               "Proxy request {} writes to offset {:#x} of region {}.\n"
               "The regions are 0 to {}, and each has one register, at offset 0.",
               request.id, request.offset, request.region, regions - 1);
    return request.region < regions ? ProxyError::offset : ProxyError::region;
  }

  Host host_;
  InputQueue requests_;
  OutputQueue responses_;
};

class Firmware {
 public:
  explicit Firmware(Host host) : host_(host) { host_.start_timer(boot_timer, boot_time); }

  void timer(unsigned timer) {
    if (timer == boot_timer) boot();
    if (timer == shutdown_timer) boot_.finish_shutdown();
    if (timer == response_timer) responder_->timer();
  }

  void interrupt(IpufwInterrupt source) {
    if (!dispatcher_) return;
    const bool from_driver = source == ipufw_interrupt_doorbell;
    if (from_driver) proxy_->serve();
    dispatcher_->serve(source);
    if (!from_driver || boot_.halted() || !boot_.begin_shutdown()) return;
    dispatcher_->shut_down();
    dispatcher_.reset();
    host_.start_timer(shutdown_timer, shutdown_time);
  }

 private:
  void boot() {
    const auto queues = boot_.read_configuration(chip_);
    if (!queues) return;
    proxy_.emplace(host_, queues->inputs[proxy_queue], queues->outputs[proxy_queue]);
    const SyscomBoot::Queue& responses = queues->outputs[response_queue];
    responder_.emplace(host_, abi_,
                       OutputQueue(host_, response_queue, responses.config, responses.indices),
                       response_timer);
    std::vector<InputQueue> inputs;
    for (unsigned id = device_queue; id < queues->inputs.size(); ++id) {
      const auto& [config, indices] = queues->inputs[id];
      inputs.emplace_back(host_, id, config, indices, offsetof(CommandToken, type));
    }
    dispatcher_.emplace(host_, abi_, boot_, *responder_, std::move(inputs));
    boot_.report_ready();
  }

  Host host_;
  const Chip& chip_ = identify_chip(host_);
  Encoding abi_{chip_};
  SyscomBoot boot_{host_};
  std::optional<Proxy> proxy_;
  std::optional<Responder> responder_;
  std::optional<Dispatcher> dispatcher_;
};

}  // namespace
}  // namespace isys::ipu6

const IpufwFirmware& ipu6_isys() {
  static const IpufwFirmware firmware =
      describe<isys::ipu6::Firmware>("IPU6 ISYS reference firmware", ipufw_family_ipu6);
  return firmware;
}

}  // namespace ipuemu::firmware
