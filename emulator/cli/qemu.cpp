#include "cache/boot/qemu.h"

#include <unistd.h>

#include <csignal>
#include <cstdlib>

#include "base/error.h"
#include "cache/debian/packages.h"
#include "cli/subcommand.h"

namespace ipuemu {
namespace {

class QemuCommand : public Subcommand {
 public:
  void declare(Options& options) override {
    options.flag("--windows", "Take a QEMU that has the sdl and gtk displays", windows_);
    options.list("arguments", "WORD", "After --, QEMU's arguments", arguments_).required = true;
  }

  /// QEMU takes this process over, so that it has the terminal and its signals.
  int run() override {
    Command command = (windows_ ? find_qemu_with_windows() : find_qemu()).command;
    if (!host_qemu()) {
      // The network card that QEMU adds by default wants its boot ROM.
      const Path roms = unpack_packages({"network-roms", {"ipxe-qemu"}}) / "usr/share/qemu";
      command.arguments.insert(command.arguments.end(), {"-L", roms});
    }
    command.arguments.insert(command.arguments.end(), arguments_.begin(), arguments_.end());
    for (std::string& setting : command.environment) putenv(setting.data());
    std::vector<char*> words;
    for (std::string& word : command.arguments) words.push_back(word.data());
    words.push_back(nullptr);
    std::signal(SIGPIPE, SIG_DFL);
    execv(words[0], words.data());
    throw failure("cannot start {}: {}", words[0], last_error());
  }

 private:
  bool windows_ = false;
  Arguments arguments_;
};

const Registration<QemuCommand> qemu_command(
    "qemu", "Run the QEMU that ipuemu uses, for `serve` on a host whose own is too old");

}  // namespace
}  // namespace ipuemu
