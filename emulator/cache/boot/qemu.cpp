#include "cache/boot/qemu.h"

#include <unistd.h>

#include <array>

#include "base/error.h"
#include "base/log.h"
#include "base/paths.h"
#include "base/text.h"
#include "cache/debian/packages.h"
#include "cache/store/cache.h"

namespace ipuemu {
namespace {

using namespace std::chrono_literals;

bool has_vfio_user(const Path& program) {
  const Path entry = cache_entry("qemu-devices", file_stamp(program), [&](const Path& draft) {
    write_file(draft / "list", run_process({{program, "-device", "help"}}, 60s).output);
  });
  return read_file(entry / "list").find("\"vfio-user-pci\"") != std::string::npos;
}

Qemu unpacked_qemu(const PackageSet& set) {
  const Path tree = unpack_packages(set);
  constexpr const char* program = "usr/bin/qemu-system-x86_64";
  Command command{tree_program(tree, program)};
  // SDL needs PulseAudio's library, which looks for its private part by an absolute path.
  command.arguments.at(2) += ":" + (tree / "usr/lib/x86_64-linux-gnu/pulseaudio").string();
  command.arguments.insert(command.arguments.end(),
                           {"-L", tree / "usr/share/qemu", "-L", tree / "usr/share/seabios"});
  command.environment = {"QEMU_MODULE_DIR=" + (tree / "usr/lib/x86_64-linux-gnu/qemu").string()};
  return {tree / program, command};
}

}  // namespace

std::optional<Qemu> host_qemu() {
  const std::string chosen = setting("IPUEMU_QEMU");
  std::optional<Path> program = find_program(chosen.empty() ? "qemu-system-x86_64" : chosen);
  if (chosen.find('/') != std::string::npos && access(chosen.c_str(), X_OK) == 0) {
    program = fs::absolute(chosen);
  }
  if (program && has_vfio_user(*program)) return Qemu{*program, {{*program}}};
  if (chosen.empty()) return std::nullopt;
  throw failure(
      "IPUEMU_QEMU names {}, which {}", chosen,
      program ? "has no vfio-user-pci device; that needs QEMU 10.1 or later" : "is not a program");
}

Qemu find_qemu() {
  if (std::optional<Qemu> qemu = host_qemu()) return *qemu;
  return unpacked_qemu({"qemu", {"qemu-system-x86"}, true, {"ipxe-qemu", "adduser"}});
}

Qemu find_qemu_with_windows() {
  if (std::optional<Qemu> qemu = host_qemu()) return *qemu;
  return unpacked_qemu({"qemu-windows",
                        {"qemu-system-x86", "qemu-system-gui"},
                        true,
                        {"ipxe-qemu", "adduser", "mesa-libgallium", "adwaita-icon-theme",
                         "dconf-gsettings-backend"}});
}

std::optional<std::string> try_kvm(const Qemu& qemu, const Path& kernel) {
  Command command = qemu.command;
  command.arguments.insert(command.arguments.end(),
                           {"-machine", "q35", "-accel", "kvm", "-cpu", "host", "-m", "512",
                            "-nodefaults", "-no-user-config", "-display", "none", "-serial",
                            "stdio", "-kernel", kernel, "-append", "console=ttyS0 quiet"});
  Pipe said;
  command.output = command.errors = said.write_end.get();
  const Process process(command);
  said.write_end.close();

  // A kernel that gets as far as missing its root file system has run well.
  std::string text;
  std::array<char, 4096> chunk;
  pollfd output{said.read_end.get(), POLLIN, 0};
  const Clock::time_point deadline = Clock::now() + 15s;
  while (Clock::now() < deadline && wait_for_events({&output, 1}, deadline)) {
    const ssize_t size = read(output.fd, chunk.data(), chunk.size());
    if (size <= 0) return "QEMU ended: " + last_lines(text, 1);
    text.append(chunk.data(), static_cast<size_t>(size));
    if (text.find("Unable to mount root fs") != std::string::npos) return std::nullopt;
    if (text.find("KVM internal error") != std::string::npos ||
        text.find("KVM: entry failed") != std::string::npos) {
      return "it fails once a guest runs";
    }
  }
  return "a trial guest did not boot within 15 s";
}

std::optional<std::string> kvm_obstacle(const Qemu& qemu, const Path& kernel) {
  const std::string chosen = setting("IPUEMU_ACCEL");
  if (chosen == "kvm") return std::nullopt;
  if (chosen == "tcg") return "IPUEMU_ACCEL is tcg";
  if (!chosen.empty()) throw bad_input("IPUEMU_ACCEL must be kvm or tcg, not '{}'", chosen);
  if (access("/dev/kvm", R_OK | W_OK) != 0) return "/dev/kvm: " + last_error();

  const std::string recipe =
      file_stamp(qemu.program) + read_file("/proc/sys/kernel/random/boot_id");
  const Path entry = cache_entry("kvm-trial", recipe, [&](const Path& draft) {
    log_info("trying KVM");
    write_file(draft / "obstacle", try_kvm(qemu, kernel).value_or(""));
  });
  std::string obstacle = read_file(entry / "obstacle");
  if (obstacle.empty()) return std::nullopt;
  return obstacle;
}

}  // namespace ipuemu
