#include <gmock/gmock.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>

#include "base/error.h"
#include "base/private_dir.h"
#include "vm/qemu/disk_machine.h"
#include "vm/session/serial_console.h"

namespace ipuemu {
namespace {

class DiskImageTest : public testing::Test {
 protected:
  DiskImage examine(const std::vector<std::pair<size_t, std::string>>& parts) const {
    std::string bytes(1 << 16, '\0');
    for (const auto& [offset, text] : parts) bytes.replace(offset, text.size(), text);
    write_file(folder / "disk", bytes);
    return examine_disk(folder / "disk");
  }

  const PrivateDir folder;
  const std::pair<size_t, std::string> boot_mark{510, "\x55\xaa"};
};

TEST_F(DiskImageTest, ChoosesTheFirmwareByThePartitionTable) {
  const auto type_of = [](size_t partition) { return 446 + 16 * partition + 4; };
  EXPECT_EQ(examine({boot_mark, {type_of(0), "\x83"}}).likely_firmware, BootFirmware::bios);
  EXPECT_EQ(examine({boot_mark, {type_of(0), "\xee"}}).likely_firmware, BootFirmware::uefi);
  EXPECT_EQ(examine({boot_mark, {type_of(3), "\xef"}}).likely_firmware, BootFirmware::uefi);
  EXPECT_FALSE(examine({boot_mark}).is_optical);
  EXPECT_TRUE(examine({{16 * 2048, "\1CD001"}}).is_optical);
  EXPECT_TRUE(examine({{0, "QFI\xfb"}}).may_boot);
  EXPECT_FALSE(examine({{1080, "\x53\xef"}}).may_boot) << "a bare ext4 file system";
}

TEST_F(DiskImageTest, SaysWhatToDoWithAFileThatIsNoDisk) {
  const auto refuses = [](const char* advice) {
    return testing::ThrowsMessage<Error>(testing::HasSubstr(advice));
  };
  EXPECT_THAT([&] { examine({{0, "\xfd"}, {1, "7zXZ"}}); }, refuses("unxz"));
  EXPECT_THAT([&] { examine({{0, "\x3a\xff\x26\xed"}}); }, refuses("simg2img"));
  EXPECT_THAT([&] { examine_disk(folder.path()); }, refuses("Is a directory"));
  EXPECT_THAT([&] { examine_disk(folder / "none"); }, refuses("No such file"));
  write_file(folder / "empty", "");
  EXPECT_THAT([&] { examine_disk(folder / "empty"); }, refuses("is empty"));
  ASSERT_EQ(mkfifo((folder / "pipe").c_str(), 0600), 0);
  EXPECT_THAT([&] { examine_disk(folder / "pipe"); }, refuses("cannot read"));
}

class SerialConsoleTest : public testing::Test {
 protected:
  SerialConsoleTest() {
    std::array<int, 2> ends{};
    socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data());
    guest = Fd(ends[0]);
    port = Fd(ends[1]);
    console.emplace(port.get(), keyboard.read_end.get(), screen.write_end.get());
  }

  static std::string waiting_in(const Fd& source) {
    std::array<char, 4096> chunk{};
    return {chunk.data(), static_cast<size_t>(read(source.get(), chunk.data(), chunk.size()))};
  }

  Fd guest;
  Fd port;
  Pipe keyboard;
  Pipe screen;
  std::optional<SerialConsole> console;
};

TEST_F(SerialConsoleTest, PassesBothWaysAndOutlastsItsInput) {
  write_all(keyboard.write_end.get(), "ls\3\n");
  keyboard.write_end.close();
  const std::string boot =
      "[  OK  ] Started\r\nBUG: only a word\r\n[    1.000000] no BUG: here\r\n";
  write_all(guest.get(), boot);
  int rounds = 0;
  const auto power_off_later = [&] {
    if (++rounds == 3) shutdown(guest.get(), SHUT_WR);
  };
  EXPECT_EQ(console->converse(power_off_later), SerialConsole::End::closed);
  EXPECT_EQ(rounds, 3);
  EXPECT_EQ(waiting_in(guest), "ls\3\n");
  EXPECT_EQ(waiting_in(screen.read_end), boot);
  EXPECT_EQ(console->crash(), "");
}

TEST_F(SerialConsoleTest, RemembersAnOopsBehindAPromptAndGoesOnUntilTheQuitKey) {
  write_all(guest.get(), "[root@pc ~]# [   12.500000] BUG: kernel NULL pointer dereference\r\n");
  EXPECT_EQ(console->converse([&] { write_all(keyboard.write_end.get(), "\x1d"); }),
            SerialConsole::End::quit_key);
  EXPECT_EQ(console->crash(), "BUG: kernel NULL pointer dereference");
}

TEST_F(SerialConsoleTest, EndsWithAPanicsLastLine) {
  write_all(guest.get(),
            "[    3.000000] Kernel panic - not syncing: no init\r\n"
            "[    3.000200] ---[ end Kernel panic - not syncing: no init ]---\r\n");
  EXPECT_EQ(console->converse([] {}), SerialConsole::End::panic);
  EXPECT_EQ(console->crash(), "Kernel panic - not syncing: no init");
}

}  // namespace
}  // namespace ipuemu
