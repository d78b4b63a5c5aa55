#include "cache/boot/qemu.h"

#include <unistd.h>

#include <array>

#include "base/error.h"
#include "base/json/quote.h"
#include "base/log.h"
#include "base/paths.h"
#include "base/private_dir.h"
#include "base/text.h"
#include "cache/debian/packages.h"
#include "cache/store/cache.h"
#include "camera/scene/stage.h"

namespace ipuemu {
namespace {

using namespace std::chrono_literals;

/// What a stopped QEMU says of the IPU, on its monitor.
std::string ipu_as_seen_by(const Path& program) {
  const PrivateDir folder;
  const DeviceServer devices({load_board("lnl"), std::make_shared<Stage>()}, folder.path());
  Pipe commands;
  write_all(commands.write_end.get(),
            R"({"execute":"qmp_capabilities"}{"execute":"query-pci"}{"execute":"quit"})");
  const ProcessResult result =
      run_process({.arguments = {program, "-machine", "q35", "-nodefaults", "-no-user-config",
                                 "-display", "none", "-S", "-qmp", "stdio", "-device",
                                 qemu_device(devices.endpoints().at(0))},
                   .input = commands.read_end.get()},
                  60s);
  if (result.status != 0) throw failure("QEMU ended: {}", last_lines(result.errors, 1));
  return result.output;
}

std::string try_qemu(const Path& program) {
  constexpr unsigned multimedia_controller = 0x0480;
  if (run_process({{program, "-device", "help"}}, 60s).output.find("\"vfio-user-pci\"") ==
      std::string::npos) {
    return "has no vfio-user-pci device; that needs a QEMU later than 10.1.0";
  }
  const std::string ours = fmt::format("\"class\": {}", multimedia_controller);
  if (ipu_as_seen_by(program).find(ours) != std::string::npos) return {};
  return "hides a vfio-user device's PCI class, as QEMU 10.1.0 does; take a later one";
}

/// What is wrong with a QEMU of the host's; empty if nothing is.
std::string qemu_defect(const Path& program) {
  const auto fill = [&](const Path& draft) { write_file(draft / "defect", try_qemu(program)); };
  try {
    return read_file(cache_entry("qemu-trial", file_stamp(program), fill) / "defect");
  } catch (const Error& error) {
    return fmt::format("could not be tried: {}", error.what());  // So it is not remembered.
  }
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

std::string qemu_device(const Endpoint& endpoint) {
  // A firmware that is stopped in gdb holds a register access for longer than QEMU's usual 5 s.
  constexpr unsigned reply_limit_ms = 600'000;
  return fmt::format(R"({{"driver":"vfio-user-pci","addr":"{:02x}.{}",{}"x-msg-timeout":{},)"
                     R"("socket":{{"type":"unix","path":{}}}}})",
                     endpoint.address.slot, endpoint.address.function,
                     endpoint.multifunction ? R"("multifunction":true,)" : "", reply_limit_ms,
                     json_string(endpoint.socket));
}

std::optional<Qemu> host_qemu(std::string* why_not) {
  const std::string chosen = setting("IPUEMU_QEMU");
  std::optional<Path> program = find_program(chosen.empty() ? "qemu-system-x86_64" : chosen);
  if (chosen.find('/') != std::string::npos && access(chosen.c_str(), X_OK) == 0) {
    program = fs::absolute(chosen);
  }
  const std::string defect = program ? qemu_defect(*program) : "is not a program";
  if (defect.empty()) return Qemu{*program, {{*program}}};
  if (!chosen.empty()) throw failure("IPUEMU_QEMU names {}, which {}", chosen, defect);
  if (why_not != nullptr)
    *why_not = program ? program->string() + " " + defect : "the host has none";
  return std::nullopt;
}

Qemu debian_qemu() {
  return unpacked_qemu({"qemu", {"qemu-system-x86"}, true, {"ipxe-qemu", "adduser"}});
}

Qemu find_qemu() {
  if (std::optional<Qemu> qemu = host_qemu()) return *qemu;
  return debian_qemu();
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
