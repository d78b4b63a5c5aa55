#include "cache/store/transfer.h"

#include "base/process.h"
#include "emulator/cache/own_cache.h"

namespace ipuemu {
namespace {

class Transfer : public OwnCache {
 protected:
  Transfer() {
    const Path entry = cache_entry("thing", "recipe", [](const Path& draft) {
      fs::create_directories(draft / "usr/bin");
      write_file(draft / "usr/bin/naïve", std::string(300'000, 'x'));
      fs::permissions(draft / "usr/bin/naïve", fs::perms::owner_exec, fs::perm_options::add);
      write_file(draft / std::string(200, 'n'), "");
      fs::create_symlink("../../usr/bin/naïve", draft / "usr/bin/link");
    });
    GrowingFile output(file);
    export_entries({entry.filename()}, output);
    set("IPUEMU_CACHE", folder / "other");
  }

  testing::AssertionResult is_refused(const std::string& words) const {
    const testing::AssertionResult result =
        fails(ExitStatus::bad_input, words, [&] { import_entries(file); });
    return fs::exists(cache_dir()) ? testing::AssertionFailure() << "it left a cache" : result;
  }

  const Path file = folder / "cache.tar.zst";
};

TEST_F(Transfer, BringsEntriesToAnotherCacheOnce) {
  EXPECT_EQ(import_entries(file), 1U);
  const Path entry = find_cache_entry("thing", "recipe").value();
  EXPECT_EQ(read_file(entry / "usr/bin/link"), std::string(300'000, 'x'));
  EXPECT_EQ(access((entry / "usr/bin/link").c_str(), X_OK), 0);
  EXPECT_TRUE(fs::exists(entry / std::string(200, 'n')));
  EXPECT_EQ(import_entries(file), 0U);
  EXPECT_EQ(std::distance(fs::directory_iterator(cache_dir()), {}), 1);
}

TEST_F(Transfer, RefusesADamagedFile) {
  const std::string packed = read_file(file);
  for (const size_t size : {size_t{0}, size_t{3}, packed.size() / 2}) {
    write_file(file, packed.substr(0, size));
    EXPECT_TRUE(is_refused(file)) << size;
  }
  write_file(file, packed);
  const std::string plain = run_checked({{"zstd", "-dc", file}});
  for (size_t offset = 0; offset < 300'000; offset += 14'999) {
    std::string damaged = plain;
    damaged[plain.find("xxxx") + offset] ^= 1;
    write_file(file, damaged);
    EXPECT_TRUE(is_refused("do not match its digest"));
  }
  write_file(file, plain.substr(0, plain.rfind("sha256")));
  EXPECT_TRUE(is_refused("ends too soon"));
}

TEST_F(Transfer, RefusesWhatReachesOutOfAnEntry) {
  // GNU tar packs the version, the entry $e and what the script makes, as $as renames it.
  const std::vector<std::pair<std::string, std::string>> scripts_and_causes{
      {"echo 2 >$v", "has version 2"},
      {"mv $v other; v=other", "was not written by"},
      {"touch $e/x; as=s,.*/x,$PWD/../escaped,", "is not in an entry"},
      {"touch $e/x; as=s,/x,/../../escaped,", "is not in an entry"},
      {"as=s,$e,workshop,", "is not in an entry"},
      {"rmdir $e; ln -s .. $e", "is not in an entry"},
      {"ln -s /etc $e/x", "links out"},
      {"ln -s .. $e/x", "links out"},
      {"ln -s . $e/here; ln -s here/.. $e/x", "links out"},
      {"ln -s . $e/a; touch $e/x; as=s,/x,/a/x,", "is not in a folder"},
      {"ln -s y $e/a; touch $e/x; as=s,/x,/a,", "occurs twice"},
      {"touch $e/a; ln $e/a $e/x", "is no file"},
      {"mkfifo $e/x", "is no file"},
      {"truncate -s 9G $e/x", "over the limit"},
      {"touch $e/x; as=s,/x,/$(printf %01100d 0),", "is longer than"}};
  for (const auto& [commands, cause] : scripts_and_causes) {
    const PrivateDir source;
    run_checked({{"sh", "-ec",
                  "v=ipuemu-cache-version e=thing-0123456789ab as=s,^,,; echo 1 >$v; mkdir $e;" +
                      commands + R"(; tar -PSc --sort=name --transform "$as" -f "$0" $v $e)",
                  file},
                 {},
                 source.path()});
    EXPECT_TRUE(is_refused(cause)) << commands;
  }
  EXPECT_FALSE(fs::exists(folder / "escaped"));
}

}  // namespace
}  // namespace ipuemu
