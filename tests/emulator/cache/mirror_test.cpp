#include <algorithm>

#include "base/text.h"
#include "cache/boot/kernel.h"
#include "cache/debian/archive.h"
#include "cache/modules/stock_source.h"
#include "emulator/cache/own_cache.h"

namespace ipuemu {
namespace {

/// Signed archives in folders. `mirror` has `tool` 1 in trixie and 2 in the backports, which needs
/// `library`, which needs `heavy`. Its kernel and source are newer than the pinned ones, which
/// `snapshot` has. `vendor` is somebody else's.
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
  mkdir -p source/DEBIAN source/usr/share $1/dists/$2/main/binary-amd64
  printf 'Package: %s\nVersion: %s\nArchitecture: amd64\nMaintainer: none\nDescription: x\n%b' \
    $3 $4 "${5:+Depends: $5\n}" >source/DEBIAN/control
  echo $4 >source/usr/share/$3
  ln -s /usr/share/$3 source/usr/share/$3.link
  case $3 in linux-source-*)
    mkdir -p $3/scripts; echo $4 >$3/scripts/spelling.txt; tar -cJf source/usr/share/$3.tar.xz $3
  esac
  dpkg-deb --build source $1/$3$4.deb
  { cat source/DEBIAN/control
    echo "Filename: $3$4.deb"; echo "Size: $(wc -c <$1/$3$4.deb)"
    echo "SHA256: $(sha256sum <$1/$3$4.deb | cut -c-64)"; echo
  } >>$1/dists/$2/main/binary-amd64/Packages
  rm -r source
}
umask 022
package mirror trixie tool 1
package mirror trixie-backports tool 2 library
package mirror trixie library 1 'heavy (= 1)'
package mirror trixie heavy 1
package mirror trixie-backports linux-image-amd64 99 linux-image-99.1+deb13-amd64
package mirror trixie-backports linux-image-99.1+deb13-amd64 99
package mirror trixie-backports "$2" 99
package snapshot trixie heavy 1
package snapshot trixie-backports "$1" "$3"
package snapshot trixie-backports "$2" "$3"
package vendor/debian stable tool 3
for suite in */dists/* vendor/*/dists/*; do (
  cd $suite
  list=main/binary-amd64/Packages
  { echo "Codename: ${suite##*/}"; echo "Date: $(LC_ALL=C date -Ru -d '2 days ago')"
    case $suite in vendor/*) echo Origin: Vendor ;; *) echo Origin: Debian ;; esac
    case $suite in *-backports) echo 'NotAutomatic: yes' ;; esac
    case $suite in snapshot/*) echo "Valid-Until: $(LC_ALL=C date -Ru -d yesterday)" ;; esac
    echo SHA256:; echo " $(sha256sum <$list | cut -c-64) $(wc -c <$list) $list"
  } | gpg --local-user mirror --clearsign >InRelease
) done
mkdir -p host/lists/partial host/empty host/apt.conf.d
)sh");
    const Pin& kernel = locked_packages().at(0);
    run_checked({{publish, kernel.package, locked_packages().at(1).package, kernel.version},
                 {},
                 folder.path()});
    // The host's own apt settings and sources play no part.
    write_file(folder / "host/apt.conf",
               fmt::format(R"(Dir::Etc "{0}"; Dir::State::lists "{0}/lists"; Dir::Cache "{0}/empty";
                              APT::Sandbox::User "root";)",
                           (folder / "host").string()));
    set("APT_CONFIG", folder / "host/apt.conf");
    set("IPUEMU_MIRROR", address("mirror"));
    set("IPUEMU_SNAPSHOT", "");
    set("IPUEMU_KEYRING", folder / "mirror.gpg");
    set("IPUEMU_OFFLINE", "");
  }

  std::string address(const std::string& archive) const {
    return "copy:" + (folder / archive).string();
  }

  void give_the_host(const std::vector<std::pair<std::string, std::string>>& archives_and_suites) {
    std::string list;
    for (const auto& [archive, suite] : archives_and_suites) {
      list += fmt::format("deb [signed-by={}] {} {} main\n", (folder / "mirror.gpg").string(),
                          address(archive), suite);
    }
    write_file(folder / "host/sources.list", list);
    set("IPUEMU_MIRROR", "");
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
  EXPECT_TRUE(fails(ExitStatus::infrastructure, "not signed", unpack));

  set("IPUEMU_KEYRING", folder / "mirror.gpg");
  std::string deb = read_file(folder / "mirror/tool1.deb");
  deb[20] ^= 1;
  write_file(folder / "mirror/tool1.deb", deb);
  EXPECT_TRUE(fails(ExitStatus::infrastructure, "cannot download", unpack));
  EXPECT_TRUE(fs::is_empty(cache_dir() / "debs"));
}

TEST_F(OwnMirror, IsKnownAmongTheHostsSourcesByItsOriginAlone) {
  const auto fetch = [] { return fetched({"tool", "1", "trixie"}, {"set", {"tool"}}); };
  for (const bool host_has_lists : {false, true}) {
    give_the_host({{"vendor/debian", "stable"}});
    if (host_has_lists) run_checked({{"apt-get", "update"}});
    EXPECT_TRUE(fails(ExitStatus::infrastructure, "set IPUEMU_MIRROR", describe_downloads));
    EXPECT_TRUE(fails(ExitStatus::infrastructure, "or import a cache", fetch));

    give_the_host({{"vendor/debian", "stable"}, {"mirror", "trixie"}});
    if (host_has_lists) run_checked({{"apt-get", "update"}});
    EXPECT_EQ(fetch(), "tool_1_amd64");
  }
  EXPECT_EQ(describe_downloads(), "from the Debian mirror in apt's sources");
}

TEST_F(OwnMirror, GivesWayToASnapshotForThePinnedKernelAndItsSource) {
  EXPECT_EQ(default_kernel_release(), "99.1+deb13-amd64");
  set("IPUEMU_SNAPSHOT", address("nowhere"));
  EXPECT_EQ(default_kernel_release(), "99.1+deb13-amd64");

  set("IPUEMU_SNAPSHOT", address("snapshot"));
  const std::string pinned = default_kernel_release();
  EXPECT_EQ("linux-image-" + pinned, locked_packages().at(0).package);
  EXPECT_EQ(read_file(source_tree({pinned}) / "scripts/spelling.txt"),
            locked_packages().at(0).version + "\n");
  debian_kernel(pinned);
  set("IPUEMU_SNAPSHOT", "");
  EXPECT_EQ(default_kernel_release(), pinned);
}

}  // namespace
}  // namespace ipuemu
