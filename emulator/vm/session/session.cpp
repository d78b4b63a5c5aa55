#include "vm/session/session.h"

#include <algorithm>
#include <utility>

#include "base/log.h"
#include "base/private_dir.h"
#include "base/text.h"
#include "machine/server/device_server.h"
#include "vm/qemu/qemu_arguments.h"
#include "vm/session/guest.h"

namespace ipuemu {
namespace {

using protocol::Action;
using protocol::Kind;

/// The board as this kernel can drive it. V4L2 creates no subdevice nodes at all while it waits for
/// a lens that has no driver.
Board drivable(Board board, const BootKit& kit, const GuestOptions& guest) {
  const auto is_lens_driver = [](const Path& file) { return module_name(file) == "dw9714"; };
  if (kit.files.modules.contains("dw9714") ||
      std::any_of(guest.modules.begin(), guest.modules.end(), is_lens_driver)) {
    return board;
  }
  for (Camera& camera : board.cameras) camera.lens.reset();
  return board;
}

}  // namespace

uint32_t camera_port(const Board& board, const std::string& name) {
  if (board.cameras.empty()) throw bad_input("the board {} has no camera", board.name);
  return board.cameras[name.empty() ? 0 : index_of_name("camera", name, names_of(board.cameras))]
      .port;
}

class Session::Implementation {
 public:
  Implementation(const MachineOptions& machine, GuestOptions guest_options)
      : options(std::move(guest_options)), board(machine.board), pace(machine.pace), kit(options) {
    if (options.bare) return;
    const Path table = acpi_table(drivable(board, kit, options));
    devices.emplace(machine, directory.path());
    hardware = device_arguments(devices->endpoints(), table);
  }

  Guest& guest() {
    if (!running) throw failure("the guest has not been booted");
    return *running;
  }

  std::optional<Duration> limit() const { return options.gdb_socket ? std::nullopt : time_limit; }

  void check_on_hardware() {
    if (const auto cause = devices ? devices->failure() : std::nullopt) {
      throw failure("the emulated devices failed: {}", *cause);
    }
    if (periodic) periodic();
  }

  JobResult wait(JobId job, const std::string& activity) {
    guest().wait_until([&] { return guest().result(job).finished; }, limit(), activity);
    return guest().result(job);
  }

  JobId begin(Action action, const std::string& device = {}) {
    return guest().start(Kind::operate, protocol::encode(protocol::Operation{action, device}),
                         std::make_unique<Job>());
  }

  std::optional<GuestFailure> operate(Action action, const std::string& activity,
                                      const std::string& device = {}) {
    return wait(begin(action, device), activity).failure;
  }

  /// The agent knows cameras by their ports.
  std::string agents_name(const std::string& device) const {
    const bool is_camera = device != "ipu" && device != "isys" && device != "psys" &&
                           device.find('/') == std::string::npos;
    return is_camera ? fmt::format("port/{}", camera_port(board, device)) : device;
  }

  void require(const std::optional<GuestFailure>& refusal, const std::string& purpose) {
    if (!refusal) return;
    throw failure("the guest could not {}: {}\n{}", purpose, describe(*refusal),
                  trim(guest().kernel().recent_trouble()));
  }

  void load_drivers_at_boot() {
    log_debug("the guest's agent is ready");
    if (options.bare) return;
    require(operate(Action::load_drivers, "the guest loaded its drivers"), "load its drivers");
    log_debug("the guest has loaded its drivers");
  }

  GuestOptions options;
  Board board;
  Pace pace;
  BootKit kit;
  PrivateDir directory;
  std::optional<DeviceServer> devices;
  Arguments hardware;
  std::optional<Guest> running;
  std::optional<Duration> time_limit = std::chrono::minutes(2);
  std::function<void()> periodic;
};

Session::Session(const MachineOptions& machine, GuestOptions guest)
    : self_(std::make_unique<Implementation>(machine, std::move(guest))) {}

Session::~Session() = default;

DeviceServer& Session::devices() {
  if (!self_->devices) throw failure("a bare guest has no camera hardware");
  return *self_->devices;
}

const Path& Session::directory() const { return self_->directory.path(); }

void Session::set_time_limit(std::optional<Duration> limit) { self_->time_limit = limit; }

void Session::while_waiting(std::function<void()> task) { self_->periodic = std::move(task); }

void Session::boot() {
  self_->running.emplace(self_->kit, self_->options, self_->hardware, directory(),
                         [this] { self_->check_on_hardware(); });
  self_->guest().wait_for_agent(self_->limit());
  self_->load_drivers_at_boot();
}

void Session::reboot() {
  kernel_log();
  const JobId request = self_->begin(Action::reboot);
  self_->guest().wait_for_reboot(request, self_->limit());
  self_->require(self_->guest().result(request).failure, "reboot");
  self_->load_drivers_at_boot();
}

void Session::shut_down() {
  const JobId request = self_->begin(Action::power_off);
  self_->guest().wait_for_power_off(request, self_->limit());
  self_->require(self_->guest().result(request).failure, "power off");
}

JobId Session::start(const GuestCommand& command) {
  const JobId job = converse(command);
  if (!command.forward_input) self_->guest().send(job, Kind::end_of_data);
  return job;
}

JobId Session::start(const CaptureRequest& request, FrameHandler on_frame) {
  const protocol::Capture capture{request, self_->pace == Pace::lockstep, on_frame != nullptr};
  return self_->guest().start(Kind::capture, protocol::encode(capture),
                              capture_job(self_->guest().ram(), std::move(on_frame)));
}

JobId Session::converse(const GuestCommand& command) {
  return self_->guest().start(Kind::execute, protocol::encode(to_request(command)),
                              command_job(command));
}

void Session::tell(JobId job, std::string bytes) {
  self_->guest().send(job, Kind::data, std::move(bytes));
}

std::string Session::listen(JobId job) {
  JobResult& result = self_->guest().result(job);
  self_->guest().wait_until([&] { return !result.output.empty() || result.finished; },
                            self_->limit(), "waiting for a program in the guest");
  return std::exchange(result.output, {});
}

const GuestRam& Session::ram() { return self_->guest().ram(); }

JobResult Session::wait(JobId job) { return self_->wait(job, "waiting for the guest"); }

JobResult Session::wait_for_frames(JobId job, size_t count) {
  const JobResult& result = self_->guest().result(job);
  self_->guest().wait_until([&] { return result.finished || result.frames.size() >= count; },
                            self_->limit(), "waiting for frames");
  return result;
}

void Session::stop(JobId job) { self_->guest().send(job, Kind::stop); }

void Session::kill(JobId job) { self_->guest().send(job, Kind::kill); }

void Session::sleep(Duration duration) {
  const Clock::time_point end = Clock::now() + duration;
  self_->guest().wait_until([&] { return Clock::now() >= end; }, std::nullopt, "sleeping");
}

uint64_t Session::file_space() const { return (uint64_t{self_->options.memory_mib} << 20) * 2 / 5; }

void Session::copy_in(const Path& source, const std::string& guest_path) {
  const JobId job = self_->guest().start(Kind::receive_files, {}, copy_in_job(source, guest_path));
  if (const auto refusal = self_->wait(job, "copying files to the guest").failure) {
    throw bad_input("cannot copy {} to the guest: {}{}", source.string(), describe(*refusal),
                    refusal->error == ENOSPC ? "; give it more --memory" : "");
  }
}

void Session::copy_out(const std::string& guest_folder, const Path& destination) {
  make_output_dir(destination);
  const JobId job = self_->guest().start(Kind::send_files, guest_folder, copy_out_job(destination));
  if (const auto refusal = self_->wait(job, "copying files from the guest").failure) {
    throw failure("cannot copy {} from the guest: {}", guest_folder, describe(*refusal));
  }
}

std::optional<GuestFailure> Session::suspend() {
  const JobId job = self_->begin(Action::suspend);
  self_->guest().hold_messages_for(job);
  return self_->wait(job, "the guest suspended and resumed").failure;
}

std::optional<GuestFailure> Session::unload_drivers() {
  return self_->operate(Action::unload_drivers, "the guest unloaded its drivers");
}

std::optional<GuestFailure> Session::load_drivers() {
  return self_->operate(Action::load_drivers, "the guest loaded its drivers");
}

std::optional<GuestFailure> Session::unbind(const std::string& device) {
  return self_->operate(Action::unbind, "the guest unbound " + device, self_->agents_name(device));
}

std::optional<GuestFailure> Session::bind(const std::string& device) {
  return self_->operate(Action::bind, "the guest bound " + device, self_->agents_name(device));
}

GuestSurvey Session::survey() {
  const JobResult result = self_->wait(self_->begin(Action::survey), "listing the guest's modules");
  self_->require(result.failure, "list its modules");
  if (result.status != 0)
    throw failure("the guest could not list its modules: status {}", result.status);
  const auto found = protocol::decode<protocol::Survey>(result.output);
  GuestSurvey survey{{}, found.ipu_module, found.entities};
  for (const std::string& name : found.idle_modules) survey.modules[name] = ModuleState::loaded;
  for (const std::string& name : found.bound_modules) survey.modules[name] = ModuleState::bound;
  return survey;
}

std::string Session::firmware_path(const std::string& camera) {
  const JobId job = self_->begin(Action::firmware_path, self_->agents_name(camera));
  JobResult result = self_->wait(job, "looking for the camera");
  self_->require(result.failure, "find the camera");
  return std::move(result.output);
}

std::optional<GuestFailure> Session::release_hardware() {
  return self_->operate(Action::release_hardware, "the guest's last processes ended");
}

std::optional<GuestFailure> Session::settle() {
  return self_->operate(Action::settle, "the guest's devices settled");
}

const std::vector<KernelLine>& Session::kernel_log() {
  static const std::vector<KernelLine> nothing;
  if (!self_->running) return nothing;
  if (self_->guest().is_alive()) self_->operate(Action::flush_log, "reading the kernel's log");
  return self_->guest().kernel().log();
}

std::string Session::kernel_trouble() {
  kernel_log();
  return self_->guest().kernel().recent_trouble();
}

}  // namespace ipuemu
