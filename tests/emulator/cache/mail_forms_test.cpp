// Series in the forms in which they arrive, with `git am` as the oracle.

#include <fcntl.h>
#include <unistd.h>

#include <random>

#include "cache/patches/series.h"
#include "emulator/cache/tiny_kernel.h"

namespace ipuemu {
namespace {

std::string quoted_printable(const std::string& text) {
  std::string encoded;
  size_t column = 0;
  for (const char c : text) {
    if (column > 30 && c != '\n') {
      encoded += "=\n";
      column = 0;
    }
    const auto byte = static_cast<unsigned char>(c);
    encoded += c == '=' || c == '\t' || byte > 127 ? fmt::format("={:02X}", byte) : std::string{c};
    column = c == '\n' ? 0 : column + 1;
  }
  return encoded;
}

class MailForms : public TinyKernel {
 protected:
  /// Edits, some of the same line, with renames and new and deleted files among them.
  void commit_series(unsigned seed, unsigned count) {
    std::mt19937 random(seed);
    std::vector<std::string> files{ipu7 + "ipu7.c", ipu7 + "ipu7-isys.c", i2c + "ov13b10.c",
                                   "include/media/v4l2-subdev.h"};
    for (unsigned number = 1; number <= count; ++number) {
      std::string& file = files[random() % files.size()];
      const std::string name = fmt::format("{}new-{}.h", ipu7, number);
      switch (random() % 6) {
        case 0:
          fs::rename(repository / file, repository / name), file = name;
          break;
        case 1:
          write_file(repository / name, "no newline, and mode=1");
          break;
        case 2:
          fs::remove(repository / ipu7 / "abi/boot.h");
          [[fallthrough]];
        default:
          edit(file, 1 + static_cast<int>(random() % 3) * 19, " mode=1 /* 5 µs */ ");
          edit("MAINTAINERS", 1);
      }
      commit(fmt::format("media: step {} of a series whose subjects are long enough to be folded",
                         number));
    }
  }

  /// Each mail with its body in the encoding that `choose` names.
  std::string encoded(const std::function<unsigned(unsigned)>& choose) const {
    shell("rm -rf ../plain ../encoded.mbox && git format-patch -q -o ../plain base");
    std::string mailbox;
    unsigned number = 0;
    for (const Path& file : std::set<Path>(fs::directory_iterator(folder / "plain"), {})) {
      const std::string mail = read_file(file);
      const std::string body = mail.substr(mail.find("\n\n") + 2);
      write_file(folder / "body", body);
      mailbox += mail.substr(0, std::min(mail.find("\nMIME-Version"), mail.find("\n\n")) + 1);
      const std::string type = "Content-Type: text/plain; charset=UTF-8\n";
      const std::string base64 = "Content-Transfer-Encoding: base64\n\n" + shell("base64 ../body");
      const std::string forms[] = {
          fmt::format("{}\n{}", type, body), type + base64,
          fmt::format("{}Content-Transfer-Encoding: quoted-printable\n\n{}", type,
                      quoted_printable(body)),
          fmt::format(
              "Content-Type: multipart/mixed; boundary=\"cut\"\n\n--cut\n{}\nSee the attachment.\n"
              "--cut\nContent-Type: text/x-patch\n{}--cut--\n",
              type, base64)};
      mailbox += forms[choose(number++) % std::size(forms)] + '\n';
    }
    write_file(folder / "encoded.mbox", mailbox);
    return folder / "encoded.mbox";
  }

  /// The tree has what the repository has, in all that a module could be made from.
  void expect_repository(const KernelTree& tree) const {
    for (const Path& root : {repository, kernel.source}) {
      for (const auto& [path, text] : read_sources(root)) {
        if (!path.starts_with("drivers/") && !path.starts_with("include/")) continue;
        const Path file = repository / path;
        EXPECT_EQ(tree.read(path), fs::exists(file) ? std::optional(read_file(file)) : std::nullopt)
            << path;
      }
    }
  }

  void expect_as_git_am(const std::string& name, const std::string& options_of_am = {}) const {
    SCOPED_TRACE(name);
    shell(fmt::format("git reset -q --hard base && git am -q {} {}", options_of_am, name));
    const PatchedTree result = patched({repository / name});
    expect_repository(result.tree);
    EXPECT_EQ(result.patches.size(), std::stoul(shell("git rev-list --count base..")));
  }
};

TEST_F(MailForms, EachEncodingGivesWhatGitAmGives) {
  for (unsigned seed = 0; seed < 8; ++seed) {
    shell("git reset -q --hard base");
    commit_series(seed, 4);
    encoded([&](unsigned number) { return seed < 4 ? seed : seed + number; });
    shell("sed 's/$/\\r/' ../encoded.mbox >../crlf.mbox");
    expect_as_git_am(seed % 3 == 2 ? "../crlf.mbox" : "../encoded.mbox");
  }
}

TEST_F(MailForms, AMailboxWithOneMailInBase64GivesAllThree) {
  for (const int line : {5, 15, 25}) {
    edit(ipu7 + "ipu7.c", line, " mode=1");
    commit();
  }
  const PatchedTree result = patched({encoded([](unsigned number) { return number; })});
  expect_repository(result.tree);
  ASSERT_EQ(result.patches.size(), 3U);
  EXPECT_EQ(result.patches[1].title, "[PATCH 2/3] media: edit");
  EXPECT_EQ(result.patches, patched({mailed()}).patches);
}

TEST_F(MailForms, EachOutputOfFormatPatchGivesWhatGitAmGives) {
  commit_series(11, 5);
  shell("git tag tip");
  for (const char* flags : {"--attach", "--inline", "--no-renames", "--no-stat --no-signature",
                            "-U8 --base=base", "-k", "--from='B <b@example.org>'"}) {
    SCOPED_TRACE(flags);
    shell(fmt::format("git format-patch --stdout {} base..tip >../m", flags));
    expect_as_git_am("../m");
  }
}

TEST_F(MailForms, MaildirsAndExportsGiveWhatGitAmGives) {
  commit_series(5, 4);
  shell(R"(
    mkdir -p ../maildir/cur ../maildir/new ../stgit
    echo '# This series applies on GIT commit 0' >../stgit/series
    n=7
    for commit in $(git rev-list --reverse base..); do
      n=$((n + 1))
      git format-patch --stdout -1 $commit | tail -n +2 >../maildir/new/$n.host
      git show --format='%s%n%nFrom: %an <%ae>%n%n---' $commit >../stgit/step-$((20 - n))
      echo step-$((20 - n)) >>../stgit/series
    done
    git diff base | { printf '# HG changeset patch\n# User A <a@example.org>\n# Date 1 0\n'
                      printf 'media: all\n\n'; cat; } >../hg.patch)");
  expect_as_git_am("../maildir");
  expect_as_git_am("../stgit/series");
  expect_repository(patched({folder / "stgit"}).tree);
  expect_as_git_am("../hg.patch");
}

TEST_F(MailForms, FoldersPatternsAndCompressedFilesGiveTheSeries) {
  commit_series(3, 4);
  shell(R"(
    git format-patch -q -v2 --cover-letter --interdiff=HEAD~2 -o ../v2 base
    cat ../v2/* >../all
    gzip -k ../all; xz -k ../all; zstd -q ../all
    { printf '\357\273\277'; cat ../all; } >../bom
    git format-patch -q -o ../quilt base
    (cd ../quilt; echo '# Ours'; ls 0* | sed 's/$/ -p1 # why/') >../quilt/series
    cp ../v2/v2-0001* ../quilt/unlisted.patch
    cp ../v2/v2-0001* ../v2/v2-0001.patch~)");
  for (const char* name : {"v2", "v2/*", "all", "all.gz", "all.xz", "all.zst", "bom"}) {
    SCOPED_TRACE(name);
    const PatchedTree result = patched({folder / name});
    expect_repository(result.tree);
    EXPECT_EQ(result.patches.size(), 4U);
    EXPECT_THAT(result.notes, has_note("the cover letter '[PATCH v2 0/4]"));
  }
  EXPECT_THAT(patched({folder / "quilt"}).notes, has_note("unlisted.patch is not in the series"));
  // As a shell expands them.
  for (const char* words : {"../v2/*.patch", "../quilt/0* ../quilt/series"}) {
    const PatchedTree result = patched(split(shell(fmt::format("realpath {}", words)), '\n'));
    expect_repository(result.tree);
    EXPECT_EQ(result.patches.size(), 4U) << words;
  }
}

TEST_F(MailForms, StandardInputIsReadOnceAndKept) {
  commit_series(1, 2);
  const Fd saved(dup(STDIN_FILENO));
  dup2(Fd(open(mailed().c_str(), O_RDONLY)).get(), STDIN_FILENO);
  const PatchedTree first = patched({"-"});
  dup2(saved.get(), STDIN_FILENO);
  expect_repository(first.tree);
  expect_repository(patched({"-"}).tree);
}

TEST_F(MailForms, BareDiffsWorkFromAnyFolder) {
  edit(ipu7 + "ipu7.c", 9);
  const std::string file = ipu7 + "ipu7.c";
  const std::string original = kernel.source / file;
  for (
      const std::string& command : std::vector<std::string>{
          "git diff", "git diff -U0", "git diff --no-prefix", "git diff --relative=" + ipu7,
          "git diff --no-prefix --relative=" + ipu7, "git diff | head -c -1",
          "cd .. && diff -ru -x .git linux repository",
          fmt::format("diff -u {} {}", original, file),
          fmt::format("diff -u {} \"$PWD\"/{}", original, file),
          fmt::format("cd {} && diff -u {} ipu7.c", ipu7, original),
          R"(printf 'Content-Transfer-Encoding: base64\n\n'; git diff | sed 's/$/\r/' | base64)"}) {
    SCOPED_TRACE(command);
    shell("(" + command + " || true) >../bare");
    expect_repository(patched({folder / "bare"}).tree);
  }
}

TEST_F(MailForms, APartlyAppliedSeriesGetsTheRest) {
  for (unsigned seed = 20; seed < 23; ++seed) {
    shell("git reset -q --hard base");
    commit_series(seed, 4);
    const std::string series = mailed();
    for (size_t there = 1; there <= 4; ++there) {
      SCOPED_TRACE(fmt::format("seed {}, {} there", seed, there));
      shell(fmt::format("rm -r ../linux/*; git archive HEAD~{} | tar -xC ../linux", 4 - there));
      const PatchedTree result = patched({series});
      expect_repository(result.tree);
      EXPECT_THAT(result.notes, has_note("is there already").Times(static_cast<int>(there)));
      EXPECT_EQ(result.must_change, there < 4);
    }
  }
}

TEST_F(MailForms, APatchThatALaterOneUndoesIsNotAppliedAgain) {
  edit(ipu7 + "ipu7.c", 1);
  commit();
  shell("git revert -n HEAD");
  edit(ipu7 + "ipu7.c", 30);
  commit();
  shell("git archive HEAD | tar -xC ../linux");
  EXPECT_THAT(patched({mailed()}).changed, testing::IsEmpty());
}

TEST_F(MailForms, TheUsersGitSettingsDoNotCount) {
  edit(ipu7 + "ipu7.c", 1, " trailing ");
  commit();
  const std::string series = mailed();
  write_file(folder / ".gitconfig", "[core]\nautocrlf = true\n[apply]\nwhitespace = fix\n[broken");
  set("HOME", folder.path());
  set("GIT_CONFIG_GLOBAL", folder / ".gitconfig");
  set("GIT_CONFIG_PARAMETERS", "'core.autocrlf=true'");
  set("GIT_DIR", repository / ".git");
  set("GIT_WORK_TREE", repository);
  expect_repository(patched({series}).tree);
}

TEST_F(MailForms, WhatIsPassedOverIsNamed) {
  edit(ipu7 + "ipu7.c", 1);
  commit();
  const std::string series = mailed();
  shell(R"(
    printf 'From b Mon Sep 17 00:00:00 2001\nSubject: Re: =?latin1?q?caf=E9?=\n\n' >>../series.mbox
    git show | sed 's/^/> /' >>../series.mbox
    touch drivers/new.c; cd ..; diff -ru -x .git linux repository >recursive || true)");
  EXPECT_THAT(patched({series}).notes, has_note("'Re: caf\\xe9' has no diff"));
  EXPECT_THAT(patched({folder / "recursive"}).notes, has_note("Only in repository/drivers: new.c"));
}

TEST_F(MailForms, WhatCannotBeReadIsBadInput) {
  edit(ipu7 + "ipu7.c", 20);
  commit();
  encoded([](unsigned) { return 1; });
  const std::pair<const char*, const char*> cases[] = {
      {"true", "no unified diff"},
      {"echo words", "no unified diff"},
      {"git show | head -n -2", "is damaged"},
      {"git show | gzip | head -c 60", "cannot decompress"},
      {"printf '\\377\\376d\\0'", "UTF-16"},
      {"diff -c ../linux/MAINTAINERS mm/slub.c", "context diff"},
      {"git show; cat ../encoded.mbox", "further, encoded mail"},
      {"git show | sed 's|/drivers/|/../|g'", "outside any tree"},
      {"head -c 70M /dev/zero | gzip -1", "over 64 MiB"},
      {"yes 'From a Mon Sep 17 00:00:00 2001' | head -1001", "over 1000 mails"},
      {"ln -s ipu7.h drivers/staging/media/ipu7/l.h; git add -A; git diff --cached", "a link"}};
  for (const auto& [command, words] : cases) {
    shell(fmt::format("({} || true) >../bad", command));
    EXPECT_TRUE(fails(ExitStatus::bad_input, words, [&] { patched({folder / "bad"}); })) << command;
  }
  write_sources({{"series", "missing.patch\n"}}, folder / "quilt");
  EXPECT_TRUE(fails(ExitStatus::bad_input, "missing.patch", [&] { patched({folder / "quilt"}); }));
}

}  // namespace
}  // namespace ipuemu
