#pragma once

#include <memory>

#include "base/interrupt.h"
#include "cache/boot/guest_options.h"
#include "vm/session/jobs.h"
#include "vm/session/kernel_log.h"
#include "vm/session/survey.h"

namespace ipuemu {

struct Board;
struct MachineOptions;
class DeviceServer;
class GuestRam;

/// The port of the board's camera of this name; of its first camera if the name is empty.
uint32_t camera_port(const Board& board, const std::string& name);

/// The camera hardware, a QEMU that uses it, and the agent in that guest. One thread uses it.
///
/// Every call that waits throws an Error with the kernel's relevant lines: guest_crashed after an
/// oops, a panic or a report of corrupted memory, timed_out when the time limit passes, and
/// infrastructure if QEMU or the emulator fails. devices() and kernel_log() still work afterwards.
class Session {
 public:
  /// Starts the hardware, and fills the cache if need be.
  Session(const MachineOptions& machine, GuestOptions guest);
  /// Kills the guest.
  ~Session();

  DeviceServer& devices();
  /// The private folder with the sockets.
  const Path& directory() const;

  /// The limit for each later call that waits; none for no limit. It starts at two minutes.
  void set_time_limit(std::optional<Duration> limit);

  /// Called at least every 200 ms while a call waits. It must not use the Session, devices() aside.
  void while_waiting(std::function<void()> task);

  /// Returns once the guest has loaded the drivers for every device.
  void boot();
  void reboot();
  /// An orderly power-off, with the drivers' shutdown handlers.
  void shut_down();

  /// Jobs run side by side, but frames and output are handled only while some call waits.
  JobId start(const GuestCommand& command);
  JobId start(const CaptureRequest& request, FrameHandler on_frame = {});
  JobResult wait(JobId job);
  /// Waits until the capture has dequeued this many frames in all, or has ended.
  JobResult wait_for_frames(JobId job, size_t count);
  /// Lets a capture stream off and end as if it had all its frames.
  void stop(JobId job);
  /// SIGKILL. Like stop(), it does not wait.
  void kill(JobId job);
  void sleep(Duration duration);

  /// Starts a command whose standard input stays open for tell().
  JobId converse(const GuestCommand& command);
  void tell(JobId job, std::string bytes);
  /// Waits for more of such a command's output, and hands it over. Empty once it has ended.
  std::string listen(JobId job);
  const GuestRam& ram();

  JobResult run(const GuestCommand& command) { return wait(start(command)); }
  JobResult capture(const CaptureRequest& request, FrameHandler on_frame = {}) {
    return wait(start(request, std::move(on_frame)));
  }

  /// Roughly how many bytes of files the guest can hold. They live in its RAM.
  uint64_t file_space() const;
  /// Copies a file or folder to this path in the guest.
  void copy_in(const Path& source, const std::string& guest_path);
  /// Copies what a folder of the guest holds into `destination`.
  void copy_out(const std::string& guest_folder, const Path& destination);

  // These return the step that the guest's kernel refused, if it refused one.

  /// Suspends to idle, with every device's suspend and resume handlers, and wakes at once.
  std::optional<GuestFailure> suspend();
  /// Removes the modules that drive the IPU, with all that depend on them, or loads them again.
  std::optional<GuestFailure> unload_drivers();
  std::optional<GuestFailure> load_drivers();
  /// `device` is "ipu", "isys", "psys", a camera's name, or a path such as "pci/0000:00:15.0".
  std::optional<GuestFailure> unbind(const std::string& device);
  std::optional<GuestFailure> bind(const std::string& device);

  /// The guest's modules and nodes as they are now. It touches no device.
  GuestSurvey survey();

  /// The camera's path in ACPI, which is also libcamera's name for it.
  std::string firmware_path(const std::string& camera);

  /// Kills every process that commands have left behind. Fails with EPERM if the hardware will not
  /// become idle even so, because the user has turned runtime power management off.
  std::optional<GuestFailure> release_hardware();
  /// Waits until new devices have their drivers and the camera hardware is runtime-suspended. Fails
  /// with EBUSY if a device is still active after its autosuspend delay. Call it before
  /// audit_idle().
  std::optional<GuestFailure> settle();

  /// Every line since boot(), across reboots. Later calls return a longer list.
  const std::vector<KernelLine>& kernel_log();
  /// The last warnings and errors among them, to explain a failure.
  std::string kernel_trouble();

 private:
  class Implementation;
  std::unique_ptr<Implementation> self_;
};

}  // namespace ipuemu
