#include <ipufw_ipu6.h>

#include <algorithm>
#include <numeric>

#include "isys-ipu6/abi.h"
#include "isys/dispatcher.h"
#include "reference_firmware.h"

namespace ipuemu::firmware {
namespace isys::ipu6 {
namespace {

constexpr BootState syscom_ready{0x57a7e001};
constexpr BootState syscom_inactive{0x57a7e002};
constexpr uint32_t no_command = 0x57a7f000;
constexpr uint32_t inactive_command = 0x57a7f001;
constexpr uint32_t first_index_word = 4;
constexpr uint64_t virtual_pages = 128 * 32;

constexpr auto chips = std::to_array<Chip>(
    {{0, 8, 16, 14, 19}, {1, 4, 8, 6, 11}, {3, 4, 16, 14, 19}, {4, 6, 16, 14, 19}});

const Event proxy_event{"firmware.proxy", "The IPU6's firmware wrote a register for the driver"};
const Check bad_proxy_write{"syscom.proxy",
                            "[required] A proxy write names one of the pixel buffer's registers"};
const Fault proxy_silent{"firmware.proxy-unanswered",
                         "A proxy write is carried out but not answered"};
const Fault proxy_bad_id{"firmware.proxy-bad-id", "A proxy response names request `value` (200)"};

size_t token_size(bool input, unsigned queue) {
  if (queue == proxy_queue) return input ? sizeof(ProxyRequest) : sizeof(ProxyResponse);
  return input ? sizeof(CommandToken) : sizeof(ResponseToken);
}

const Chip& identify_chip(Host host) {
  const uint32_t sku = host.read32(IPUFW_IPU6_SKU) >> IPUFW_IPU6_SKU_SHIFT & IPUFW_IPU6_SKU_MASK;
  const auto* found = std::ranges::find(chips, sku, &Chip::sku);
  return found == chips.end() ? chips.front() : *found;
}

/// Writes the registers that the driver cannot reach itself. The driver polls for each answer.
class Proxy {
 public:
  Proxy(Host host, const QueueSetup& requests, const QueueSetup& responses)
      : host_(host),
        requests_(host, requests, offsetof(ProxyRequest, region)),
        responses_(host, responses) {}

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

class Firmware final : public Lifecycle {
 public:
  explicit Firmware(Host host)
      : Lifecycle(host, IPUFW_IPU6_SYSCOM_STATE, syscom_inactive, isys_faults()) {}

  void interrupt(IpufwInterrupt source);

 private:
  void boot() override;
  void resume_replies() override { dispatcher_->resume_replies(); }
  std::span<InputQueue> input_queues() override { return dispatcher_->queues(); }
  bool accepts(const SyscomConfig& syscom, const IsysConfig& isys);
  bool read_queues(Iova table, uint32_t count, bool inputs, std::vector<QueueSetup>& queues);
  bool claim_index(uint32_t word, const std::string& queue);

  const Chip& chip_ = identify_chip(host_);
  Encoding abi_{chip_};
  std::vector<uint32_t> index_words_;
  std::optional<Proxy> proxy_;
  std::optional<Dispatcher> dispatcher_;
};

void Firmware::boot() {
  if (const uint32_t command = host_.read32(IPUFW_IPU6_SYSCOM_COMMAND); command != no_command) {
    report_handshake(
        fmt::format("The firmware started with the syscom command {:#x}.\n"
                    "Write {:#x} there before starting it.",
                    command, no_command));
    crash(BootState::critical_unspecified);
  }
  if (halted() || fails_to_boot()) return;

  const Iova address{host_.read32(IPUFW_IPU6_SYSCOM_CONFIG)};
  const auto syscom = host_.read<SyscomConfig>(address);
  const auto isys = syscom ? host_.read<IsysConfig>(syscom->isys_config) : std::nullopt;
  if (!isys) return crash(BootState::critical_config_pointer);
  std::vector<QueueSetup> inputs;
  std::vector<QueueSetup> outputs;
  const bool whole = accepts(*syscom, *isys) &&
                     claim({address, sizeof *syscom}, "the syscom configuration") &&
                     claim({syscom->isys_config, sizeof *isys}, "the subsystem's configuration") &&
                     read_queues(syscom->inputs, syscom->input_count, true, inputs) &&
                     read_queues(syscom->outputs, syscom->output_count, false, outputs);
  if (!whole) return;
  proxy_.emplace(host_, inputs[proxy_queue], outputs[proxy_queue]);
  dispatcher_.emplace(host_, abi_, *this, outputs[response_queue],
                      std::span(inputs).subspan(device_queue), offsetof(CommandToken, type));
  set_state(syscom_ready, "ready");
}

bool Firmware::accepts(const SyscomConfig& syscom, const IsysConfig& isys) {
  constexpr BootState broken = BootState::critical_syscom_integrity;
  if (syscom.isys_config_size != sizeof isys) {
    return refuse(broken, "its specific_size is {}.\nThe ISYS configuration has {} bytes.",
                  syscom.isys_config_size, sizeof isys);
  }
  const QueueCounts& in = isys.inputs;
  const QueueCounts& out = isys.outputs;
  if (in.proxy != 1 || in.device != 1 || in.message < 1 || in.message > chip_.streams ||
      out.proxy != 1 || out.device != 0 || out.message != 1) {
    return refuse(
        broken,
        "it has {}, {} and {} send queues and {}, {} and {} receive queues for the proxy, "
        "the device and messages.\nGive it 1, 1 and up to {}, and 1, 0 and 1.",
        in.proxy, in.device, in.message, out.proxy, out.device, out.message, chip_.streams);
  }
  if (syscom.input_count != 2 + in.message || syscom.output_count != 2) {
    return refuse(
        broken, "syscom has {} input and {} output queues.\nIts ISYS configuration needs {} and 2.",
        syscom.input_count, syscom.output_count, 2 + in.message);
  }
  const auto used = std::span(isys.pages).first(in.message);
  const uint64_t pages = std::accumulate(isys.pages.begin(), isys.pages.end(), uint64_t{0});
  if (pages > virtual_pages || std::ranges::count(used, 0U) != 0) {
    return refuse(BootState::critical_unspecified,
                  "num_gda_pages hands out {} pages.\nShare at most {}, and give each stream some.",
                  pages, virtual_pages);
  }
  return true;
}

bool Firmware::read_queues(Iova table, uint32_t count, bool inputs,
                           std::vector<QueueSetup>& queues) {
  const char* direction = inputs ? "input" : "output";
  std::vector<QueueDescription> descriptions(count);
  const auto bytes = std::as_writable_bytes(std::span(descriptions));
  if (!claim({table, bytes.size()}, fmt::format("the table of {} queues", direction))) return false;
  if (!host_.read(table, bytes)) {
    crash(BootState::critical_config_pointer);
    return false;
  }
  // Anything that does not fit in 16 bits is refused as empty.
  const auto narrow = [](uint32_t value) {
    return static_cast<uint16_t>(value <= UINT16_MAX ? value : 0);
  };
  for (unsigned id = 0; id < count; ++id) {
    const QueueDescription& queue = descriptions[id];
    const std::string name = fmt::format("{} queue {}", direction, id);
    const QueueConfig config{queue.tokens, narrow(queue.token_size), narrow(queue.capacity)};
    if (!claim_queue(config, token_size(inputs, id), name) ||
        !claim_index(queue.write_index, name) || !claim_index(queue.read_index, name)) {
      return false;
    }
    queues.push_back({id, config, IPUFW_IPU6_DMEM + 4 * queue.read_index,
                      IPUFW_IPU6_DMEM + 4 * queue.write_index});
  }
  return true;
}

bool Firmware::claim_index(uint32_t word, const std::string& queue) {
  if (word < first_index_word || word >= IPUFW_IPU6_DMEM_SIZE / 4 ||
      std::ranges::count(index_words_, word) != 0) {
    return refuse(BootState::critical_syscom_integrity,
                  "{} keeps an index in word {} of the data memory.\n"
                  "Give each index a word of its own, from word {} on.",
                  queue, word, first_index_word);
  }
  index_words_.push_back(word);
  return true;
}

void Firmware::interrupt(IpufwInterrupt source) {
  if (!dispatcher_ || input_queues().empty()) return;
  const bool from_driver = source == ipufw_interrupt_doorbell;
  if (from_driver) proxy_->serve();
  dispatcher_->serve(source);
  if (!from_driver || halted()) return;

  const uint32_t command = host_.read32(IPUFW_IPU6_SYSCOM_COMMAND);
  if (command == no_command) return;
  if (command != inactive_command) {
    return report_handshake(
        fmt::format("The driver wrote the syscom command {:#x}.\nThe only one is {:#x}.", command,
                    inactive_command));
  }
  if (hangs_at_shutdown()) return;
  dispatcher_->shut_down();
  finish_shutdown();
}

}  // namespace
}  // namespace isys::ipu6

const IpufwFirmware& ipu6_isys() {
  static const IpufwFirmware firmware =
      describe<isys::ipu6::Firmware>("IPU6 ISYS reference firmware", ipufw_family_ipu6);
  return firmware;
}

}  // namespace ipuemu::firmware
