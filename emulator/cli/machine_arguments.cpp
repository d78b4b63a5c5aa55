#include "cli/machine_arguments.h"

#include <algorithm>

#include "base/error.h"
#include "base/log.h"
#include "base/text.h"
#include "cache/modules/changes.h"
#include "camera/scene/stage.h"
#include "cli/program.h"
#include "image/scene/scene_file.h"
#include "machine/firmware/choice.h"
#include "machine/firmware/container_file.h"
#include "machine/hardware/fault_spec.h"
#include "machine/server/device_server.h"

namespace ipuemu {
namespace {

Options::Parser setting_in(SettingRange range, std::optional<double>& target) {
  return [range, &target](const std::string& text) {
    target = parse_number(text, range.least, range.most);
  };
}

void declare_hardware(MachineArguments& to, Options& options) {
  options.text("--board", "NAME|FILE", "See `ipuemu list boards` (default ptl)", to.board);
  options.text("--scene", "NAME|FILE",
               "See `ipuemu list scenes`, or a PNG, JPEG, Y4M or folder (default chart)", to.scene);
  options.add("--brightness", "X", "The light's strength, linear (default 1)",
              setting_in(Light::brightness_range, to.brightness));
  options.add("--temperature", "KELVIN", "The light's colour temperature (default 6500)",
              setting_in(Light::kelvin_range, to.temperature));
  options.add("--flicker", "HZ", "The mains frequency of the light (default 0, steady)",
              setting_in(Light::mains_hz_range, to.flicker));
  options.add("--distance", "METRES", "How far away the scene is, for focus (default 1000)",
              setting_in(Stage::distance_range, to.distance));
  options.integer("--seed", "Decides noise and random faults (default 0)", to.seed, 0, UINT64_MAX);
  options.choice("--pace", {"realtime", "lockstep"},
                 "Frames follow the clock, or wait for the guest's buffers (default realtime)",
                 to.pace);
  options.list("--fault", "SPEC",
               "NAME[,device=D][,nth=N][,frame=N][,after=1.5s][,probability=P][,times=N|always]"
               "[,value=V]; see `ipuemu list faults`",
               to.faults);
  options.list("--waive", "CHECK", "Let this check fail; see `ipuemu list checks`",
               to.waived_checks);
  options
      .text("--trace", "FILE",
            "Write registers, firmware messages and I2C by name (*.json is for Perfetto)", to.trace)
      .writes = true;
  options
      .text("--record", "FILE", "Save all that the guest does, for `ipuemu replay`", to.recording)
      .writes = true;
  options.list("--firmware", "LIB",
               "Run your own ISYS or PSYS firmware: a library, or a container from `firmware pack`",
               to.firmware);
  options.flag("--firmware-gdb", "Wait for a debugger to attach to that firmware",
               to.debug_firmware);
}

void declare_guest(MachineArguments& to, Options& options) {
  options.text("--kernel", "VERSION|IMAGE|BUILD_DIR", "Boot another kernel", to.kernel);
  options.list("--driver", "DIR",
               "Build these modules, or take .ko files, in place of the stock ones", to.drivers);
  options.list("--make-var", "NAME=VALUE", "A make variable for --driver", to.make_variables);
  options.list("--patch", "NAME|FILE|DIR|-",
               "Apply a built-in fix, a diff, a mailbox or a series to the camera modules",
               to.patches);
  options.text("--profile", "NAME|FILE",
               "What is known of the IPU's driver (default: by the driver that binds)", to.profile);
  options.list("--append", "ARGUMENT", "Add to the kernel's command line",
               to.guest.kernel_arguments);
  options.integer("--vcpus", "The guest's processors (default 1)", to.guest.vcpus, 1, 64);
  options.integer("--memory", "The guest's RAM in MiB (default 2048)", to.guest.memory_mib, 256,
                  65536);
  options.flag("--iommu", "Give the guest an Intel IOMMU", to.guest.iommu);
  options.flag("--debug-memory", "Turn on SLUB poisoning and KFENCE", to.guest.memory_debugging);
  options.flag("--no-firmware", "Leave Intel's firmware files out", to.guest.hide_firmware);
  options.text("--container", "FILE", "Give the driver this file, unchecked, in place of Intel's",
               to.container);
}

void require_known_checks(const std::vector<std::string>& names,
                          const FirmwareLibraries& libraries) {
  if (names.empty()) return;
  std::vector<std::string> known = names_of(machine_catalog().checks);
  for (const auto& library : libraries) {
    const IpufwFirmware& firmware = library->firmware();
    for (const IpufwDeclaration& one :
         std::span(firmware.declarations, firmware.declaration_count)) {
      if (one.kind == ipufw_declare_check) known.emplace_back(one.name);
    }
  }
  for (const std::string& name : names) {
    if (std::find(known.begin(), known.end(), name) == known.end()) {
      throw bad_input("--waive: {}", unknown_name("check", name, known));
    }
  }
}

}  // namespace

void MachineArguments::declare(Options& options, bool with_guest) {
  const size_t first = options.all().size();
  declare_hardware(*this, options);
  if (with_guest) declare_guest(*this, options);
  for (Options::Option& option : std::span(options.all()).subspan(first)) {
    option.group = "Machine";
    option.parse = [this, original = option](const std::string& value) {
      original.parse(value);
      given.push_back(original.name);
      if (!original.value_name.empty()) given.push_back(value);
    };
  }
}

void MachineArguments::choose_board() {
  if (!board.empty() || guest.bare || (drivers.empty() && patches.empty())) return;
  board = board_for_changes(kernel_options());
  if (board != "ptl") log_info("using board {}, which has a use for your changes", board);
}

MachineOptions MachineArguments::machine_options() const {
  MachineOptions options;
  options.board = load_board(board.empty() ? "ptl" : board);
  options.stage =
      std::make_shared<Stage>(load_scene(scene.empty() ? std::string(default_scene) : scene));
  Light& light = options.stage->light;
  light.brightness = brightness.value_or(light.brightness);
  light.kelvin = temperature.value_or(light.kelvin);
  light.mains_hz = flicker.value_or(light.mains_hz);
  options.stage->distance = distance.value_or(options.stage->distance);
  options.seed = Seed{seed.value_or(0)};
  options.pace = pace == "lockstep" ? Pace::lockstep : Pace::realtime;
  for (const std::string& spec : faults) options.faults.push_back(parse_fault_spec(spec));
  options.trace_file = trace;
  options.recording = recording;
  options.firmware = load_firmware(firmware, debug_firmware);
  if (debug_firmware && options.firmware.empty())
    throw bad_input("--firmware-gdb needs --firmware");
  require_known_checks(waived_checks, options.firmware);
  return options;
}

KernelOptions MachineArguments::kernel_options() const {
  return {.kernel = kernel,
          .drivers = {drivers.begin(), drivers.end()},
          .make_variables = make_variables,
          .patches = patches,
          .profile = profile,
          .fixes = fixes};
}

GuestOptions MachineArguments::plain_guest(const Board& chosen_board) const {
  GuestOptions options = guest;
  options.tested.ipuemu = split(program_version(), ' ').back();
  const std::optional<Path> file = container.empty() ? container_among(firmware) : Path(container);
  if (file && !guest.hide_firmware) {
    read_file(*file, largest_container_file);  // An unreadable one is refused before any set-up.
    options.container = {container_name_for(chosen_board.chip), *file};
    options.kernel_arguments.emplace_back("firmware_class.path=/etc/firmware");
  }
  return options;
}

GuestOptions MachineArguments::guest_options(const Board& chosen_board) const {
  GuestOptions options = plain_guest(chosen_board);
  prepare_kernel(kernel_options(), chosen_board, options);
  return options;
}

void require_use_of_changes(const Board& board, const GuestOptions& prepared) {
  if (prepared.bare || uses_changes(board, prepared)) return;
  std::vector<std::string> changed;
  for (const TestedModule& module : prepared.tested.modules) {
    if (module.changed) changed.push_back(module.name);
  }
  throw bad_input(
      "the board {} uses none of the changed modules ({}); leave out --board to get one that does",
      board.name, join(changed, ", "));
}

}  // namespace ipuemu
