#include <gtest/gtest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <map>
#include <thread>

#include "base/error.h"
#include "base/private_dir.h"
#include "base/text.h"
#include "cache/boot/module_info.h"
#include "cache/boot/qemu.h"
#include "cache/debian/archive.h"
#include "cache/store/cache.h"

namespace ipuemu {
namespace {

/// A cache of its own, whose path has a space and a comma.
class OwnCache : public testing::Test {
 protected:
  OwnCache() { set("IPUEMU_CACHE", folder / "my cache, too"); }
  ~OwnCache() override {
    for (const auto& [name, value] : saved_) {
      value ? setenv(name.c_str(), value->c_str(), 1) : unsetenv(name.c_str());
    }
  }

  void set(const std::string& name, const std::string& value) {
    const char* old = getenv(name.c_str());
    saved_.emplace(name, old != nullptr ? std::optional<std::string>(old) : std::nullopt);
    setenv(name.c_str(), value.c_str(), 1);
  }

  Path script(const std::string& name, const std::string& text) {
    write_file(folder / name, "#!/bin/sh\n" + text);
    fs::permissions(folder / name, fs::perms::owner_all);
    return folder / name;
  }

  static std::string error_of(const std::function<void()>& action) {
    try {
      action();
    } catch (const Error& error) {
      return error.what();
    }
    return "no error";
  }

  PrivateDir folder;

 private:
  std::map<std::string, std::optional<std::string>> saved_;
};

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

TEST_F(OwnCache, TakesTheHostsQemuOnlyWithVfioUser) {
  set("PATH", folder.path().string() + ":/bin");
  set("IPUEMU_QEMU", "");
  script("qemu-system-x86_64", "echo 'name \"vfio-pci\", bus PCI'");
  EXPECT_FALSE(host_qemu());
  const Path recent = script("qemu-system-x86_64", "echo 'name \"vfio-user-pci\", bus PCI'");
  EXPECT_EQ(host_qemu().value_or(Qemu{}).program, recent);

  set("IPUEMU_QEMU", script("old", "true"));
  EXPECT_NE(error_of([] { host_qemu(); }).find("10.1"), std::string::npos);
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

/// A signed archive in a folder: `tool` 1 in trixie and 2 in the backports, which needs `library`,
/// which needs `heavy`.
class OwnMirror : public OwnCache {
 protected:
  void SetUp() override {
    const Path publish = script("publish", R"sh(set -e
export GNUPGHOME=$PWD/keys
trap 'gpgconf --kill all' EXIT
mkdir -m 700 keys
for key in mirror stranger; do
  gpg -q --batch --passphrase '' --quick-generate-key $key ed25519 sign
  gpg --export $key >$key.gpg
done
package() {
  mkdir -p source/DEBIAN source/usr/share mirror/dists/$1/main/binary-amd64
  printf 'Package: %s\nVersion: %s\nArchitecture: amd64\nMaintainer: none\nDescription: x\n%b' \
    $2 $3 "${4:+Depends: $4\n}" >source/DEBIAN/control
  echo $3 >source/usr/share/$2
  ln -s /usr/share/$2 source/usr/share/$2.link
  dpkg-deb --build source mirror/$2$3.deb
  { cat source/DEBIAN/control
    echo "Filename: $2$3.deb"; echo "Size: $(wc -c <mirror/$2$3.deb)"
    echo "SHA256: $(sha256sum <mirror/$2$3.deb | cut -c-64)"; echo
  } >>mirror/dists/$1/main/binary-amd64/Packages
  rm -r source
}
umask 022
package trixie tool 1
package trixie-backports tool 2 library
package trixie library 1 'heavy (= 1)'
package trixie heavy 1
for suite in trixie trixie-backports; do (
  cd mirror/dists/$suite
  list=main/binary-amd64/Packages
  { echo "Codename: $suite"; echo "Date: $(LC_ALL=C date -Ru -d yesterday)"
    [ $suite = trixie ] || echo 'NotAutomatic: yes'
    echo SHA256:; echo " $(sha256sum <$list | cut -c-64) $(wc -c <$list) $list"
  } | gpg --local-user mirror --clearsign >InRelease
) done
)sh");
    run_checked({{publish}, {}, folder.path()});
    set("IPUEMU_MIRROR", "copy:" + (folder / "mirror").string());
    set("IPUEMU_KEYRING", folder / "mirror.gpg");
    set("IPUEMU_OFFLINE", "");
  }

  static std::string fetched(const Pin& pin, const PackageSet& wanted) {
    std::vector<std::string> names;
    for (const Path& deb : Archive({pin}).fetch(wanted)) {
      names.push_back(fs::exists(deb) ? deb.stem().string() : "missing");
    }
    std::sort(names.begin(), names.end());
    return join(names, " ");
  }
};

TEST_F(OwnMirror, FollowsPinsAndDependencies) {
  EXPECT_EQ(fetched({"tool", "1", "trixie-backports"}, {"set", {"tool"}}), "tool_1_amd64");
  EXPECT_EQ(fetched({"tool", "2", "trixie"}, {"set", {"tool"}, true, {"heavy"}}),
            "library_1_amd64 tool_2_amd64");

  // The log's stream depends on whether the process has started logging.
  testing::internal::CaptureStdout();
  testing::internal::CaptureStderr();
  const std::string taken = fetched({"tool", "1.5", "trixie-backports"}, {"set", {"tool"}});
  const std::string said =
      testing::internal::GetCapturedStdout() + testing::internal::GetCapturedStderr();
  EXPECT_EQ(taken, "tool_2_amd64");
  EXPECT_NE(said.find("tool 1.5 has left Debian's archive; taking 2"), std::string::npos) << said;
}

TEST_F(OwnMirror, IsNotNeededOnceASetIsUnpacked) {
  const PackageSet wanted{"set", {"library"}, true};
  const Path tree = unpack_packages(wanted);
  EXPECT_EQ(read_file(tree / "usr/share/heavy.link"), "1\n");
  fs::remove_all(folder / "mirror");
  set("IPUEMU_OFFLINE", "1");
  EXPECT_EQ(unpack_packages(wanted), tree);
  EXPECT_THROW(unpack_packages({"other", {"tool"}}), Error);
}

TEST_F(OwnMirror, IsRefusedWithAnotherKeyOrAChangedPackage) {
  const auto unpack = [] { unpack_packages({"set", {"tool"}}); };
  set("IPUEMU_KEYRING", folder / "stranger.gpg");
  EXPECT_NE(error_of(unpack).find("not signed"), std::string::npos) << error_of(unpack);

  set("IPUEMU_KEYRING", folder / "mirror.gpg");
  std::string deb = read_file(folder / "mirror/tool1.deb");
  deb[20] ^= 1;
  write_file(folder / "mirror/tool1.deb", deb);
  EXPECT_NE(error_of(unpack).find("cannot download"), std::string::npos) << error_of(unpack);
  EXPECT_TRUE(fs::is_empty(cache_dir() / "debs"));
}

}  // namespace
}  // namespace ipuemu
