#include <gtest/gtest.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "base/error.h"
#include "base/numbers.h"
#include "base/private_dir.h"
#include "base/process.h"
#include "base/sha256.h"
#include "base/text.h"

namespace ipuemu {
namespace {

using namespace std::chrono_literals;

bool comes_true(const std::function<bool()>& condition) {
  for (int tries = 0; tries < 3000 && !condition(); ++tries) std::this_thread::sleep_for(10ms);
  return condition();
}

TEST(Text, AShellReadsQuotedWordsBackUnchanged) {
  const std::vector<std::string> words{"plain", "",  "a b",  "it's", "$(id)", "`id`",
                                       "\\",    "*", "a\nb", "~",    "é"};
  std::string expected;
  for (const std::string& word : words) expected += "[" + word + "]";
  EXPECT_EQ(run_checked({{"sh", "-c", "printf '[%s]' " + shell_join(words)}}), expected);
}

TEST(Text, SuggestsOnlyNamesThatAreNear) {
  const std::vector<std::string> boards{"lnl", "ptl", "ptl-ov08x40"};
  EXPECT_EQ(nearest_name("plt", boards), "ptl");
  EXPECT_EQ(nearest_name("PTL_OV08X40", boards), "ptl-ov08x40");
  EXPECT_EQ(unknown_name("board", "raspberry", boards),
            "unknown board 'raspberry'; choose from lnl, ptl, ptl-ov08x40");
}

TEST(Numbers, RefuseAnythingButANumberInRange) {
  EXPECT_EQ(parse_integer("18446744073709551615", 0, UINT64_MAX), UINT64_MAX);
  EXPECT_EQ(parse_number("2.5e-1", 0, 1), 0.25);
  for (const char* text : {"", "-1", "11", "1.5", "3 ", "0x3", "99999999999999999999999"}) {
    EXPECT_THROW(parse_integer(text, 0, 10), Error) << text;
  }
  for (const char* text : {"nan", "inf", "0,5", "-0.1"})
    EXPECT_THROW(parse_number(text, 0, 1), Error) << text;
}

TEST(Sha256, GivesThePublishedDigest) {
  EXPECT_EQ(sha256("abc"), "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
}

TEST(Files, AreReadWithinALimitAndWrittenThroughLinks) {
  const PrivateDir folder;
  write_file(folder / "real", "old");
  fs::create_symlink("real", folder / "link");
  write_file(folder / "link", "12345");
  EXPECT_EQ(read_file(folder / "real", 5), "12345");
  EXPECT_THROW(read_file(folder / "real", 4), Error);
  EXPECT_THROW(read_file(folder.path()), Error);
  EXPECT_THROW(write_file(folder / "missing/file", "x"), Error);
}

TEST(Processes, KeepTheirStreamsStatusAndEnvironmentApart) {
  const ProcessResult result =
      run_process({{"sh", "-c", "echo $HOME; pwd >&2; exit 7"}, {"HOME=/elsewhere"}, "/usr"});
  EXPECT_EQ(result.output, "/elsewhere\n");
  EXPECT_EQ(result.errors, "/usr\n");
  EXPECT_EQ(result.status, 7);
  EXPECT_EQ(run_process({{"sh", "-c", "kill -TERM $$"}}).status, 128 + SIGTERM);
  EXPECT_EQ(run_process({{"sleep", "100"}}, 50ms).status, 124);
  EXPECT_THROW(run_process({{"no-such-program"}}), Error);
}

TEST(Processes, AndPrivateFoldersGoWhenTheirOwnerIsKilled) {
  const PrivateDir notes;
  const pid_t owner = fork();
  if (owner == 0) {
    const PrivateDir folder;
    const Process child({{"sleep", "100"}});
    write_file(notes / "left",
               fmt::format("{}\n/proc/{}/exe", folder.path().string(), child.pid()));
    pause();
  }
  ASSERT_TRUE(comes_true([&] { return fs::exists(notes / "left"); }));
  const std::vector<std::string> left = split(read_file(notes / "left"), '\n');
  EXPECT_EQ(fs::status(left[0]).permissions(), fs::perms::owner_all);
  EXPECT_TRUE(fs::exists(left[1]));

  kill(owner, SIGKILL);
  waitpid(owner, nullptr, 0);
  for (const std::string& path : left) {
    EXPECT_TRUE(comes_true([&] { return access(path.c_str(), F_OK) != 0; })) << path;
  }
}

}  // namespace
}  // namespace ipuemu
