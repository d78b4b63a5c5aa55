// The manual page, from the commands' own declarations.

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "cli/program.h"

namespace ipuemu {
namespace {

constexpr const char* manual_description = R"(.SH SYNOPSIS
.B ipuemu
\fICOMMAND\fR [\fIOPTION\fR]...
.SH DESCRIPTION
Stock QEMU boots an unmodified Linux kernel, whose own drivers find the emulated IPU, its I2C buses
and its sensors, and stream pictures from them.
A driver or firmware that breaks one of the model's rules fails, and is told why.
The first run downloads QEMU, the kernel and the guest's programs from Debian into the cache.
That needs no root.
)";

constexpr const char* manual_ending = R"(.SH ENVIRONMENT
.TP
.B IPUEMU_CACHE
The cache, in place of $XDG_CACHE_HOME/ipuemu or \(ti/.cache/ipuemu.
.TP
.BR IPUEMU_MIRROR ", " IPUEMU_KEYRING
The Debian mirror, in place of the one in apt's sources, and the keys that must have signed it.
.TP
.B IPUEMU_SNAPSHOT
An archive of old Debian packages, for pinned versions that have left the mirror.
.TP
.B IPUEMU_OFFLINE
With 1, a download is an error.
.TP
.BR IPUEMU_QEMU ", " IPUEMU_ACCEL
The QEMU to use, and kvm or tcg.
.SH EXAMPLES
.EX
ipuemu capture \-\-scene photo.jpg \-\-frames 5 \-\-out frames
ipuemu driver checkout ipu7
ipuemu test \-\-tag smoke \-\-driver ipu7 \-\-out report
.EE
.SH FILES
These are under the installation's prefix, such as /usr.
.TP
.I share/doc/ipuemu
The full documentation. Start with README.md.
.TP
.I share/ipuemu
Boards, scenarios, their schemas, drivers and the guest's programs.
.TP
.IR include/ipuemu ", " lib/cmake/ipuemu
The firmware SDK and its CMake package.
)";

/// Text that roff prints as it is, on one input line.
std::string roff(std::string_view text) {
  std::string escaped = "\\&";
  for (const char c : text) {
    switch (c) {
      case '\\':
        escaped += "\\e";
        break;
      case '-':
        escaped += "\\-";
        break;
      case '`':
        escaped += "\\(ga";
        break;
      case '\n':
        escaped += ' ';
        break;
      case ']':
        escaped += "]\\:";
        break;  // A long pattern may break here.
      default:
        escaped += c;
    }
  }
  return escaped;
}

std::string option_heading(const Options::Option& option) {
  std::string value = fmt::format("\\fI{}\\fR", roff(option.value_name));
  if (!option.name.starts_with('-')) return value;
  if (option.optional_value) value = "[" + value + "]";
  return fmt::format("\\fB{}\\fR{}", roff(join(split(option.name, ','), ", ")),
                     option.value_name.empty() ? "" : " " + value);
}

void print_option(const Options::Option& option) {
  fmt::print(".TP\n{}{}\n{}\n", option_heading(option), option.repeats ? " ..." : "",
             roff(option.help));
}

/// Options under a heading, which several commands share, are described once.
class SharedOptions {
 public:
  void add(const Options::Option& option) {
    if (std::ranges::count(options_, option.name, &Options::Option::name) != 0) return;
    options_.push_back(option);
    if (std::ranges::count(groups_, option.group) == 0) groups_.push_back(option.group);
  }

  void print() const {
    for (const std::string& group : groups_) {
      fmt::print(".SS {} options\n", roff(group));
      for (const Options::Option& option : options_) {
        if (option.group == group) print_option(option);
      }
    }
  }

 private:
  std::vector<std::string> groups_;
  std::vector<Options::Option> options_;
};

void print_command(const SubcommandEntry& entry, SharedOptions& shared) {
  const std::unique_ptr<Subcommand> command = entry.make();
  Options options;
  command->declare(options);

  std::string usage = options.all().empty() ? "" : " [\\fIOPTION\\fR]...";
  for (const Options::Option& option : options.all()) {
    if (!option.required && option.name.starts_with('-')) continue;
    const std::string word = option_heading(option);
    usage += " " + (option.required ? word : "[" + word + "]") + (option.repeats ? "..." : "");
  }
  fmt::print(".SS {0}\n\\fBipuemu {0}\\fR{1}\n.PP\n{2}.\n", roff(entry.name), usage,
             roff(entry.summary));

  std::vector<std::string> shared_names;
  for (const Options::Option& option : options.all()) {
    if (option.group.empty()) {
      print_option(option);
    } else {
      shared.add(option);
      shared_names.push_back(option.name);
    }
  }
  if (shared_names.empty()) return;
  fmt::print(".PP\nSee OPTIONS for {}.\n", roff(join(shared_names, ", ")));
}

class ManualCommand : public Subcommand {
 public:
  void declare(Options& /*options*/) override {}

  int run() override {
    fmt::print(".TH IPUEMU 1 \"\" \"{}\"\n.nh\n.ad l\n.SH NAME\nipuemu \\- {}\n{}.SH COMMANDS\n",
               program_version(), program_summary, manual_description);
    SharedOptions shared;
    for (const SubcommandEntry& entry : subcommands()) print_command(entry, shared);
    fmt::print(".SH OPTIONS\n.SS Every command\n");
    Verbosity verbosity;
    Options common;
    verbosity.declare(common);
    for (const Options::Option& option : common.all()) print_option(option);
    shared.print();
    fmt::print(".SH EXIT STATUS\n{}\n{}", roff(exit_statuses), manual_ending);
    return 0;
  }
};

const Registration<ManualCommand> manual_command(
    "manual", "Print the manual page as roff, for `ipuemu manual | man -l -`");

}  // namespace
}  // namespace ipuemu
