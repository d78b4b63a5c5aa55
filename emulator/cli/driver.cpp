// The commands that work on a driver's source without booting it.

#include <unistd.h>

#include <algorithm>

#include "base/error.h"
#include "base/log.h"
#include "base/process.h"
#include "base/text.h"
#include "cache/modules/checkout.h"
#include "cache/modules/driver_builds.h"
#include "cache/modules/stock_source.h"
#include "cli/subcommand.h"
#include "machine/board/board.h"

namespace ipuemu {
namespace {

class DriverCommand : public Subcommand {
 public:
  void declare(Options& options) override {
    options.text("DIR", "DIR", "The driver's folder", folder_).required = true;
    options.text("--board", "NAME|FILE", "The board whose chip it drives (ptl)", board_);
    options.text("--kernel", "VERSION|IMAGE|BUILD_DIR", "The kernel that it is for",
                 options_.kernel);
    options.list("--patch", "NAME|FILE|DIR", "A patch or a series to apply", options_.patches);
  }

 protected:
  Board board() const { return load_board(board_); }
  std::string board_option() const {
    return board_ == "ptl" ? "" : " --board " + shell_quote(board_);
  }
  const std::string& folder() const { return folder_; }
  KernelOptions& kernel_options() { return options_; }

 private:
  std::string folder_;
  std::string board_ = "ptl";
  KernelOptions options_;
};

class Checkout : public DriverCommand {
  void declare(Options& options) override {
    DriverCommand::declare(options);
    options.text("--module", "NAME", "Another camera module, such as ov13b10 or ipu-bridge",
                 module_);
  }

  int run() override {
    const Board chosen = board();
    const KernelChoice kernel = choose_kernel(kernel_options().kernel);
    const PatchedTree patched = patch_tree(kernel, kernel_options());
    const ModuleSources sources = module_sources(
        patched,
        module_.empty() ? stock_profile(kernel_options().kernel, chosen).modules.front() : module_);
    log_notes(sources.notes);
    check_out(sources.files, kernel, folder());
    log_info("{} holds {}{} for kernel {}. Edit it, then: ipuemu test --tag smoke{} --driver {}",
             folder(), module_.empty() ? "" : module_ + " from ", sources.folder, kernel.release,
             board_option(), shell_quote(folder()));
    return 0;
  }

  std::string module_;
};

class Build : public DriverCommand {
  void declare(Options& options) override {
    DriverCommand::declare(options);
    options.list("--make-var", "NAME=VALUE", "A variable for make",
                 kernel_options().make_variables);
  }

  int run() override {
    kernel_options().drivers = {folder()};
    const KernelChoice kernel = choose_kernel(kernel_options().kernel);
    const bool is_patched = !kernel_options().patches.empty();
    const BuiltDrivers drivers =
        build_drivers(kernel, kernel_options(), board(),
                      is_patched ? boot_files(kernel.bootable()).modules : ModuleIndex());
    log_notes(drivers.notes);
    for (const Module& module : drivers.built.modules) fmt::print("{}\n", module.file.string());
    return 0;
  }
};

class Checkpatch : public Subcommand {
  void declare(Options& options) override {
    options.list("PATH", "PATH", "A patch, a source file, or a folder of them", paths_).required =
        true;
  }

  int run() override {
    Arguments sources;
    Arguments patches;
    const auto add = [&](const Path& file) {
      const bool is_source = file.extension() == ".c" || file.extension() == ".h";
      (is_source ? sources : patches).push_back(fs::absolute(file));
    };
    for (const Path path : paths_) {
      if (!fs::exists(path)) throw bad_input("there is no {}", path.string());
      if (!fs::is_directory(path)) {
        add(path);
        continue;
      }
      for (const auto& file : read_sources(path)) {
        const Path ending = Path(file.first).extension();
        if (ending == ".c" || ending == ".h" || ending == ".patch") add(path / file.first);
      }
    }
    const bool sources_pass = passes("--file", sources);
    return passes("--patch", patches) && sources_pass ? 0 : 1;
  }

  static bool passes(const char* kind, const Arguments& files) {
    if (files.empty()) return true;
    Arguments arguments{"perl",       source_tree(choose_kernel({})) / "scripts/checkpatch.pl",
                        "--no-tree",  "--strict",
                        "--quiet",    "--no-signoff",
                        "--showfile", kind};
    arguments.insert(arguments.end(), files.begin(), files.end());
    return Process({.arguments = arguments, .output = STDOUT_FILENO}).wait() == 0;
  }

  std::vector<std::string> paths_;
};

const Registration<Checkout> checkout_command(
    "driver checkout",
    "Write the source of the IPU's driver, or of another module, into a buildable folder");
const Registration<Build> build_command("driver build",
                                        "Build a module folder and print the .ko files");
const Registration<Checkpatch> checkpatch_command("driver checkpatch",
                                                  "Run the kernel's checkpatch");

}  // namespace
}  // namespace ipuemu
