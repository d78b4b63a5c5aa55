#include "machine/firmware/library.h"

#include <algorithm>
#include <deque>
#include <set>

#include "base/error.h"
#include "base/log.h"
#include "base/private_dir.h"
#include "base/sha256.h"
#include "core/types.h"
#include "machine/board/platform.h"
#include "machine/firmware/contract.h"
#include "machine/firmware/process.h"

namespace ipuemu {
namespace {

using RunnerCall = FirmwareProcess::Message;

constexpr size_t most_declarations = 1000;
/// Faster than this, simulated time would fall ever further behind the guest's.
constexpr unsigned storm_handlers = 2000;
constexpr SimTime storm_time = 100ms;

bool is_fit_name(std::string_view name) {
  return !name.empty() && name.size() <= 64 &&
         name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.-_") == name.npos;
}

IpufwFamily family_of(const Board& board) {
  return platform_of(board).generation == "ipu6" ? ipufw_family_ipu6 : ipufw_family_ipu7;
}

const char* subsystem_name(IpufwSubsystem subsystem) {
  return subsystem == ipufw_subsystem_isys ? "ISYS" : "PSYS";
}

}  // namespace

struct FirmwareLibrary::Description : IpufwFirmware {
  Description() : IpufwFirmware{} {}

  void take(const RunnerCall& message) {
    if (message.kind == runner_description) {
      own_version = message.small;
      if ((message.large >> 32) > ipufw_family_ipu6 || (message.large & all_ones) > 1) {
        throw unfit("its family or subsystem is none that ipufw.h has");
      }
      family = static_cast<IpufwFamily>(message.large >> 32);
      subsystem = static_cast<IpufwSubsystem>(message.large & all_ones);
      name = keep(message.name());
    } else if (message.kind == runner_declaration) {
      if (message.small > ipufw_declare_fault || !is_fit_name(message.name()) ||
          all.size() == most_declarations) {
        throw unfit(
            fmt::format("declaration {} needs a kind, and a name of up to 64 of a-z, 0-9, "
                        "'.', '-' and '_'; there may be {}",
                        all.size(), most_declarations));
      }
      if (message.small == ipufw_declare_check && message.name().starts_with("firmware.")) {
        throw unfit(
            fmt::format("it declares the check {}, but its checks are rules for the driver, "
                        "and \"firmware.\" marks the hardware's rules for a firmware",
                        message.name()));
      }
      all.push_back({static_cast<IpufwDeclarationKind>(message.small), keep(message.name()),
                     keep(message.text())});
    } else {
      throw unfit(message.kind == runner_refusal ? message.text() : "it calls the host too early");
    }
  }

  bool declares(IpufwDeclarationKind kind, const std::string& id) const {
    return std::ranges::any_of(std::span(all).first(all.size() - contract_checks().size()),
                               [&](const auto& one) { return one.kind == kind && one.name == id; });
  }

  const char* keep(std::string text) { return texts.emplace_back(std::move(text)).c_str(); }
  Error unfit(const std::string& why) const {
    return bad_input("cannot load the firmware {}: {}", origin, why);
  }

  std::string origin;
  std::string digest;
  uint32_t own_version = 0;
  std::optional<PrivateDir> folder;
  FirmwareProcess::Launch launch;
  std::deque<std::string> texts;
  std::vector<IpufwDeclaration> all;
  /// The process that a debugger is attached to, between boots.
  mutable std::unique_ptr<FirmwareProcess> kept;
};

/// One run of the firmware, from start() to stop(). No exception leaves it, because the simulation
/// cannot be unwound.
class FirmwareLibrary::Boot {
 public:
  explicit Boot(const IpufwHost& host)
      : host_(host),
        library_(*static_cast<const Description*>(host.firmware)),
        contract_(host, library_.family, library_.subsystem),
        process_(std::move(library_.kept)) {
    run(runner_start, 0, "start()");
  }

  ~Boot() {
    stopping_ = true;
    run(runner_stop, 0, "stop()");
    if (library_.launch.debugged) library_.kept = std::move(process_);
  }

  void interrupt(IpufwInterrupt source) {
    if (!storms()) run(runner_interrupt, source, "interrupt()");
  }
  void timer(unsigned timer) {
    if (!storms()) run(runner_timer, timer, "timer()");
  }

 private:
  bool storms() {
    if (++handlers_ < storm_handlers) return false;
    handlers_ = 0;
    const SimTime now(host_.now(host_.cell));
    if (now - std::exchange(counted_since_, now) >= storm_time) return false;
    host_.panic(host_.cell, ipufw_panic_watchdog,
                fmt::format("it ran {} handlers in under {} ms.\nWait for an interrupt, or poll at "
                            "most once in 50 microseconds.",
                            storm_handlers, storm_time / 1ms)
                    .c_str());
    return true;
  }

  void run(RunnerKind handler, uint32_t argument, const char* name) {
    try {
      if (!process_ && handler == runner_start) launch();
      if (!process_) return;
      process_->begin(handler, argument);
      for (RunnerCall call; (call = process_->receive()).kind != runner_done;) {
        process_->reply(answer(call));
      }
      if (!stopping_) report(contract_.end_handler(), false);
      return;
    } catch (const FirmwareProcess::Death& death) {
      host_.panic(host_.cell, death.hung ? ipufw_panic_watchdog : ipufw_panic_exception,
                  fmt::format("{}{}{} {}", death.hung ? "its " : "in ", name, death.hung ? "" : ",",
                              death.report)
                      .c_str());
    } catch (const std::exception& error) {
      host_.panic(host_.cell, ipufw_panic_exception, error.what());
    } catch (const Interrupted&) {
      host_.halt(host_.cell, ipufw_halt_failed);
    }
    process_.reset();
  }

  void launch() {
    FirmwareProcess::Launch launch = library_.launch;
    // A process that a debugger was attached to has died, and nobody waits for this one.
    launch.debugged = false;
    process_ = std::make_unique<FirmwareProcess>(launch);
    for (RunnerCall message; (message = process_->receive()).kind != runner_done;) {
      if (message.kind == runner_refusal) throw library_.unfit(message.text());
    }
  }

  /// Returns whether the hardware goes ahead.
  bool report(const Contract::Verdict& breach, bool in_call = true) {
    if (!breach) return true;
    const bool is_first = reported_.insert(breach->check).second;
    const std::string text =
        fmt::format("The {} firmware {}{}", subsystem_name(library_.subsystem), breach->text,
                    is_first && in_call ? process_->backtrace() : "");
    host_.check_failed(host_.cell, breach->check, text.c_str());
    return !breach->refused;
  }

  Contract::Verdict misuse(const RunnerCall& call) const {
    const auto breach = [](std::string text) {
      return Contract::Breach{api_check, std::move(text), true};
    };
    if (stopping_) return breach("called the host from stop().\nOnly free the state there.");
    if ((call.kind == runner_start_timer || call.kind == runner_cancel_timer) &&
        call.small >= IPUFW_TIMER_COUNT) {
      return breach(fmt::format("used timer {}.\nThere are {}.", call.small, IPUFW_TIMER_COUNT));
    }
    if (call.kind < runner_read32 ||
        (call.kind == runner_read_memory && call.large > RUNNER_MOST_PAYLOAD)) {
      return breach("has damaged its process.\nBuild it with -fsanitize=address to see where.");
    }
    for (const auto& [user, kind] : {std::pair{runner_trace, ipufw_declare_event},
                                     {runner_check_failed, ipufw_declare_check},
                                     {runner_fault_fires, ipufw_declare_fault}}) {
      if (call.kind != user || library_.declares(kind, call.name())) continue;
      return breach(fmt::format("used the name '{}'.\nList it, with its kind, in its declarations.",
                                call.name().substr(0, 64)));
    }
    return {};
  }

  RunnerCall answer(const RunnerCall& call) {
    RunnerCall reply{runner_reply};
    if (!report(misuse(call))) return reply;
    IpufwCell* cell = host_.cell;
    const uint32_t address = call.small;
    const auto value = static_cast<uint32_t>(call.large);
    if (call.kind == runner_read32 && report(contract_.read_register(address))) {
      reply.large = host_.read32(cell, address);
      contract_.note_register(address, static_cast<uint32_t>(reply.large));
    } else if (call.kind == runner_write32 && report(contract_.write_register(address, value))) {
      host_.write32(cell, address, value);
    } else if (call.kind == runner_read_memory &&
               report(contract_.use_memory(address, value, false))) {
      reply.payload.resize(value);
      reply.small = host_.read_memory(cell, address, reply.payload.data(), value) ? 1 : 0;
      contract_.note_memory(address, std::as_bytes(std::span(reply.payload)));
    } else if (call.kind == runner_write_memory &&
               report(contract_.use_memory(address, call.payload.size(), true))) {
      reply.small =
          host_.write_memory(cell, address, call.payload.data(), call.payload.size()) ? 1 : 0;
    } else if (call.kind == runner_fault_fires) {
      uint32_t parameter = call.small;
      reply.small = host_.fault_fires(cell, call.name().c_str(), &parameter) ? 1 : 0;
      reply.large = parameter;
      if (reply.small != 0) contract_.excuse();
    } else if (call.kind == runner_now) {
      reply.large = host_.now(cell);
    } else {
      obey(call);
    }
    return reply;
  }

  /// The calls that return nothing.
  void obey(const RunnerCall& call) {
    IpufwCell* cell = host_.cell;
    const RunnerKind kind = call.kind;
    if (kind == runner_interrupt_driver) host_.interrupt_driver(cell);
    if (kind == runner_start_timer) host_.start_timer(cell, call.small, call.large);
    if (kind == runner_cancel_timer) host_.cancel_timer(cell, call.small);
    if (kind == runner_spend_cycles) host_.spend_cycles(cell, call.small);
    if (kind == runner_feed_watchdog) host_.feed_watchdog(cell, call.large);
    if (kind == runner_trace) host_.trace(cell, call.name().c_str(), call.text().c_str());
    if (kind == runner_check_failed)
      host_.check_failed(cell, call.name().c_str(), call.text().c_str());
    if (kind == runner_log) {
      host_.log(cell, static_cast<IpufwLevel>(std::min<uint32_t>(call.small, ipufw_level_debug)),
                call.text().c_str());
    }
    if (kind == runner_halt) {
      const IpufwHalt how = call.small == ipufw_halt_clean ? ipufw_halt_clean : ipufw_halt_failed;
      report(contract_.halt(how));
      host_.halt(cell, how);
    }
    if (kind == runner_panic) {
      contract_.halt(ipufw_halt_failed);
      host_.panic(cell,
                  call.small == ipufw_panic_watchdog ? ipufw_panic_watchdog : ipufw_panic_exception,
                  (call.text() + process_->backtrace()).c_str());
    }
  }

  const IpufwHost& host_;
  const Description& library_;
  Contract contract_;
  std::unique_ptr<FirmwareProcess> process_;
  std::set<std::string> reported_;
  bool stopping_ = false;
  unsigned handlers_ = 0;
  SimTime counted_since_{host_.now(host_.cell)};
};

FirmwareLibrary::FirmwareLibrary(const std::string& origin, std::string_view contents,
                                 bool is_module, bool debug)
    : description_(std::make_unique<Description>()) {
  Description& self = *description_;
  self.origin = fs::absolute(origin).lexically_normal();
  self.digest = sha256(contents);
  Path file = self.origin;
  if (is_module) {
    file = self.folder.emplace() / (file.stem().string() + ".so");
    write_file(file, contents);
  }
  self.launch = {file, FirmwareProcess::environment_for(file, contents), debug};

  auto process = std::make_unique<FirmwareProcess>(self.launch);
  try {
    for (RunnerCall message; (message = process->receive()).kind != runner_done;)
      self.take(message);
  } catch (const FirmwareProcess::Death& death) {
    throw self.unfit(fmt::format("while it loaded, {}{}", death.hung ? "it " : "", death.report));
  }
  self.all.insert(self.all.end(), contract_checks().begin(), contract_checks().end());
  self.api_version = IPUFW_API_VERSION;
  self.declarations = self.all.data();
  self.declaration_count = self.all.size();
  self.start = [](const IpufwHost* host) -> void* { return new Boot(*host); };
  self.interrupt = [](void* boot, IpufwInterrupt source) {
    static_cast<Boot*>(boot)->interrupt(source);
  };
  self.timer = [](void* boot, unsigned timer) { static_cast<Boot*>(boot)->timer(timer); };
  self.stop = [](void* boot) { delete static_cast<Boot*>(boot); };
  if (!debug) return;

  log_warning("the {} firmware waits for a debugger: gdb -p {}", role(), process->pid());
  while (!process->has_debugger()) wait_for_events({}, Clock::now() + 50ms);
  self.kept = std::move(process);
}

FirmwareLibrary::~FirmwareLibrary() = default;

const IpufwFirmware& FirmwareLibrary::firmware() const { return *description_; }

uint32_t FirmwareLibrary::api_version() const { return description_->own_version; }

std::string FirmwareLibrary::role() const {
  return fmt::format("{} {}", description_->family == ipufw_family_ipu7 ? "IPU7" : "IPU6",
                     subsystem_name(description_->subsystem));
}

const std::string& FirmwareLibrary::origin() const { return description_->origin; }

const std::string& FirmwareLibrary::digest() const { return description_->digest; }

std::vector<const IpufwFirmware*> firmware_for(const Board& board,
                                               const FirmwareLibraries& libraries) {
  std::vector<const IpufwFirmware*> all;
  for (const auto& library : libraries) {
    const IpufwFirmware& firmware = library->firmware();
    if (firmware.family != family_of(board)) {
      throw bad_input("{} is an {} firmware, but board {} has an {}", library->origin(),
                      library->role(), board.name, board.chip);
    }
    if (firmware.family == ipufw_family_ipu6 && firmware.subsystem == ipufw_subsystem_psys) {
      throw bad_input("{} is an IPU6 PSYS firmware, and that is not modelled", library->origin());
    }
    if (std::ranges::count(all, firmware.subsystem, &IpufwFirmware::subsystem) != 0) {
      throw bad_input("{} is a second {} firmware; give one", library->origin(), library->role());
    }
    all.push_back(&firmware);
  }
  return all;
}

}  // namespace ipuemu
