#include "base/input_files.h"

#include <gmock/gmock.h>

#include "base/private_dir.h"
#include "support/refusal.h"

namespace ipuemu {
namespace {

TEST(InputFiles, AreNotReplacedHoweverTheyAreSpelt) {
  const PrivateDir folder;
  write_file(folder / "input", "mine");
  fs::create_symlink("input", folder / "soft");
  fs::create_hard_link(folder / "input", folder / "hard");
  fs::create_directory_symlink(".", folder / "here");
  protect_input(folder / "input");
  for (const char* name : {"input", "./input", "soft", "hard", "here/input"}) {
    EXPECT_THAT(refusal_of([&] { write_file(folder / name, "lost"); }),
                testing::HasSubstr("would replace the input"));
    EXPECT_THAT(refusal_of([&] { announce_output("--trace", folder / name); }),
                testing::StartsWith("--trace"));
  }
  EXPECT_EQ(read_file(folder / "input"), "mine");

  fs::remove(folder / "input");
  EXPECT_EQ(refusal_of([&] { write_file(folder / "hard", "free"); }), "accepted");
}

TEST(InputFiles, AreRefusedIfAnEarlierOptionWillWriteThem) {
  const PrivateDir folder;
  write_file(folder / "clip", "");
  announce_output("--record", folder / "clip");
  EXPECT_THAT(refusal_of([&] { protect_input(folder / "./clip"); }),
              testing::StartsWith("--record"));
}

TEST(OutputFiles, MustDifferEvenBeforeTheyExist) {
  const PrivateDir folder;
  fs::create_symlink("new", folder / "link");
  announce_output("--trace", folder / "new");
  announce_output("--junit", folder / "other");
  for (const char* name : {"./new", "link"}) {
    EXPECT_EQ(refusal_of([&] { announce_output("--record", folder / name); }),
              "--record and --trace name one file");
  }
}

}  // namespace
}  // namespace ipuemu
