#include <sys/statvfs.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <cstdio>

#include "base/error.h"
#include "base/paths.h"
#include "base/private_dir.h"
#include "base/text.h"
#include "cache/debian/archive.h"
#include "cache/store/cache.h"
#include "cli/subcommand.h"
#include "machine/server/device_server.h"
#include "vm/qemu/virtual_machine.h"
#include "vm/session/session.h"

namespace ipuemu {
namespace {

// Each examination returns what it found, or throws what is wrong and how to fix it.

std::string examine_system() {
  utsname system{};
  uname(&system);
  if (std::string_view(system.machine) != "x86_64") {
    throw failure("this host is {}; ipuemu needs x86-64", system.machine);
  }
  run_checked({{"/bin/sh", "-c", ":"}});
  return fmt::format("Linux {} on x86-64, {} processors", system.release,
                     sysconf(_SC_NPROCESSORS_ONLN));
}

std::string examine_installation() {
  if (!fs::exists(data_dir() / "guest/ipuemu-agent")) {
    throw failure("{} lacks guest/ipuemu-agent; build or install ipuemu again",
                  data_dir().string());
  }
  return fmt::format("{}, {} pinned packages", data_dir().string(), locked_packages().size());
}

std::string examine_memory() {
  constexpr uint64_t least_mib = 1024;
  const std::string info = read_file("/proc/meminfo");
  constexpr std::string_view label = "MemAvailable:";
  const uint64_t mib = std::stoull(info.substr(info.find(label) + label.size())) / 1024;
  if (mib < least_mib)
    throw failure("{} MiB available, and a run needs about {}; free some", mib, least_mib);
  return fmt::format("{} MiB available", mib);
}

std::string examine_sockets() {
  const PrivateDir folder;
  return "in private folders under " + PrivateDir::parent().string();
}

std::string examine_cache(bool is_filled) {
  constexpr uint64_t needed_mb = 3000;
  make_cache_dir("drafts");
  struct statvfs disk{};
  if (access(cache_dir().c_str(), W_OK) != 0 || statvfs(cache_dir().c_str(), &disk) != 0) {
    throw failure("{}: {}; set IPUEMU_CACHE to another folder", cache_dir().string(), last_error());
  }
  if ((disk.f_flag & ST_NOEXEC) != 0) {
    throw failure("{} is mounted noexec; set IPUEMU_CACHE to another folder", cache_dir().string());
  }
  const uint64_t free_mb = disk.f_bavail * disk.f_frsize / 1'000'000;
  if (!is_filled && free_mb < needed_mb) {
    throw failure("{} has {} MB free, and set-up needs {}; make room or set IPUEMU_CACHE",
                  cache_dir().string(), free_mb, needed_mb);
  }
  return fmt::format(
      "{}, {}", cache_dir().string(),
      is_filled ? "filled" : "not filled yet; `ipuemu setup` or the first run fills it");
}

std::string examine_qemu() {
  std::string why_not;
  const std::optional<Qemu> qemu = host_qemu(&why_not);
  return qemu ? qemu->program.string() : "Debian's, from the cache; " + why_not;
}

std::string examine_kvm(const BootKit& kit) {
  const std::optional<std::string> obstacle = kvm_obstacle(kit.qemu, kit.files.image);
  if (!obstacle) return "KVM";
  const bool denied = fs::exists("/dev/kvm") && access("/dev/kvm", R_OK | W_OK) != 0;
  return fmt::format("TCG, which is slower than KVM ({}){}", *obstacle,
                     denied ? "; join the group kvm to use it" : "");
}

std::string examine_boot() {
  const Clock::time_point start = Clock::now();
  Session session({}, {.bare = true});
  session.boot();
  const std::string release = session.run({{"uname", "-r"}}).output;
  if (release.empty())
    throw failure("its programs do not run; delete {} and set up again", cache_dir().string());
  return fmt::format("Linux {} came up in {:.1f} s", trim(release),
                     std::chrono::duration<double>(Clock::now() - start).count());
}

std::optional<BootKit> cached_boot_kit() {
  try {
    return BootKit({});
  } catch (const std::exception&) {
    return std::nullopt;  // The examinations say why.
  }
}

class DoctorCommand : public Subcommand {
 public:
  void declare(Options&) override {}

  int run() override {
    setenv("IPUEMU_OFFLINE", "1", 1);
    const std::optional<BootKit> kit = cached_boot_kit();
    examine("system", examine_system);
    examine("program", examine_installation);
    examine("memory", examine_memory);
    examine("sockets", examine_sockets);
    examine("cache", [&] { return examine_cache(kit.has_value()); });
    examine("downloads", describe_downloads, !kit);
    examine("QEMU", examine_qemu);
    if (kit) {
      examine("processor", [&] { return examine_kvm(*kit); });
      examine("guest", examine_boot);
    }
    return static_cast<int>(healthy_ ? ExitStatus::success : ExitStatus::infrastructure);
  }

 private:
  void examine(const char* topic, const std::function<std::string()>& examination,
               bool vital = true) {
    try {
      fmt::print("ok    {:10} {}\n", topic, examination());
    } catch (const std::exception& error) {
      fmt::print("{}  {:10} {}\n", vital ? "FAIL" : "note", topic, error.what());
      healthy_ = healthy_ && !vital;
    }
    std::fflush(stdout);
  }

  bool healthy_ = true;
};

const Registration<DoctorCommand> doctor_command(
    "doctor", "Say what is wrong with this host and how to fix it");

}  // namespace
}  // namespace ipuemu
