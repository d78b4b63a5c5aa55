#include "vm/session/live_control.h"

#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>

#include "base/error.h"
#include "base/numbers.h"
#include "base/private_dir.h"
#include "base/socket.h"
#include "base/text.h"
#include "camera/scene/stage.h"
#include "image/scene/scene_file.h"
#include "machine/hardware/fault_spec.h"
#include "machine/server/device_server.h"

namespace ipuemu {
namespace {

// A request is its words, each ended by a NUL. An answer is an exit status in one byte, then text.
constexpr const char* socket_name = "control.sock";
constexpr size_t longest_message = 1 << 20;

std::string read_to_end(const Fd& socket, Duration limit) {
  const Clock::time_point deadline = Clock::now() + limit;
  std::string text;
  std::array<char, 4096> chunk;
  pollfd readable{socket.get(), POLLIN, 0};
  while (text.size() < longest_message && wait_for_events({&readable, 1}, deadline)) {
    const ssize_t size = read(socket.get(), chunk.data(), chunk.size());
    if (size <= 0) return text;
    text.append(chunk.data(), static_cast<size_t>(size));
  }
  throw failure("the message on the control socket did not end");
}

}  // namespace

LiveControl::LiveControl(DeviceServer& devices, std::shared_ptr<Stage> stage, const Path& directory)
    : devices_(devices),
      stage_(std::move(stage)),
      socket_(directory / socket_name),
      listener_(listen_on(socket_)) {}

LiveControl::~LiveControl() { unlink(socket_.c_str()); }

void LiveControl::serve_waiting() {
  while (const Fd client{accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC)}) {
    std::string answer;
    try {
      answer = '\0' + execute(split(read_to_end(client, 2s), '\0'));
    } catch (const Error& error) {
      answer = static_cast<char>(error.status()) + std::string(error.what());
    }
    send(client.get(), answer.data(), answer.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
  }
}

std::string LiveControl::execute(const Arguments& words) {
  const auto is = [&](std::string_view name, size_t values) {
    return words.size() == values + 1 && words[0] == name;
  };
  std::string text;
  if (is("inject", 1)) {
    devices_.inject(parse_fault_spec(words[1]));
  } else if (is("clear", 0) || is("clear", 1)) {
    devices_.clear_faults(words.size() > 1 ? words[1] : "");
  } else if (is("faults", 0)) {
    for (const FaultStatus& fault : devices_.fault_status()) {
      text += fmt::format("{}: fired {} times in {} chances\n", to_string(fault.spec), fault.fired,
                          fault.chances);
    }
  } else if (is("probes", 0)) {
    for (const ProbeReading& probe : devices_.read_probes()) {
      text += fmt::format("{}{}{} = {}\n", probe.name, probe.device.empty() ? "" : " of ",
                          probe.device, probe.value);
    }
  } else if (is("scene", 1)) {
    const std::shared_ptr<const Scene> scene = load_scene(words[1]);
    devices_.run([&] { stage_->scene = scene; });
  } else {
    change_stage(words.size() == 2 ? words[0] : "", words.size() == 2 ? words[1] : "");
  }
  return text;
}

void LiveControl::change_stage(const std::string& setting, const std::string& value) {
  struct Setting {
    std::string_view name;
    SettingRange range;
    double& target;
  };
  for (const Setting& known :
       {Setting{"brightness", Light::brightness_range, stage_->light.brightness},
        {"temperature", Light::kelvin_range, stage_->light.kelvin},
        {"flicker", Light::mains_hz_range, stage_->light.mains_hz},
        {"distance", Stage::distance_range, stage_->distance}}) {
    if (known.name != setting) continue;
    const double number = parse_number(value, known.range.least, known.range.most);
    return devices_.run([&] { known.target = number; });
  }
  throw bad_input("the live commands are: {}", live_commands);
}

std::vector<Path> find_control_sockets() {
  std::vector<Path> sockets;
  for (const fs::directory_entry& folder : fs::directory_iterator(PrivateDir::parent())) {
    if (!folder.path().filename().native().starts_with(PrivateDir::prefix)) continue;
    const Path socket = folder.path() / socket_name;
    struct stat status{};
    if (lstat(socket.c_str(), &status) == 0 && status.st_uid == getuid()) sockets.push_back(socket);
  }
  return sockets;
}

std::string send_live_command(const Path& socket, const Arguments& words) {
  const Fd server = connect_to(socket);
  if (!server)
    throw bad_input("cannot use the control socket {}: {}", socket.string(), last_error());
  for (const std::string& word : words) write_all(server.get(), {word.c_str(), word.size() + 1});
  shutdown(server.get(), SHUT_WR);
  const std::string answer = read_to_end(server, std::chrono::minutes(2));
  if (answer.empty()) throw failure("the machine ended before it answered");
  if (answer[0] != 0) throw Error(static_cast<ExitStatus>(answer[0]), answer.substr(1));
  return answer.substr(1);
}

}  // namespace ipuemu
