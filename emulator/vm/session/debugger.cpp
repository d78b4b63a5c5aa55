#include "vm/session/debugger.h"

#include <algorithm>
#include <set>

#include "base/error.h"
#include "base/process.h"
#include "base/text.h"
#include "vm/session/session.h"

namespace ipuemu {
namespace {

constexpr uint64_t kernel_text_start = 0xffffffff81000000;
constexpr uint64_t kernel_text_limit = uint64_t{1} << 28;

/// The guest chooses these words, and they end up in gdb commands and assembler source.
bool is_plain_word(const std::string& word) {
  return word.find_first_not_of(
             "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_.") == word.npos;
}

std::string gdb_quote(const Path& path) {
  std::string text = "\"";
  for (const char c : path.string()) {
    if (c == '"' || c == '\\') text += '\\';
    text += c;
  }
  return text + '"';
}

/// An ELF file with no more than the names of the kernel's functions, which backtraces need.
Path kernel_function_names(Session& session) {
  std::string source = ".section .text,\"ax\",@nobits\n";
  std::set<std::string> seen;
  uint64_t previous = 0;
  for (const std::string& line : split(session.run({{"cat", "/proc/kallsyms"}}).output, '\n')) {
    const std::vector<std::string> words = split(line, ' ');
    if (words.size() != 3 || (words[1] != "t" && words[1] != "T")) continue;
    const std::string& name = words[2];
    const uint64_t offset = std::strtoull(words[0].c_str(), nullptr, 16) - kernel_text_start;
    if (offset < previous || offset >= kernel_text_limit || !is_plain_word(name) ||
        name.starts_with("__pfx_") || !seen.insert(name).second) {
      continue;
    }
    source += fmt::format(".org {0:#x}\n.type \"{1}\",@function\n\"{1}\":\n", offset, name);
    previous = offset;
  }
  const Path file = session.directory() / "kernel-symbols";
  write_file(file.string() + ".s", source + ".skip 16\n");
  run_checked({{"as", "-o", file, file.string() + ".s"}});
  return file;
}

std::string module_commands(Session& session, const Module& module) {
  const JobResult listing = session.run(shell_command(
      fmt::format("cd /sys/module/{}/sections && grep -H . .text* .exit.text .data* .rodata* .bss",
                  shell_quote(module.name))));
  std::string sections;
  for (const std::string& line : split(listing.output, '\n')) {
    const std::vector<std::string> words = split(line, ':');
    if (words.size() != 2 || !std::ranges::all_of(words, is_plain_word)) continue;
    sections += fmt::format(" -s {} {}", words[0], words[1]);
  }
  if (sections.empty()) return fmt::format("echo The guest has not loaded {}.\\n\n", module.name);
  // The other sections, such as the freed init code, go where no pointer leads.
  std::string commands = fmt::format("add-symbol-file {} -o 0x8000000000000000{}\n",
                                     gdb_quote(module.symbols), sections);
  if (!module.sources.empty()) commands += fmt::format("directory {}\n", gdb_quote(module.sources));
  return commands;
}

}  // namespace

Path write_gdb_script(Session& session, const GuestKernel& kernel, const Path& socket) {
  std::string script = "set confirm off\nset architecture i386:x86-64\n";
  if (kernel.vmlinux.empty()) {
    script += fmt::format("symbol-file {} -o {:#x}\n", gdb_quote(kernel_function_names(session)),
                          kernel_text_start);
  } else {
    script += fmt::format("symbol-file {}\n", gdb_quote(kernel.vmlinux));
  }
  for (const Module& module : kernel.modules) script += module_commands(session, module);
  script += fmt::format("set confirm on\ntarget remote {}\n", socket.string());

  const Path file = session.directory() / "gdbinit";
  write_file(file, script);
  return file;
}

}  // namespace ipuemu
