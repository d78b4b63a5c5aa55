// A whole Debian system, from tools/debian-disk, records from the camera with GStreamer.

#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <array>
#include <csignal>

#include "base/paths.h"
#include "base/private_dir.h"
#include "guest/program.h"

namespace ipuemu {
namespace {

constexpr size_t width = 640;
constexpr size_t height = 480;
constexpr size_t frames = 20;

/// No modprobe: udev must have loaded every driver.
constexpr const char* record_script = R"(set -ex
systemctl is-system-running --wait
udevadm settle
if test -d /sys/firmware/efi; then echo uefi; else echo bios; fi >/mnt/firmware
gst-launch-1.0 -q libcamerasrc ! video/x-raw,width=640,height=480 ! videoconvert \
  ! video/x-raw,format=RGB ! identity eos-after=21 ! filesink location=/mnt/film.rgb
)";

/// Red and green above blue and white, as BT.601 video, so that any centred crop has all four.
std::string quadrants_video() {
  constexpr std::array<std::array<uint8_t, 4>, 3> planes{
      {{81, 145, 41, 235}, {90, 54, 240, 128}, {240, 34, 110, 128}}};
  std::string video = "YUV4MPEG2 W640 H480 F30:1 Ip C444\nFRAME\n";
  for (const auto& plane : planes) {
    for (size_t at = 0; at < width * height; ++at) {
      video += static_cast<char>(plane[at / width / (height / 2) * 2 + at % width / (width / 2)]);
    }
  }
  return video;
}

/// A user at the guest's serial port.
class Terminal {
 public:
  explicit Terminal(const Arguments& arguments) : run_(with_keyboard(arguments)) {}

  /// Waits for the text, and forgets it with all that came before.
  testing::AssertionResult sees(const std::string& expected) {
    // A boot on a loaded host outlasts one wait.
    for (int waits = 0; waits < 5; ++waits) {
      if (!run_.wait_for(expected)) continue;
      run_.forget_through(expected);
      return testing::AssertionSuccess();
    }
    return testing::AssertionFailure() << "no '" << expected << "' in:\n" << run_.text();
  }
  void type(const std::string& line) const { write_all(keys_.write_end.get(), line + "\n"); }
  BackgroundRun& run() { return run_; }

 private:
  Command with_keyboard(const Arguments& arguments) const {
    Command command = ipuemu_command(arguments);
    command.input = keys_.read_end.get();
    return command;
  }

  Pipe keys_;
  BackgroundRun run_;
};

class DebianDisk : public testing::Test {
 protected:
  DebianDisk() {
    write_file(folder / "record.sh", record_script);
    write_file(scene, quadrants_video());
  }

  void boot_and_record(Terminal& terminal, const std::string& firmware) const {
    fs::remove(folder / "film.rgb");
    ASSERT_TRUE(terminal.sees("root@debian:~#"));
    terminal.type(
        "mount -t 9p share /mnt && sh /mnt/record.sh >/mnt/log 2>&1; echo ended $((6 * 7))");
    ASSERT_TRUE(terminal.sees("ended 42"));
    SCOPED_TRACE(read_file(folder / "log"));
    ASSERT_TRUE(fs::exists(folder / "film.rgb"));
    EXPECT_EQ(read_file(folder / "firmware"), firmware + "\n");

    constexpr size_t frame_size = 3 * width * height;
    const std::string film = read_file(folder / "film.rgb");
    ASSERT_EQ(film.size(), frames * frame_size);
    const std::string last = film.substr(film.size() - frame_size);
    EXPECT_TRUE(last != film.substr(film.size() - 2 * frame_size, frame_size)) << "no noise";
    for (size_t quadrant = 0; quadrant < 3; ++quadrant) {
      const size_t x = width / 4 + quadrant % 2 * width / 2;
      const size_t y = height / 4 + quadrant / 2 * height / 2;
      const auto level = [&](size_t colour) {
        return static_cast<uint8_t>(last[3 * (y * width + x) + colour % 3]);
      };
      EXPECT_GT(level(quadrant), std::max(level(quadrant + 1), level(quadrant + 2)) + 20)
          << quadrant;
    }
  }

  const PrivateDir folder;
  const Path scene = folder / "quadrants.y4m";
  const Path image = program_path().parent_path() / "debian.img";
};

TEST_F(DebianDisk, RecordsUnderShellByUefi) {
  const fs::file_time_type made = fs::last_write_time(image);
  Terminal terminal({"shell", "--disk", image, "--scene", scene, "--share", folder.path()});
  ASSERT_NO_FATAL_FAILURE(boot_and_record(terminal, "uefi"));
  terminal.type("poweroff");
  EXPECT_EQ(terminal.run().finish(), 0) << terminal.run().text();
  EXPECT_TRUE(fs::last_write_time(image) == made);
}

TEST_F(DebianDisk, RecordsUnderServeByBiosAfterAPowerCutAndAReboot) {
  BackgroundRun server(
      ipuemu_command({"serve", "-q", "--json", "--board", "lnl", "--scene", scene}));
  ASSERT_TRUE(server.wait_for("\n"));
  Arguments qemu = nlohmann::json::parse(server.text()).at("arguments");
  qemu.insert(qemu.begin(), {"qemu", "--"});
  qemu.insert(
      qemu.end(),
      {"-nodefaults", "-display", "none", "-serial", "stdio", "-snapshot", "-hda", image, "-virtfs",
       "local,mount_tag=share,security_model=none,path=" + folder.path().string()});
  {
    Terminal cut_off(qemu);
    ASSERT_TRUE(cut_off.sees("root@debian:~#"));
    cut_off.type("udevadm settle; gst-launch-1.0 -v libcamerasrc ! fakesink silent=false");
    ASSERT_TRUE(cut_off.sees("last-message = chain"));
  }
  Terminal terminal(qemu);
  ASSERT_NO_FATAL_FAILURE(boot_and_record(terminal, "bios"));
  terminal.type("reboot");
  ASSERT_TRUE(terminal.sees("Restarting system"));
  ASSERT_NO_FATAL_FAILURE(boot_and_record(terminal, "bios"));
  terminal.type("poweroff");
  EXPECT_EQ(terminal.run().finish(), 0) << terminal.run().text();
  server.process().signal(SIGINT);
  EXPECT_EQ(server.finish(), 0) << server.text();
}

}  // namespace
}  // namespace ipuemu
