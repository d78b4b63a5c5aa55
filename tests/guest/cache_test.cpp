#include <gmock/gmock.h>

#include "base/paths.h"
#include "base/text.h"
#include "cache/boot/qemu.h"
#include "emulator/cache/own_cache.h"
#include "guest/program.h"

namespace ipuemu {
namespace {

using testing::HasSubstr;
using testing::Not;

/// The user's cache, exported and then imported under an awkward path.
class ImportedCache : public OwnCache {
 protected:
  static void SetUpTestSuite() { users_cache = cache_dir(); }

  ImportedCache() {
    Command exporter = ipuemu_command({"setup", "--export", folder / "cache.tar.zst"});
    exporter.environment.push_back("IPUEMU_CACHE=" + users_cache.string());
    run_checked(exporter);
    set("IPUEMU_OFFLINE", "1");
    set("IPUEMU_ACCEL", "tcg");
    EXPECT_THAT(said({"setup", "--import", folder / "cache.tar.zst"}), Not(HasSubstr("warning")));
  }

  static std::string said(const Arguments& arguments, int status = 0) {
    const ProcessResult result = run_ipuemu(arguments);
    EXPECT_EQ(result.status, status) << result.errors;
    return result.output + result.errors;
  }

  inline static Path users_cache;
};

TEST_F(ImportedCache, KeepsWhatARunNeedsWhenPruned) {
  const Path old = cache_dir() / "linux-6.1-0123456789ab";
  for (const Path& made :
       {old, cache_dir() / "linux-6.2-0123456789ab", cache_dir() / "debs", cache_dir() / "mine"}) {
    fs::create_directory(made);
  }
  for (const Path& entry : fs::directory_iterator(cache_dir())) {
    if (entry.filename() == "linux-6.2-0123456789ab") continue;
    fs::last_write_time(entry, fs::file_time_type::clock::now() - std::chrono::days(40));
  }
  EXPECT_THAT(said({"cache", "list"}), testing::ContainsRegex("40  qemu-[0-9a-f]+ +keeps it"));
  EXPECT_THAT(said({"cache", "prune", "--all", "--dry-run"}), HasSubstr("would be freed"));
  EXPECT_EQ(said({"cache", "prune"}),
            "     0  debs\n     0  linux-6.1-0123456789ab\n     0  MB freed\n");
  EXPECT_FALSE(fs::exists(old));
  EXPECT_THAT(said({"capture", "--via", "hal", "--board", "lnl", "--pace", "lockstep", "--out",
                    folder / "frames"}),
              HasSubstr("captured 1 frame"));

  {
    BackgroundRun server(ipuemu_command({"serve"}));
    ASSERT_TRUE(server.wait_for("-acpitable"));
    EXPECT_THAT(said({"cache", "prune"}, 125), HasSubstr("another ipuemu is using"));
  }
  said({"cache", "prune", "--all"});
  EXPECT_EQ(std::vector<Path>(fs::directory_iterator(cache_dir()), {}),
            std::vector{cache_dir() / "mine"});
}

TEST_F(ImportedCache, GivesRawFramesIfThePsysDriverDoesNotBuild) {
  for (const Path& entry : fs::directory_iterator(cache_dir())) {
    if (!entry.filename().native().starts_with("camera-source")) continue;
    write_file(entry / "drivers/staging/media/ipu7/ipu7-bus.h", "#error moved on\n");
  }
  EXPECT_THAT(said({"capture", "--board", "lnl", "--out", folder / "frames"}),
              testing::AllOf(HasSubstr("raw frames only"), HasSubstr("captured 1 frame")));
  EXPECT_THAT(said({"capture", "--board", "lnl", "--via", "hal", "--out", folder / "frames"}, 1),
              HasSubstr("psys"));
}

TEST(HostQemu, IsPassedOverIfItHidesThePciClass) {
  const PrivateDir folder;
  const auto doctor = [&](const std::string& options) {
    const Path program = folder / "qemu-system-x86_64";
    write_file(program, fmt::format("#!/bin/sh\nexec {} {} \"$@\"\n",
                                    shell_join(debian_qemu().command.arguments), options));
    fs::permissions(program, fs::perms::owner_all);
    Command command = ipuemu_command({"doctor"});
    command.environment = {"IPUEMU_QEMU=", "IPUEMU_ACCEL=tcg",
                           "PATH=" + folder.path().string() + ":" + setting("PATH")};
    return run_checked(command);
  };
  EXPECT_THAT(doctor(""), HasSubstr("QEMU       " + folder.path().string()));
  EXPECT_THAT(doctor("-global vfio-user-pci.x-pci-class-code=0"),
              testing::ContainsRegex("QEMU +Debian's, from the cache; .* PCI class"));
}

}  // namespace
}  // namespace ipuemu
