// `shell --disk` and `serve`, with a disk whose boot sector is the whole guest. disk/ has the same
// with Debian.

#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <csignal>

#include "base/private_dir.h"
#include "guest/program.h"

namespace ipuemu {
namespace {

/// Prints the IPU's PCI ids and a digit that it counts up on the disk. It reboots after printing 0,
/// and otherwise powers off.
constexpr const char* counting_boot_sector = R"(
  .code16
  xor %ax, %ax
  mov %ax, %ds
  mov %ax, %es
  mov %dl, %bl                        # The BIOS's number for this disk
  mov $0x80002800, %eax               # 00:05.0
  mov $0xcf8, %dx
  out %eax, %dx
  mov $0xcfc, %dx
  in %dx, %eax
  mov %eax, %esi
  mov $0x3f8, %dx
  mov $8, %cx
1:rol $4, %esi
  mov %si, %di
  and $15, %di
  mov 0x7c00 + digits(%di), %al
  out %al, %dx
  loop 1b
  mov $'#, %al
  out %al, %dx
  mov 0x7c00 + count, %al
  out %al, %dx
2:mov $0x3fd, %dx                     # Wait until the UART is empty
  in %dx, %al
  test $0x40, %al
  jz 2b
  incb 0x7c00 + count
  mov %bl, %dl
  mov $0, %dh
  mov $0x7c00, %bx
  mov $1, %cx
  mov $0x0301, %ax                    # Write this sector back
  int $0x13
  cmpb $'1, 0x7c00 + count
  jne 3f
  mov $0xcf9, %dx
  mov $6, %al
  out %al, %dx
  jmp 4f
3:mov $0x604, %dx
  mov $0x2000, %ax
  out %ax, %dx
4:hlt
  jmp 4b
digits: .ascii "0123456789abcdef"
count: .ascii "0"
  .org 510
  .byte 0x55, 0xaa
  .org 1 << 20
)";

class OwnGuest : public testing::Test {
 protected:
  OwnGuest() {
    write_file(folder / "boot.s", counting_boot_sector);
    run_checked({{"as", "--32", "-o", folder / "boot.o", folder / "boot.s"}});
    run_checked({{"ld", "-melf_i386", "-Ttext=0", "-e0", "--oformat=binary", "-o", disk,
                  folder / "boot.o"}});
  }

  const PrivateDir folder;
  const Path disk = folder / "my disk,snapshot=off:1.img";
};

TEST_F(OwnGuest, ADiskBootsAndChangesOnlyOnRequest) {
  const std::string original = read_file(disk);
  const ProcessResult kept = run_ipuemu({"shell", "--disk", disk, "--share", folder.path()});
  EXPECT_EQ(kept.status, 0) << kept.errors;
  EXPECT_EQ(kept.output, "b05d8086#0b05d8086#1");
  EXPECT_TRUE(read_file(disk) == original);

  Arguments crowded{"shell",       "--network", "--share",
                    folder.path(), "--display", "vnc=unix:" + (folder / "vnc").string()};
  for (int disks = 0; disks < 6; ++disks) crowded.insert(crowded.end(), {"--disk", disk});
  EXPECT_EQ(run_ipuemu(crowded).output, kept.output) << "every device has a slot";

  const Arguments writing{"shell", "--disk", disk, "--write-disk", "--board", "lnl", "--disk-bus"};
  const auto boot_on = [&](const char* bus) {
    Arguments arguments = writing;
    arguments.emplace_back(bus);
    return run_ipuemu(arguments).output;
  };
  EXPECT_EQ(boot_on("sata"), "645d8086#0645d8086#1");
  EXPECT_EQ(boot_on("nvme"), "645d8086#2");
}

TEST_F(OwnGuest, OptionsThatCannotWorkAreRefused) {
  write_file(folder / "notes", "no disk");
  for (const auto& [arguments, cause] : std::vector<std::pair<Arguments, std::string>>{
           {{"shell", "--disk", disk, "--driver", "."}, "--driver does not go with --disk"},
           {{"shell", "--disk", disk, "--out", folder / "out"}, "use --share"},
           {{"shell", "--disk", disk, "--boot", "efi"}, "did you mean 'uefi'"},
           {{"shell", "--disk", folder / "notes"}, "no partition table"},
           {{"shell", "--write-disk"}, "--write-disk needs --disk"},
           {{"serve", "--dir", folder / std::string(90, 'x')}, "at most 90 bytes"}}) {
    const ProcessResult result = run_ipuemu(arguments);
    EXPECT_EQ(result.status, 2) << cause;
    EXPECT_THAT(result.errors, testing::HasSubstr(cause));
  }
  const ProcessResult result = run_ipuemu({"shell", "--disk", disk, "--display", "paper"});
  EXPECT_EQ(result.status, 125);
  EXPECT_THAT(result.errors, testing::HasSubstr("paper"));
}

TEST_F(OwnGuest, ServeOutlivesRebootsQemusAndItsOwnDeath) {
  const Arguments serve{"serve", "-q", "--json", "--dir", folder / "a \"b\",c"};
  std::string first_line;
  {
    BackgroundRun killed(ipuemu_command(serve));
    ASSERT_TRUE(killed.wait_for("\n"));
    first_line = killed.text();
    EXPECT_THAT(run_ipuemu(serve).errors, testing::HasSubstr("another `ipuemu serve` uses it"));
  }
  BackgroundRun server(ipuemu_command(serve));
  ASSERT_TRUE(server.wait_for("\n"));
  ASSERT_EQ(server.text(), first_line);

  const nlohmann::json printed = nlohmann::json::parse(first_line);
  EXPECT_EQ(printed.at("devices").at(0).at("address"), "05.0");
  fs::rename(disk, folder / "disk");
  Arguments qemu{"qemu", "--", "-display", "none", "-serial", "stdio", "-hda", folder / "disk"};
  for (const std::string word : printed.at("arguments")) qemu.push_back(word);
  EXPECT_EQ(run_ipuemu(qemu).output, "b05d8086#0b05d8086#1");
  EXPECT_EQ(run_ipuemu(qemu).output, "b05d8086#2");
  EXPECT_EQ(run_ipuemu({"control", "--socket", printed.at("control"), "probes"}).status, 0);

  std::replace(qemu.begin(), qemu.end(), std::string("q35,memory-backend=ram"), std::string("q35"));
  run_ipuemu(qemu);
  EXPECT_TRUE(server.wait_for("QEMU does not share the guest's RAM"));

  server.process().signal(SIGINT);
  EXPECT_EQ(server.finish(), 0) << server.text();
  EXPECT_TRUE(fs::is_empty(serve.back()));
}

}  // namespace
}  // namespace ipuemu
