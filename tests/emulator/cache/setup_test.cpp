#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <thread>

#include "cache/boot/module_info.h"
#include "cache/boot/qemu.h"
#include "cache/boot/tools.h"
#include "emulator/cache/own_cache.h"

namespace ipuemu {
namespace {

TEST_F(OwnCache, FillsAnEntryOnceForAllWhoWantIt) {
  std::atomic<int> fills = 0;
  const auto want = [&] {
    const Path entry = cache_entry("thing", "recipe", [&](const Path& draft) {
      ++fills;
      std::this_thread::sleep_for(std::chrono::milliseconds(100));
      write_file(draft / "file", "whole");
    });
    EXPECT_EQ(read_file(entry / "file"), "whole");
  };
  {
    const std::jthread other(want);
    want();
  }
  EXPECT_EQ(fills, 1);
  EXPECT_FALSE(find_cache_entry("thing", "another recipe"));
}

TEST_F(OwnCache, ForgetsWhatAKilledFillLeft) {
  if (fork() == 0) {
    cache_entry("thing", "recipe", [](const Path& draft) {
      write_file(draft / "half", "");
      raise(SIGKILL);
    });
  }
  wait(nullptr);
  EXPECT_FALSE(find_cache_entry("thing", "recipe"));
  EXPECT_TRUE(fs::is_empty(cache_entry("thing", "recipe", [](const Path&) {})));
}

TEST_F(OwnCache, TakesTheHostsQemuOnlyIfItShowsTheIpuAsItIs) {
  set("PATH", folder.path().string() + ":/bin");
  set("IPUEMU_QEMU", "");
  script("qemu-system-x86_64", "echo 'name \"vfio-pci\", bus PCI'");
  EXPECT_FALSE(host_qemu());
  script("qemu-system-x86_64", R"(echo 'name "vfio-user-pci", "class": 0')");
  std::string why_not;
  EXPECT_FALSE(host_qemu(&why_not));
  EXPECT_THAT(why_not, testing::HasSubstr("PCI class"));
  const Path recent = script("qemu-system-x86_64", R"(echo 'name "vfio-user-pci", "class": 1152')");
  EXPECT_EQ(host_qemu().value_or(Qemu{}).program, recent);

  set("IPUEMU_QEMU", script("old", "true"));
  EXPECT_TRUE(fails(ExitStatus::infrastructure, "10.1", [] { host_qemu(); }));
}

TEST_F(OwnCache, WithoutAptTakesTheHostsToolsOrSaysToImport) {
  set("PATH", folder.path());
  set("IPUEMU_OFFLINE", "");
  EXPECT_TRUE(fails(ExitStatus::infrastructure, "--import FILE", [] { tool("iasl", {}); }));
  script("iasl", "echo $1");
  EXPECT_EQ(run_checked(tool("iasl", {"ours"})), "ours\n");
}

TEST_F(OwnCache, TrustsKvmOnlyOnceAKernelHasRunUnderIt) {
  const auto obstacle = [&](const std::string& behaviour) {
    const Path program = script("qemu", behaviour);
    return try_kvm({program, {{program}}}, "kernel");
  };
  EXPECT_EQ(obstacle("echo 'KVM internal error. Suberror: 1' >&2; sleep 99"),
            "it fails once a guest runs");
  EXPECT_EQ(obstacle("echo 'failed to initialize kvm' >&2"),
            "QEMU ended: failed to initialize kvm");
  EXPECT_EQ(obstacle("echo 'Kernel panic - not syncing: VFS: Unable to mount root fs'; sleep 99"),
            std::nullopt);
}

TEST_F(OwnCache, RefusesALockFileOrAModuleThatIsNone) {
  write_file(folder / "lock", "# pins\r\nversion 1\r\nbusybox  1:1.37  trixie # why\r\n");
  EXPECT_EQ(read_lock_file(folder / "lock").at(0).suite, "trixie");
  write_file(folder / "lock", "version 2\nbusybox 1 trixie\n");
  EXPECT_THROW(read_lock_file(folder / "lock"), Error);

  write_file(folder / "x.ko", "\177ELF" + std::string(200, '\xff'));
  EXPECT_THROW(read_module_info(folder / "x.ko"), Error);
  EXPECT_FALSE(has_pvh_entry(read_file(folder / "x.ko")));
}

}  // namespace
}  // namespace ipuemu
