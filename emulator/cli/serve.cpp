#include <fcntl.h>
#include <fnmatch.h>
#include <sys/file.h>

#include <cstdio>

#include "base/error.h"
#include "base/json/quote.h"
#include "base/log.h"
#include "base/private_dir.h"
#include "base/text.h"
#include "cli/machine_arguments.h"
#include "cli/own_guest.h"
#include "machine/server/device_server.h"
#include "vm/qemu/qemu_arguments.h"
#include "vm/session/check_reporter.h"
#include "vm/session/live_control.h"

namespace ipuemu {
namespace {

/// Makes the user's folder ready for sockets. Those that a killed `serve` left there are removed.
/// The folder is this process's for as long as the result is open.
Fd claim_socket_folder(const Path& folder) {
  constexpr size_t longest = 90;  // A socket's whole path must fit 108 bytes.
  if (folder.native().size() > longest) {
    throw bad_input("--dir {}: a folder for sockets needs a path of at most {} bytes",
                    folder.string(), longest);
  }
  const bool is_new = !fs::exists(folder);
  make_output_dir(folder);
  if (is_new) fs::permissions(folder, fs::perms::owner_all);
  Fd lock(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!lock) throw bad_input("--dir {}: {}", folder.string(), last_error());
  if (flock(lock.get(), LOCK_EX | LOCK_NB) != 0) {
    throw bad_input("--dir {}: another `ipuemu serve` uses it", folder.string());
  }
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    const Path name = entry.path().filename();
    const bool is_ours =
        name == "control.sock" || fnmatch("[01][0-9a-f].[0-7].sock", name.c_str(), 0) == 0;
    if (is_ours && entry.is_socket()) fs::remove(entry);
  }
  return lock;
}

std::string json_array(const Arguments& words) {
  Arguments quoted;
  for (const std::string& word : words) quoted.push_back(json_string(word));
  return "[" + join(quoted, ",") + "]";
}

class ServeCommand : public Subcommand {
 public:
  void declare(Options& options) override {
    machine_.declare(options, false);
    options.integer("--memory", "The RAM in MiB that the arguments ask for (default 2048)",
                    memory_mib_, 256, 1 << 20);
    options.flag("--json", "Print the arguments in one line of JSON", json_);
    options.text("--dir", "DIR", "Keep the sockets here, so that the arguments never change",
                 folder_);
    lens_.declare(options);
  }

  int run() override {
    const MachineOptions machine = machine_.machine_options();
    std::optional<PrivateDir> private_folder;
    const Path folder = folder_.empty() ? private_folder.emplace().path() : fs::absolute(folder_);
    const Fd claim = private_folder ? Fd() : claim_socket_folder(folder);
    const Path table = lens_.acpi_table_for(machine.board);
    DeviceServer devices(machine, folder);
    CheckReporter checks(devices, machine_.waived_checks);
    checks.repeat_after(5s);
    LiveControl control(devices, machine.stage, folder);

    log_info("serving board {} until Ctrl-C; `ipuemu control --socket {}` changes it",
             machine.board.name, shell_quote(control.socket().string()));
    log_info("start a QEMU later than 10.1.0, or `ipuemu qemu --`, with these arguments:");
    print_arguments(devices, table, control);
    try {
      serve(devices, checks, control);
    } catch (const Interrupted&) {
      log_info("stopped");
    }
    log_info("{}", no_idle_checks);
    return checks.conclude(0);
  }

 private:
  void print_arguments(const DeviceServer& devices, const Path& table,
                       const LiveControl& control) const {
    Arguments arguments{
        "-machine", "q35,memory-backend=ram",
        "-m",       std::to_string(memory_mib_),
        "-object",  fmt::format("memory-backend-memfd,id=ram,size={}M,share=on", memory_mib_)};
    const Arguments hardware = device_arguments(devices.endpoints(), table);
    arguments.insert(arguments.end(), hardware.begin(), hardware.end());
    if (json_) {
      Arguments functions;
      for (const Endpoint& endpoint : devices.endpoints()) {
        functions.push_back(fmt::format(R"({{"address":"{:02x}.{}","socket":{}}})",
                                        endpoint.address.slot, endpoint.address.function,
                                        json_string(endpoint.socket)));
      }
      fmt::print(R"({{"version":1,"arguments":{},"acpi_table":{},"devices":[{}],"control":{}}}{})",
                 json_array(arguments), json_string(table), join(functions, ","),
                 json_string(control.socket()), '\n');
    } else {
      fmt::print("{}\n", shell_join(arguments));
    }
    std::fflush(stdout);
  }

  [[noreturn]] static void serve(DeviceServer& devices, CheckReporter& checks,
                                 LiveControl& control) {
    std::optional<std::string> reported;
    for (pollfd client{control.fd(), POLLIN, 0};;) {
      wait_for_events({&client, 1}, Clock::now() + 200ms);
      control.serve_waiting();
      checks.show_new();
      // A client that breaks the protocol is dropped, and the next may connect.
      const std::optional<std::string> cause = devices.failure();
      if (cause && std::exchange(reported, cause) != cause) log_error("{}", *cause);
      if (!fs::exists(devices.endpoints().at(0).socket))
        throw failure("the devices' sockets are gone");
    }
  }

  MachineArguments machine_;
  unsigned memory_mib_ = GuestOptions{}.memory_mib;
  bool json_ = false;
  std::string folder_;
  LensArgument lens_{true};
};

const Registration<ServeCommand> serve_command(
    "serve", "Run only the devices, and print the arguments for your own QEMU");

}  // namespace
}  // namespace ipuemu
