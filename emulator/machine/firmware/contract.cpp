#include "machine/firmware/contract.h"

#include <fmt/core.h>
#include <ipufw_ipu6.h>
#include <ipufw_ipu7.h>
#include <ipufw_ipu7_psys.h>

#include <array>
#include <cstring>
#include <utility>

namespace ipuemu {
namespace {

constexpr const char* register_check = "firmware.register";
constexpr const char* address_check = "firmware.address";
constexpr const char* handshake_check = "firmware.handshake";
constexpr const char* queue_check = "firmware.queue";

constexpr std::array<IpufwDeclaration, 5> checks_of_contract{{
    {ipufw_declare_check, api_check,
     "[assumed] A firmware uses only timers that exist and names that it has declared"},
    {ipufw_declare_check, register_check,
     "[assumed] A firmware keeps to its own subsystem's registers, and queues buffers on enabled "
     "streams"},
    {ipufw_declare_check, address_check,
     "[assumed] A firmware uses only memory that the driver gave it"},
    {ipufw_declare_check, handshake_check,
     "[required] A firmware goes through the boot states in order"},
    {ipufw_declare_check, queue_check,
     "[required] A firmware moves only its own queue indices, and fills a slot before it passes it "
     "on"},
}};

static_assert(IPUFW_IPU6_SYSCOM_CONFIG == IPUFW_IS_BOOT_PARAMS + IPUFW_BOOT_CONFIG);
constexpr uint32_t boot_params_size = 0x14;
constexpr uint32_t null_page = 4096;
constexpr unsigned mebibyte_shift = 20;
constexpr unsigned most_queues = 256;

constexpr bool lies_in(uint32_t address, uint32_t base, uint32_t size) {
  return address >= base && address - base < size;
}

constexpr bool is_dma_stream(uint32_t address) {
  return lies_in(address, IPUFW_DMA + IPUFW_DMA_STREAM(0), IPUFW_DMA_STREAMS * 0x100);
}

constexpr bool is_node(uint32_t address) {
  return lies_in(address, IPUFW_NODE(0), IPUFW_NODE(IPUFW_NODES) - IPUFW_NODE(0)) &&
         address % 0x1000 < IPUFW_NODE_SIZE;
}

template <class... Args>
Contract::Breach breach(const char* check, fmt::format_string<Args...> format, Args&&... args) {
  return {check, fmt::format(format, std::forward<Args>(args)...)};
}

Contract::Breach refused(Contract::Breach breach) {
  breach.refused = true;
  return breach;
}

}  // namespace

std::span<const IpufwDeclaration> contract_checks() { return checks_of_contract; }

Contract::Contract(const IpufwHost& host, IpufwFamily family, IpufwSubsystem subsystem)
    : host_(host),
      is_ipu7_(family == ipufw_family_ipu7),
      is_isys_(subsystem == ipufw_subsystem_isys),
      params_(is_isys_ ? IPUFW_IS_BOOT_PARAMS : IPUFW_PS_BOOT_PARAMS),
      data_memory_(is_isys_ ? IPUFW_IS_DMEM : IPUFW_PS_DMEM) {}

bool Contract::is_own_register(uint32_t address) const {
  if (address % 4 != 0) return false;
  const bool is_dma = lies_in(address, IPUFW_DMA, 0x100) || is_dma_stream(address);
  if (!is_ipu7_) {
    return is_dma || lies_in(address, IPUFW_IPU6_DMEM, IPUFW_IPU6_DMEM_SIZE) ||
           lies_in(address, IPUFW_IPU6_SYSCOM_CONFIG, 8) ||
           lies_in(address, IPUFW_GDA, IPUFW_GDA_SIZE);
  }
  if (lies_in(address, data_memory_, IPUFW_DMEM_SIZE) ||
      lies_in(address, params_, boot_params_size)) {
    return true;
  }
  return is_isys_ ? is_dma : is_node(address);
}

Contract::Verdict Contract::read_register(uint32_t address) const {
  const bool is_buttress =
      is_ipu7_ ? address % 4 == 0 && lies_in(address, 0x2000, 0x300) : address == IPUFW_IPU6_SKU;
  if (is_own_register(address) || is_buttress) return {};
  return refused(breach(register_check,
                        "read BAR0 offset {:#x}, which is none of its registers.\n"
                        "Give the offset in BAR0, a multiple of 4, as the SDK's headers have it.",
                        address));
}

Contract::Verdict Contract::write_register(uint32_t address, uint32_t value) {
  if (!is_own_register(address) || address == params_ + IPUFW_BOOT_CONFIG) {
    return refused(breach(register_check,
                          "wrote {:#x} to BAR0 offset {:#x}, which is not its to write.\n"
                          "It has its boot state, its data memory and its {}.",
                          value, address, is_isys_ ? "DMA" : "ISP nodes"));
  }
  Verdict verdict;
  if (is_ipu7_ && address == params_ + IPUFW_BOOT_STATE) {
    verdict = set_state(value);
  } else if (lies_in(address, indices_, 8 * static_cast<uint32_t>(queues_.size()))) {
    verdict = move_index(address, value);
  } else if (is_dma_stream(address)) {
    verdict = write_dma(address, value);
  }
  return excused_ ? std::nullopt : verdict;
}

Contract::Verdict Contract::set_state(uint32_t state) {
  const uint32_t before = std::exchange(state_, state);
  const auto is_booting = [](uint32_t one) { return lies_in(one, IPUFW_STATE_STARTING, 0x1000); };
  const uint32_t shown = peek(params_ + IPUFW_BOOT_STATE);
  if (lies_in(state, IPUFW_STATE_CRITICAL, 0x10000)) return {};
  if (before == 0 || is_booting(before)) {
    if (is_booting(state)) return {};
    if (state == IPUFW_STATE_READY) return become_ready();
  }
  if ((state == IPUFW_STATE_SHUTTING_DOWN || state == IPUFW_STATE_INACTIVE) &&
      (shown == IPUFW_STATE_SHUTDOWN_COMMAND || before == IPUFW_STATE_SHUTTING_DOWN)) {
    return {};
  }
  return breach(handshake_check,
                "wrote boot state {:#x} over {:#x}.\n"
                "The order is STARTING, READY, and after the driver's SHUTDOWN_COMMAND, "
                "SHUTTING_DOWN and INACTIVE.",
                state, shown);
}

Contract::Verdict Contract::become_ready() {
  const uint32_t address = peek(params_ + IPUFW_BOOT_CONFIG);
  firmware::BootConfig config{};
  if (!host_.read_memory(host_.cell, address, &config, sizeof config)) return {};
  std::vector<firmware::QueueConfig> queues(
      std::min<unsigned>(config.output_queues + config.input_queues, most_queues));
  const uint32_t indices = peek(params_ + IPUFW_BOOT_QUEUE_INDICES);
  const auto indices_size = static_cast<uint32_t>(8 * queues.size());
  if (indices % 4 != 0 || !lies_in(indices, data_memory_, IPUFW_DMEM_SIZE - indices_size + 1)) {
    return breach(handshake_check,
                  "reported READY with QUEUE_INDICES = {:#x}, which is not in its data memory.\n"
                  "The driver reads that register as soon as it sees READY: write it first.",
                  indices);
  }
  if (!host_.read_memory(host_.cell, address + sizeof config, queues.data(),
                         queues.size() * sizeof queues[0])) {
    return {};
  }
  indices_ = indices;
  for (const firmware::QueueConfig& queue : queues) {
    queues_.push_back({queue, queues_.size() < config.output_queues});
  }
  return {};
}

Contract::Verdict Contract::move_index(uint32_t address, uint32_t value) {
  const uint32_t id = (address - indices_) / 8;
  Queue& queue = queues_[id];
  const uint32_t capacity = queue.config.capacity;
  const bool is_write_index = (address - indices_) % 8 != 0;
  const char* name = is_write_index ? "write" : "read";
  if (is_write_index != queue.is_output) {
    return breach(queue_check,
                  "set queue {}'s {} index; that one is the driver's.\n"
                  "It moves the write index of an output queue and the read index of an input one.",
                  id, name);
  }
  if (value >= capacity) {
    return breach(queue_check,
                  "set queue {}'s {} index to {}, but it has {} slots.\n"
                  "Wrap the index at the capacity.",
                  id, name, value, capacity);
  }
  const uint32_t from = peek(address);
  const uint32_t drivers = peek(is_write_index ? address - 4 : address + 4);
  if (from >= capacity || drivers >= capacity) return {};
  const uint32_t steps = (value + capacity - from) % capacity;
  if (steps > (drivers + capacity - from - (is_write_index ? 1 : 0)) % capacity) {
    return breach(queue_check,
                  "moved queue {}'s {} index from {} to {}, past the driver's at {}.\n{}", id, name,
                  from, value, drivers,
                  is_write_index ? "One slot always stays empty: hold responses back until the "
                                   "driver has made room."
                                 : "The queue is empty when the two are equal.");
  }
  for (uint32_t step = 0; is_write_index && step < steps; ++step) {
    const uint32_t slot = (from + step) % capacity;
    if (queue.filled.erase(slot) != 0) continue;
    return breach(queue_check,
                  "moved queue {}'s write index past slot {}, which it has not written.\n"
                  "The driver may read the slot at once: write the token first.",
                  id, slot);
  }
  return {};
}

Contract::Verdict Contract::write_dma(uint32_t address, uint32_t value) const {
  const uint32_t offset = address % 0x100;
  const uint32_t stream = (address - IPUFW_DMA - IPUFW_DMA_STREAM(0)) / 0x100;
  if (offset == IPUFW_STREAM_QUEUE &&
      (peek(address - offset + IPUFW_STREAM_CONTROL) & IPUFW_STREAM_ENABLE) == 0) {
    return breach(register_check,
                  "queued buffers on DMA stream {}, which is off and drops them.\n"
                  "Set ENABLE in the stream's CONTROL first.",
                  stream);
  }
  const bool is_pin_address = offset >= IPUFW_STREAM_PIN(0) && offset % 0x20 == IPUFW_PIN_ADDRESS;
  if (!is_pin_address || value == 0 || was_given(value)) return {};
  return breach(address_check,
                "pointed DMA stream {} at IOVA {:#x}, which the driver never gave it.\n"
                "Take each pin's address from the capture message.",
                stream, value);
}

bool Contract::was_given(uint32_t iova) const {
  if (iova < null_page) return null_given_;
  // No queue or message is longer than a MiB.
  const uint32_t index = iova >> mebibyte_shift;
  return given_[index] || (index > 0 && given_[index - 1]);
}

void Contract::note_register(uint32_t address, uint32_t value) {
  if (value >= null_page) given_.set(value >> mebibyte_shift);
  if (address == params_ + IPUFW_BOOT_CONFIG) null_given_ = value < null_page;
}

void Contract::note_memory(uint32_t iova, std::span<const std::byte> data) {
  for (size_t at = (4 - iova % 4) % 4; at + 4 <= data.size(); at += 4) {
    uint32_t word = 0;
    std::memcpy(&word, &data[at], sizeof word);
    if (word >= null_page) given_.set(word >> mebibyte_shift);
  }
}

Contract::Verdict Contract::use_memory(uint32_t iova, size_t size, bool writes) {
  if (!was_given(iova)) {
    return refused(
        breach(address_check,
               "{} {} bytes at IOVA {:#x}, where no address from the driver leads.\n"
               "Check the layout of the message that it came from, and refuse a null one.",
               writes ? "wrote" : "read", size, iova));
  }
  // A long read comes in parts, each of which leads to the next.
  if (size > 0) given_.set(((iova + size - 1) >> mebibyte_shift) % given_.size());
  if (!writes || queues_.empty()) return {};
  const Verdict verdict = write_queue(iova, size);
  return excused_ ? std::nullopt : verdict;
}

Contract::Verdict Contract::write_queue(uint32_t iova, size_t size) {
  for (uint32_t id = 0; id < queues_.size(); ++id) {
    Queue& queue = queues_[id];
    const uint32_t start = firmware::to_number(queue.config.tokens);
    const uint32_t capacity = queue.config.capacity;
    if (iova < start || iova - start + size > queue.config.extent().size || size == 0) continue;
    if (!queue.is_output) return {};
    const uint32_t read = peek(indices_ + 8 * id) % capacity;
    const uint32_t unread = (peek(indices_ + 8 * id + 4) % capacity + capacity - read) % capacity;
    const auto last = static_cast<uint32_t>((iova - start + size - 1) / queue.config.token_size);
    for (uint32_t slot = (iova - start) / queue.config.token_size; slot <= last; ++slot) {
      queue.filled.insert(slot);
      if ((slot + capacity - read) % capacity >= unread) continue;
      return breach(queue_check,
                    "wrote over slot {} of queue {}, which the driver has yet to read.\n"
                    "Write only the slot at the write index, before moving the index.",
                    slot, id);
    }
    return {};
  }
  if (!is_isys_) return {};
  return breach(address_check,
                "wrote {} bytes at IOVA {:#x}, which is in none of its queues.\n"
                "A slot is at tokens + index * token_size, and the rest is the driver's.",
                size, iova);
}

Contract::Verdict Contract::halt(IpufwHalt how) {
  if (std::exchange(halted_, true) || !is_ipu7_ || excused_ || how != ipufw_halt_clean ||
      state_ == IPUFW_STATE_INACTIVE) {
    return {};
  }
  return breach(handshake_check,
                "halted as if shut down, in boot state {:#x}.\n"
                "Write INACTIVE first: the driver waits for it.",
                state_);
}

Contract::Verdict Contract::end_handler() {
  const bool excused = std::exchange(excused_, false);
  const bool is_critical = lies_in(state_, IPUFW_STATE_CRITICAL, 0x10000);
  if (halted_ || (state_ != IPUFW_STATE_INACTIVE && !is_critical)) return {};
  halted_ = true;
  host_.halt(host_.cell, is_critical ? ipufw_halt_failed : ipufw_halt_clean);
  if (is_critical || excused) return {};
  return breach(handshake_check,
                "reported INACTIVE and went on running.\n"
                "The driver now cuts the power: call halt() in the same handler.");
}

}  // namespace ipuemu
