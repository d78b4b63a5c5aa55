#include "ipu/cse/cse.h"

#include "ipu/buttress/power_domain.h"
#include "ipu/cse/container.h"
#include "ipu/mmu/mmu.h"

namespace ipuemu {
namespace {

// A command is answered with its own number when it succeeds.
constexpr uint32_t boot_load_command = 1;
constexpr uint32_t authenticate_command = 2;
constexpr uint32_t boot_load_failed = 0x820;
constexpr uint32_t authenticate_failed = 0xd20;
constexpr uint32_t unknown_command = 0xf20;

constexpr uint32_t setup_loaded = bit(0);
constexpr uint32_t setup_authenticated = bit(1);
constexpr uint32_t setup_failed = bit(3);

constexpr uint32_t boot_loader_magic = 0xb00710ad;
constexpr uint32_t largest_container = 16U << 20;
// As reported from a Lunar Lake laptop.
constexpr SimTime boot_load_time = 69ms;
constexpr SimTime authenticate_time = 32ms;

}  // namespace

Cse::Cse(const BlockName& name, Simulation& simulation, const Layout& layout, bool secure,
         Wiring wiring)
    : RegisterBlock(name, simulation),
      layout_(layout),
      wiring_(std::move(wiring)),
      ipc_("CSE_IPC", simulation, layout.ipc, wiring_.interrupts,
           [this](uint32_t command) { start(command); }),
      security_(*this, "SECURITY_CTL", layout.security,
                {.reset = secure ? bit(16) : 0, .writable = 0}) {}

bool Cse::authenticated() const { return setup_.value() == setup_authenticated; }

void Cse::start(uint32_t command) {
  command_ = command;
  work_timer_.start(command == boot_load_command ? boot_load_time : authenticate_time);
}

void Cse::finish() {
  uint32_t answer = unknown_command;
  const char* name = "an unknown command";
  if (command_ == boot_load_command) {
    name = "BOOT_LOAD";
    answer = boot_load();
  } else if (command_ == authenticate_command) {
    name = "AUTHENTICATE_RUN";
    answer = authenticate();
  } else {
    unmodelled_("CSE command {:#x}", command_);
  }
  command_event_("{}: {:#x}", name, answer);
  ipc_.reply(answer);
}

uint32_t Cse::boot_load() {
  setup_.set(0);
  if (load_error_.fires()) return load_error_.value_or(boot_load_failed);
  if (!wiring_.psys.on()) {
    sequence_.fail(
        "The driver sent BOOT_LOAD while PSYS, which runs the boot loader, was off.\n"
        "Keep PSYS on until authentication is done.");
    return boot_load_failed;
  }
  const std::optional<std::string> damage =
      layout_.package_hash ? load_package() : load_container();
  if (!damage) return boot_load_failed;
  damage_ = *damage;
  setup_.set(setup_loaded);
  if (!loader_silent_.fires()) wiring_.set_boot_loader_status(boot_loader_magic);
  return boot_load_command;
}

bool Cse::read_memory(Iova address, std::span<std::byte> data) const {
  return wiring_.mmu().read_memory("The CSE's boot loader", address, data);
}

std::optional<std::string> Cse::load_container() {
  if (source_size_.value() == 0 || source_size_.value() > largest_container ||
      source_base_.value() == 0) {
    sequence_.fail(
        "The driver sent BOOT_LOAD with {} = {:#x} and {} = {:#x}.\n"
        "Write the container's IOVA and size (16 MiB at most) first.",
        source_base_.full_name(), source_base_.value(), source_size_.full_name(),
        source_size_.value());
    return std::nullopt;
  }
  std::vector<std::byte> container(source_size_.value());
  if (!read_memory(Iova{source_base_.value()}, container)) return std::nullopt;
  return find_container_damage(container);
}

std::optional<std::string> Cse::load_package() {
  if (source_base_.value() == 0) {
    sequence_.fail(
        "The driver sent BOOT_LOAD with {} = 0.\nWrite the package directory's IOVA first.",
        source_base_.full_name());
    return std::nullopt;
  }
  return find_package_damage(std::bind_front(&Cse::read_memory, this), Iova{source_base_.value()},
                             *layout_.package_hash);
}

uint32_t Cse::authenticate() {
  if (run_error_.fires()) return run_error_.value_or(authenticate_failed);
  if (setup_.value() != setup_loaded || !wiring_.psys.on()) {
    sequence_.fail("The driver sent AUTHENTICATE_RUN {}.\nSend BOOT_LOAD first, and keep PSYS on.",
                   wiring_.psys.on() ? "with no firmware loaded" : "while PSYS was off");
    return authenticate_failed;
  }
  if (!damage_.empty()) {
    const bool package = layout_.package_hash.has_value();
    container_.fail(
        "The CSE refused the {} at IOVA {:#x}: {}.\nMap the whole firmware file unchanged, and {}.",
        package ? "package directory" : fmt::format("{} bytes", source_size_.value()),
        source_base_.value(), damage_,
        package ? "copy its manifest and metadata behind the directory" : "give its true size");
    setup_.set(setup_failed);
    return authenticate_failed;
  }
  setup_.set(rejected_.fires() ? setup_failed : setup_authenticated);
  return authenticate_command;
}

void Cse::reset_authentication() {
  if (reset_start_) setup_.set(0);
  reset_done_.set(reset_start_.value());
}

}  // namespace ipuemu
