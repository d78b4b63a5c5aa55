#include "isys-ipu6/syscom_boot.h"

#include <ipufw_ipu6.h>

#include <algorithm>
#include <numeric>

namespace ipuemu::firmware::isys::ipu6 {
namespace {

constexpr BootState syscom_ready{0x57a7e001};
constexpr BootState syscom_inactive{0x57a7e002};
constexpr uint32_t no_command = 0x57a7f000;
constexpr uint32_t inactive_command = 0x57a7f001;
constexpr uint32_t first_index_word = 4;
constexpr uint64_t virtual_pages = 128 * 32;

size_t token_size(bool input, unsigned queue) {
  if (queue == proxy_queue) return input ? sizeof(ProxyRequest) : sizeof(ProxyResponse);
  return input ? sizeof(CommandToken) : sizeof(ResponseToken);
}

}  // namespace

SyscomBoot::SyscomBoot(Host host) : Lifecycle(host, IPUFW_IPU6_SYSCOM_STATE, isys_faults()) {}

std::optional<SyscomBoot::Queues> SyscomBoot::read_configuration(const Chip& chip) {
  if (!starts_uninitialised()) return std::nullopt;
  if (const uint32_t command = host_.read32(IPUFW_IPU6_SYSCOM_COMMAND); command != no_command) {
    report_handshake(
        fmt::format("The firmware started with the syscom command {:#x}.\n"
                    "Write {:#x} there before starting it.",
                    command, no_command));
    crash(BootState::critical_unspecified);
  }
  if (halted() || fails_to_boot()) return std::nullopt;

  const Iova address{host_.read32(IPUFW_IPU6_SYSCOM_CONFIG)};
  const auto syscom = host_.read<SyscomConfig>(address);
  const auto isys = syscom ? host_.read<IsysConfig>(syscom->isys_config) : std::nullopt;
  if (!isys) {
    crash(BootState::critical_config_pointer);
    return std::nullopt;
  }
  Queues queues;
  const bool whole = accepts(*syscom, *isys, chip) &&
                     claim({address, sizeof *syscom}, "the syscom configuration") &&
                     claim({syscom->isys_config, sizeof *isys}, "the subsystem's configuration") &&
                     read_queues(syscom->inputs, syscom->input_count, true, queues.inputs) &&
                     read_queues(syscom->outputs, syscom->output_count, false, queues.outputs);
  return whole ? std::optional(queues) : std::nullopt;
}

bool SyscomBoot::accepts(const SyscomConfig& syscom, const IsysConfig& isys, const Chip& chip) {
  constexpr BootState broken = BootState::critical_syscom_integrity;
  if (syscom.isys_config_size != sizeof isys) {
    return refuse(broken, "its specific_size is {}.\nThe ISYS configuration has {} bytes.",
                  syscom.isys_config_size, sizeof isys);
  }
  const QueueCounts& in = isys.inputs;
  const QueueCounts& out = isys.outputs;
  if (in.proxy != 1 || in.device != 1 || in.message < 1 || in.message > chip.streams ||
      out.proxy != 1 || out.device != 0 || out.message != 1) {
    return refuse(
        broken,
        "it has {}, {} and {} send queues and {}, {} and {} receive queues for the proxy, "
        "the device and messages.\nGive it 1, 1 and up to {}, and 1, 0 and 1.",
        in.proxy, in.device, in.message, out.proxy, out.device, out.message, chip.streams);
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

bool SyscomBoot::read_queues(Iova table, uint32_t count, bool inputs, std::vector<Queue>& queues) {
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
    queues.push_back(
        {config,
         {IPUFW_IPU6_DMEM + 4 * queue.read_index, IPUFW_IPU6_DMEM + 4 * queue.write_index}});
  }
  return true;
}

bool SyscomBoot::claim_index(uint32_t word, const std::string& queue) {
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

void SyscomBoot::report_ready() { set_state(syscom_ready, "ready"); }

bool SyscomBoot::begin_shutdown() {
  const uint32_t command = host_.read32(IPUFW_IPU6_SYSCOM_COMMAND);
  if (command == inactive_command) return !hangs_at_shutdown();
  if (command != no_command) {
    report_handshake(
        fmt::format("The driver wrote the syscom command {:#x}.\nThe only one is {:#x}.", command,
                    inactive_command));
  }
  return false;
}

void SyscomBoot::finish_shutdown() {
  set_state(syscom_inactive, "inactive");
  halt(ipufw_halt_clean);
}

}  // namespace ipuemu::firmware::isys::ipu6
