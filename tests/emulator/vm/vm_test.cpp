#include <gtest/gtest.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/input_files.h"
#include "base/private_dir.h"
#include "base/text.h"
#include "machine/server/device_server.h"
#include "vm/qemu/guest_ram.h"
#include "vm/qemu/qemu_arguments.h"
#include "vm/session/job.h"
#include "vm/session/kernel_watch.h"

namespace ipuemu {
namespace {

using protocol::encode;
using protocol::Kind;
using protocol::Malformed;

void tell(Job& job, Kind kind, std::string payload) {
  job.hear({1, kind, std::move(payload)}, [](Kind, const std::string&) {});
}

TEST(AgentProtocol, CarriesARequestInPiecesAndRefusesEveryTruncation) {
  const CaptureRequest request{.port = 2, .cycles = 20, .controls = {{"exposure", -7, 3}}};
  const std::string payload = encode(protocol::Capture{request, true, false});
  std::string received;
  std::optional<protocol::Message> message;
  for (const char byte : protocol::to_wire({9, Kind::capture, payload})) {
    ASSERT_FALSE(message);
    message = protocol::from_wire(received += byte);
  }
  ASSERT_TRUE(message);
  const auto copy = protocol::decode<protocol::Capture>(message->payload);
  EXPECT_EQ(copy.request.cycles, 20U);
  EXPECT_EQ(copy.request.controls.at(0).name, "exposure");
  EXPECT_EQ(copy.request.controls.at(0).value, -7);
  EXPECT_TRUE(copy.lockstep);

  for (size_t size = 0; size < payload.size(); ++size) {
    EXPECT_THROW(protocol::decode<protocol::Capture>(payload.substr(0, size)), Malformed);
  }
  std::string endless(12, '\xff');
  EXPECT_THROW(protocol::from_wire(endless), Malformed);
}

TEST(CaptureJob, GathersAFrameFromGuestRamAndNowhereElse) {
  constexpr uint64_t gib = 1 << 30;
  const GuestRam ram(4096);
  ASSERT_EQ(pwrite(ram.fd(), "low", 3, 0x5000), 3);
  ASSERT_EQ(pwrite(ram.fd(), "high", 4, 2 * gib), 4);
  const auto frame_from = [&](std::vector<protocol::PageRun> runs) {
    std::string pixels;
    const auto job = capture_job(ram, [&](auto&, auto&, std::span<const std::byte> bytes) {
      pixels.assign(reinterpret_cast<const char*>(bytes.data()), bytes.size());
    });
    tell(*job, Kind::pages, encode(protocol::BufferPages{0, std::move(runs)}));
    tell(*job, Kind::frame, encode(protocol::Frame{0, {.bytes_used = 7}}));
    return pixels;
  };
  EXPECT_EQ(frame_from({{4 * gib, 4}, {0x5000, 4096}}), "highlow");
  EXPECT_THROW(frame_from({{0x5000, 3}}), Malformed);
  for (const uint64_t outside : {2 * gib - 3, 3 * gib, 6 * gib - 3, ~uint64_t{0}}) {
    EXPECT_THROW(frame_from({{outside, 4096}}), Malformed) << outside;
  }
}

TEST(CopyOut, WritesOnlyInsideItsFolder) {
  const PrivateDir folder;
  fs::create_directory(folder / "out");
  const auto job = copy_out_job(folder / "out");
  for (const std::string& path :
       {std::string("../x"), std::string("a/../../x"), (folder / "x").string()}) {
    EXPECT_THROW(tell(*job, Kind::entry, encode(protocol::FileEntry{path, S_IFREG})), Malformed);
  }
  tell(*job, Kind::entry, encode(protocol::FileEntry{"..x", S_IFREG | S_ISUID | 0755}));
  tell(*job, Kind::data, "text");
  tell(*job, Kind::finished, encode(int32_t{0}));
  EXPECT_EQ(access((folder / "out/..x").c_str(), X_OK), 0);
  EXPECT_EQ(read_file(folder / "out/..x"), "text");
  EXPECT_EQ(fs::status(folder / "out/..x").permissions() & fs::perms::set_uid, fs::perms::none);
  EXPECT_FALSE(fs::exists(folder / "x"));
}

TEST(CopyOut, FollowsNoLinkOutOfItsFolderAndSparesInputs) {
  const PrivateDir folder;
  const Path out = folder / "out";
  fs::create_directories(out / "real");
  fs::create_directory(folder / "outside");
  write_file(folder / "outside/file", "mine");
  fs::create_directory_symlink("../outside", out / "away");
  fs::create_directory_symlink("real", out / "near");
  fs::create_symlink("../outside/file", out / "soft");
  fs::create_symlink("../outside/none", out / "dangling");
  fs::create_hard_link(folder / "outside/file", out / "hard");
  ASSERT_EQ(mkfifo((out / "pipe").c_str(), 0600), 0);
  write_file(out / "input", "mine");
  protect_input(out / "input");
  write_file(out / "unread", "mine");

  const std::string longest(255, 'x');
  const auto job = copy_out_job(out);
  for (const char* name : {"away/file", "near/file", "soft", "dangling", "hard", "pipe",
                           longest.c_str(), "input", "unread"}) {
    tell(*job, Kind::entry, encode(protocol::FileEntry{name, S_IFREG}));
    tell(*job, Kind::data, "guest's");
  }
  tell(*job, Kind::failure, encode(GuestFailure{"read", EIO}));

  for (const char* name : {"away/file", "real/file", "soft", "dangling", "hard", "pipe",
                           longest.c_str(), "input.new"}) {
    ASSERT_TRUE(fs::is_regular_file(fs::symlink_status(out / name))) << name;
    EXPECT_EQ(read_file(out / name), "guest's") << name;
  }
  for (const char* name : {"../outside/file", "input", "unread"})
    EXPECT_EQ(read_file(out / name), "mine") << name;
  EXPECT_FALSE(fs::exists(folder / "outside/none"));
}

TEST(KernelWatch, JoinsTheAgentsLogAndTheConsoleIntoOneCrashReport) {
  KernelWatch watch;
  watch.hear_log("<6>[    1.000000] probing\n<3>[    2.00");
  watch.hear_log("0001][    T7] it failed\n");
  watch.hear_console(
      "<3>[    2.000001] it failed\r\n<4>[    2.500000] WARNING: not a BUG: at all\r\n");
  EXPECT_FALSE(watch.crashed());
  watch.hear_console(
      "<1>[    3.000000] BUG: kernel NULL pointer dereference\r\n"
      "<4>[    3.000100] ---[ end trace 0 ]---\r\n"
      "<0>[    3.000200] ---[ end Kernel panic - not syncing ]---\r\n");
  EXPECT_TRUE(watch.crashed());
  EXPECT_TRUE(watch.halted());
  EXPECT_EQ(watch.crash_report(),
            "[    1.000000] probing\n"
            "[    2.000001] it failed\n"
            "[    2.500000] WARNING: not a BUG: at all\n"
            "[    3.000000] BUG: kernel NULL pointer dereference\n"
            "[    3.000100] ---[ end trace 0 ]---\n");
  EXPECT_EQ(watch.log().at(1).level, KernelLevel::error);
}

TEST(QemuArguments, KeepAPathAsText) {
  const Arguments arguments = device_arguments({{{0x15, 0}, true, R"(/a "b",c\d)"}}, "/e,f g");
  EXPECT_EQ(arguments.at(1), "file=/e,,f g");
  EXPECT_EQ(arguments.at(3),
            R"({"driver":"vfio-user-pci","addr":"15.0","multifunction":true,)"
            R"("x-msg-timeout":600000,"socket":{"type":"unix","path":"/a \"b\",c\\d"}})");
  EXPECT_THROW(kernel_command_line({.kernel_arguments = {std::string(2000, 'x')}}, false), Error);
}

}  // namespace
}  // namespace ipuemu
