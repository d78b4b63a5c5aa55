// What the host can do to the guest's devices and power state.

#include <sys/reboot.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

#include "common/camera.h"
#include "init/hotplug.h"
#include "init/jobs.h"
#include "init/modules.h"
#include "init/survey.h"

namespace ipuemu::agent {
namespace {

using protocol::Action;

std::vector<std::string> devices_on(const std::string& bus) {
  const std::string folder = "/sys/bus/" + bus + "/devices/";
  std::vector<std::string> devices = list_folder(folder);
  for (std::string& device : devices) device.insert(0, folder);
  return devices;
}

/// The device's folder in sysfs.
std::string find_device(const std::string& name) {
  // Not by its class code, which some QEMUs lose.
  if (name == "ipu" && exists(protocol::ipu_in_sysfs)) return protocol::ipu_in_sysfs;
  if (name.starts_with("port/")) {
    const CameraRoute camera = find_camera(static_cast<uint32_t>(std::stoul(name.substr(5))));
    return real_path("/sys/class/video4linux/" + base_name(camera.sensor) + "/device");
  }
  if (const size_t slash = name.find('/'); slash != std::string::npos) {
    const std::string folder =
        "/sys/bus/" + name.substr(0, slash) + "/devices" + name.substr(slash);
    if (exists(folder)) return folder;
  } else {
    for (const std::string& device : devices_on("auxiliary")) {
      if (device.find("." + name + ".") != std::string::npos) return device;
    }
  }
  fail("find device", ENODEV, name);
}

/// An unbound sensor has left the media graph, so this file remembers its driver and its name.
std::string binding_note(std::string name) {
  std::replace(name.begin(), name.end(), '/', '-');
  return "/run/unbound-" + name;
}

void unbind(const std::string& name) {
  const std::string device = find_device(name);
  const std::string driver = real_path(device + "/driver");
  if (driver.empty()) fail("unbind", ENODEV, name + " has no driver");
  write_text(binding_note(name), driver + "\n" + base_name(device));
  write_text(driver + "/unbind", base_name(device));
}

void bind(const std::string& name) {
  const std::vector<std::string> note = split(read_text(binding_note(name)), '\n');
  if (note.size() == 2) {
    write_text(note[0] + "/bind", note[1]);
  } else {
    const std::string device = find_device(name);
    write_text(device + "/subsystem/drivers_probe", base_name(device));
    if (!exists(device + "/driver")) fail("bind", ENODEV, "no driver took " + name);
  }
  wait_for_devices();
}

void unload_drivers() {
  for (const std::string& name : Modules().matching(read_text(find_device("ipu") + "/modalias"))) {
    unload_module(name);
  }
}

void release_hardware() {
  kill(-1, SIGKILL);
  forget_listener();
  // A process lets go of its files before it becomes a zombie.
  const std::string self = std::to_string(getpid());
  for (const std::string& orphan : split(read_text("/proc/1/task/1/children"), ' ')) {
    const auto has_ended = [&] {
      const std::string status = read_text("/proc/" + orphan + "/stat");
      return status.empty() || status.find(") Z ") != std::string::npos;
    };
    while (orphan != self && !has_ended()) sleep_ms(2);
  }
  std::vector<std::string> devices = devices_on("auxiliary");
  for (const std::string& device : devices_on("i2c")) devices.push_back(device);
  if (!devices_on("auxiliary").empty()) devices.push_back(find_device("ipu"));
  for (const std::string& device : devices) {
    if (read_text(device + "/power/control") != "on") continue;
    fail("runtime suspend", EPERM, device + "/power/control is \"on\"");
  }
}

/// Waits for the camera hardware to suspend, without sitting out its autosuspend delays.
void settle() {
  wait_for_devices();
  std::vector<std::string> devices = devices_on("i2c");
  for (const std::string& device : devices_on("auxiliary")) devices.push_back(device);
  for (const std::string& device : devices_on("pci")) devices.push_back(device);
  std::erase_if(devices, [](const std::string& device) {
    const std::string status = read_text(device + "/power/runtime_status");
    const bool awake = status == "active" || status == "suspending" || status == "resuming";
    return !awake || read_text(device + "/power/control") != "auto";
  });

  std::vector<std::pair<std::string, std::string>> delays;
  // An I2C controller's PCI function waits for its platform device.
  std::vector<std::string> hurried = devices_on("platform");
  hurried.insert(hurried.end(), devices.begin(), devices.end());
  for (const std::string& device : hurried) {
    const std::string file = device + "/power/autosuspend_delay_ms";
    const std::string delay = read_text(file);
    if (delay.empty() || delay[0] == '-') continue;
    delays.emplace_back(file, delay);
    write_text(file, "0");
  }
  for (const uint64_t deadline = now_ms() + 2000; !devices.empty(); sleep_ms(5)) {
    const bool last_look = now_ms() >= deadline;
    if (last_look) wait_for_devices();  // On a loaded host, a handler may still be at work.
    std::erase_if(devices, [](const std::string& device) {
      return read_text(device + "/power/runtime_status") == "suspended";
    });
    if (last_look) break;
  }
  for (const auto& [file, delay] : delays) write_text(file, delay);
  if (!devices.empty()) fail("runtime suspend", EBUSY, base_name(devices.front()));
}

/// Nothing in QEMU wakes a guest from suspend-to-idle, so the kernel's test mode turns back at the
/// last step.
void suspend() {
  write_text("/sys/module/suspend/parameters/pm_test_delay", "0");
  write_text("/sys/power/pm_test", "platform");
  write_text("/sys/power/state", "freeze");
}

}  // namespace

void operate(const Link& host, const protocol::Operation& operation) {
  switch (operation.action) {
    case Action::load_drivers:
      return load_drivers();
    case Action::unload_drivers:
      return unload_drivers();
    case Action::unbind:
      return unbind(operation.device);
    case Action::bind:
      return bind(operation.device);
    case Action::firmware_path:
      return host.send(protocol::Kind::data,
                       read_text(find_device(operation.device) + "/firmware_node/path"));
    case Action::survey:
      return host.send(protocol::Kind::data, protocol::encode(survey()));
    case Action::release_hardware:
      return release_hardware();
    case Action::settle:
      return settle();
    case Action::suspend:
      return suspend();
    case Action::show_blocked_tasks:
      return write_text("/proc/sysrq-trigger", "w");
    case Action::reboot:
      reboot(RB_AUTOBOOT);
      fail("reboot", errno);
    case Action::power_off:
      reboot(RB_POWER_OFF);
      fail("power off", errno);
    case Action::flush_log:
      return;
  }
}

}  // namespace ipuemu::agent
