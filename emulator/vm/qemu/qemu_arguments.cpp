#include "vm/qemu/qemu_arguments.h"

#include "base/error.h"
#include "base/text.h"
#include "cache/boot/qemu.h"
#include "cache/boot/tools.h"
#include "cache/store/cache.h"
#include "machine/board/acpi.h"

namespace ipuemu {

std::string qemu_escape(const std::string& text) {
  std::string escaped;
  for (const char c : text) escaped.append(c == ',' ? 2 : 1, c);
  return escaped;
}

Path acpi_table(const Board& board) {
  const std::string source = acpi_source(board);
  const Path entry = cache_entry("acpi", source, [&](const Path& draft) {
    write_file(draft / "ssdt.asl", source);
    Command iasl = tool("iasl", {"-p", "ssdt", "ssdt.asl"});
    iasl.directory = draft;
    run_checked(iasl);
  });
  return entry / "ssdt.aml";
}

Arguments device_arguments(const std::vector<Endpoint>& endpoints, const Path& table) {
  Arguments arguments{"-acpitable", "file=" + qemu_escape(table)};
  for (const Endpoint& endpoint : endpoints) {
    arguments.insert(arguments.end(), {"-device", qemu_device(endpoint)});
  }
  return arguments;
}

std::string kernel_command_line(const GuestOptions& guest, bool with_kvm) {
  std::vector<std::string> words{
      // How the host learns of trouble.
      "console=ttyS0,115200", "console_msg_format=syslog", "loglevel=5", "printk.time=1",
      "log_buf_len=1M", "no_console_suspend", "oops=panic", "panic=0", "unknown_nmi_panic",
      "panic_print=0x80",
      // A loaded host stalls the guest, which must not count as the guest's fault.
      "nowatchdog", "no_timer_check", "tsc=reliable", "rcupdate.rcu_cpu_stall_suppress=1",
      // What a throwaway guest can do without.
      "mitigations=off", "nokaslr", "ipv6.disable=1", "transparent_hugepage=never",
      "cryptomgr.notests", "audit=0", "lsm=capability", "i8042.nokbd", "i8042.noaux",
      "8250.nr_uarts=1", "reboot=pci"};
  if (!with_kvm) words.emplace_back("rcupdate.rcu_expedited=1");
  if (guest.iommu) words.emplace_back("intel_iommu=on");
  if (guest.memory_debugging)
    words.insert(words.end(), {"slub_debug=FZP", "kfence.sample_interval=20"});
  words.insert(words.end(), guest.kernel_arguments.begin(), guest.kernel_arguments.end());

  std::string line = join(words, " ");
  constexpr size_t longest = 2047;
  if (line.size() > longest) throw bad_input("the kernel's command line is over {} bytes", longest);
  return line;
}

}  // namespace ipuemu
