#include "cache/patches/mailbox.h"

#include <algorithm>
#include <map>

#include "base/printable.h"
#include "base/private_dir.h"
#include "base/sha256.h"
#include "base/text.h"
#include "cache/patches/git.h"
#include "cache/store/pack.h"

namespace ipuemu {
namespace {

struct Mail {
  std::string subject;
  std::string message;
  std::string diff;
};

/// Where the first line that begins so starts.
size_t line_with(std::string_view text, std::string_view start) {
  if (text.starts_with(start)) return 0;
  const size_t at = text.find('\n' + std::string(start));
  return at == text.npos ? at : at + 1;
}

bool has_line(std::string_view text, std::string_view start) {
  return line_with(text, start) != text.npos;
}

Mail decode_mail(const Path& file, const PrivateDir& scratch, const std::string& name) {
  const ProcessResult result =
      run_git({"mailinfo", "-k", "-n", "message", "diff"}, scratch.path(), file);
  if (result.status != 0) {
    throw bad_input("git cannot read a mail of {}: {}", name, printable(trim(result.errors)));
  }
  Mail mail{{}, read_file(scratch / "message"), read_file(scratch / "diff")};
  if (const size_t at = line_with(result.output, "Subject: "); at != std::string::npos) {
    const std::string_view line = first_line(std::string_view(result.output).substr(at));
    mail.subject = printable(trim(line.substr(line.find(' '))));
  }
  return mail;
}

/// "[PATCH v2 00/12] ...". Its diff, if it has one, is against the last version of the series.
bool is_cover_letter(std::string_view subject) {
  while (subject.starts_with('[') && subject.find(']') != subject.npos) {
    for (const std::string& word : split(subject.substr(1, subject.find(']') - 1), ' ')) {
      const std::vector<std::string> numbers = split(word, '/');
      if (numbers.size() == 2 && number_in<unsigned>(numbers[0]) == 0U &&
          number_in<unsigned>(numbers[1])) {
        return true;
      }
    }
    subject = trim(subject.substr(subject.find(']') + 1));
  }
  return false;
}

bool holds_diff(std::string_view text) {
  return has_line(text, "diff --git ") || has_line(text, "@@ -");
}

/// Whether a second mail, which git did not see as one, is still encoded inside this one.
bool hides_encoded_mail(const Mail& mail) {
  const auto announces_encoding = [](std::string text) {
    std::ranges::transform(text, text.begin(), [](unsigned char c) { return std::tolower(c); });
    return has_line(text, "content-transfer-encoding: base64") ||
           has_line(text, "content-transfer-encoding: quoted-printable");
  };
  return announces_encoding(mail.diff) ||
         (announces_encoding(mail.message) &&
          (!holds_diff(mail.diff) || mail.diff.find("=3D") != std::string::npos));
}

/// Without the statistics before it and the signature after it, which differ from mailer to mailer.
std::string bare_diff(std::string diff) {
  // mailsplit removes a mailer's carriage returns only where they are not encoded.
  const size_t hunk = line_with(diff, "@@ -");
  if (hunk != diff.npos && hunk >= 2 && diff[hunk - 2] == '\r') {
    std::string plain;
    for (size_t at = 0; at < diff.size(); ++at) {
      if (diff.compare(at, 2, "\r\n") != 0) plain += diff[at];
    }
    diff = plain;
  }
  const size_t start = std::min(line_with(diff, "diff "), line_with(diff, "--- "));
  if (start != diff.npos) diff.erase(0, start);
  if (!diff.ends_with('\n')) diff += '\n';
  if (const size_t end = diff.rfind("\n-- \n"); end != diff.npos) {
    const std::vector<std::string> rest = split(std::string_view(diff).substr(end + 5), '\n');
    const auto is_version = [](const std::string& line) {
      return line.find_first_not_of("0123456789") > 0;
    };
    if (rest.size() == 1 && is_version(rest[0])) diff.resize(end + 1);
  }
  return diff;
}

void list_paths(Patch& patch, const PrivateDir& scratch) {
  write_file(scratch / "diff", patch.diff);
  const auto list = [&](Arguments arguments) {
    arguments.insert(arguments.begin(), {"apply", "--numstat", "-z"});
    arguments.insert(arguments.end(), patch.git_options.begin(), patch.git_options.end());
    const ProcessResult result = run_git(arguments, scratch.path(), scratch / "diff");
    for (const std::string& line : split(result.output, '\0')) {
      patch.paths.insert(line.substr(line.find('\t', line.find('\t') + 1) + 1));
    }
    return result;
  };
  if (const ProcessResult result = list({}); result.status != 0) {
    patch.git_options.emplace_back("-p0");  // As from `git diff --no-prefix`.
    if (list({}).status != 0) {
      throw bad_input("the patch {} is damaged: {}", patch.name, printable(trim(result.errors)));
    }
  }
  list({"--reverse"});
  for (const Path path : patch.paths) {
    if (path.is_absolute() || std::ranges::count(path, Path("..")) != 0) {
      throw bad_input("the patch {} names {}, which is outside any tree", patch.name,
                      printable(path.native()));
    }
  }
}

void add_mail(Series& series, const Mail& mail, const std::string& name,
              const PrivateDir& scratch) {
  const std::string label = mail.subject.empty() ? name : "'" + mail.subject + "'";
  if (is_cover_letter(mail.subject)) {
    series.notes.push_back("the cover letter " + label + " is passed over");
    return;
  }
  if (hides_encoded_mail(mail)) {
    throw bad_input(
        "{} holds a further, encoded mail that git does not find; give each mail as a file of its "
        "own, or in an mbox",
        label);
  }
  if (!holds_diff(mail.diff)) {
    if (has_line(mail.message + mail.diff, "***************\n*** ")) {
      throw bad_input("{} is a context diff; make it with git format-patch or diff -u", label);
    }
    series.notes.push_back(label + " has no diff, and is passed over");
    return;
  }
  const std::string diff = bare_diff(mail.diff);
  Patch patch{{mail.subject.empty() ? name : mail.subject, sha256(diff)}, label, diff};
  if (!has_line(diff, " ")) patch.git_options.emplace_back("--unidiff-zero");
  list_paths(patch, scratch);
  series.patches.push_back(std::move(patch));
  for (const std::string& line : split(mail.message + mail.diff, '\n')) {
    if ((line.starts_with("Only in ") && line.find(": ") != line.npos) ||
        (line.starts_with("Binary files ") && line.ends_with(" differ"))) {
      series.notes.push_back(fmt::format("{} has no diff for '{}'", label, printable(line)));
    }
  }
}

Series split_mailbox(std::string text, const std::string& name) {
  if (text.size() > most_patch_bytes) {
    throw bad_input("{} holds over {} MiB, which is too much for --patch", name,
                    most_patch_bytes >> 20);
  }
  if (text.starts_with("\xef\xbb\xbf")) text.erase(0, 3);
  if (text.starts_with("\xff\xfe") || text.starts_with("\xfe\xff")) {
    throw bad_input("{} is in UTF-16; save it as UTF-8", name);
  }
  if (trim(text).empty()) return {{}, {name + " is empty, and is passed over"}};

  const PrivateDir scratch;
  write_file(scratch / "mailbox", text);
  fs::create_directory(scratch / "mails");
  const ProcessResult result =
      run_git({"mailsplit", "-b", "-d9", "-omails", "mailbox"}, scratch.path());
  if (result.status != 0) {
    throw failure("git cannot split {}: {}", name, printable(trim(result.errors)));
  }
  const std::set<Path> mails(fs::directory_iterator(scratch / "mails"), {});
  if (mails.size() > most_mails) {
    throw bad_input("{} holds over {} mails, which is too many for --patch", name, most_mails);
  }
  Series series;
  for (const Path& file : mails) add_mail(series, decode_mail(file, scratch, name), name, scratch);
  return series;
}

}  // namespace

Series read_mailbox(std::string_view bytes, const std::string& name) {
  // Each scenario asks again, and forked workers inherit the answers.
  static thread_local std::map<std::string, Series> known;
  const std::string key = sha256(bytes) + name;
  if (!known.contains(key)) known[key] = split_mailbox(decompressed(bytes, name), printable(name));
  return known.at(key);
}

}  // namespace ipuemu
