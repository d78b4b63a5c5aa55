#include "cache/store/transfer.h"

#include <unistd.h>

#include <algorithm>
#include <map>

#include "base/printable.h"
#include "base/sha256.h"
#include "cache/store/cache.h"
#include "cache/store/pack.h"

namespace ipuemu {
namespace {

using MemberKind = PackMember::Kind;

constexpr const char* version_member = "ipuemu-cache-version";
constexpr std::string_view version = "1\n";
constexpr const char* digest_member = "sha256";

constexpr uint64_t most_imported_bytes = uint64_t{4} << 30;
constexpr size_t most_members = 300'000;
constexpr size_t longest_path = 1024;
constexpr size_t longest_name = 255;

std::string heading(const PackMember& member) {
  return fmt::format("{1}{0}{2}{0}{3}{0}{4}{0}", '\0', member.path.string(),
                     static_cast<int>(member.kind), member.size, member.target.string());
}

bool is_name(const Path& part) {
  return !part.empty() && part != "." && part != ".." && part != "/" &&
         part.native().size() <= longest_name;
}

/// If every link first climbs, no higher than its entry, and then descends, no chain of them leads
/// out of the entry.
bool stays_inside(const PackMember& link) {
  const auto descent = std::ranges::find_if(link.target, [](auto& part) { return part != ".."; });
  const auto descends = [](const Path& part) {
    return is_name(part) || part.empty() || part == ".";
  };
  return !link.target.empty() && link.target.native().size() <= longest_path &&
         std::distance(link.target.begin(), descent) <= std::ranges::distance(link.path) - 2 &&
         std::all_of(descent, link.target.end(), descends);
}

/// Unpacks a file into a folder that nothing else uses.
class Importer {
 public:
  Importer(const Path& file, Path folder)
      : file_(file), folder_(std::move(folder)), pack_(file, ExitStatus::bad_input) {}

  void check_version() {
    const std::optional<PackMember> first = pack_.next();
    if (!first || first->path != version_member) {
      throw bad_input("{} was not written by `ipuemu setup --export`", file_.string());
    }
    if (const std::string_view found = pack_.read(); found != version) {
      throw bad_input("{} has version {}, and this ipuemu reads version {}", file_.string(),
                      printable(first_line(found).substr(0, 20)), first_line(version));
    }
  }

  void unpack() {
    while (std::optional<PackMember> member = pack_.next()) {
      if (member->path == digest_member) {
        if (pack_.read() == digest_.finish() && !pack_.next()) return;
        throw bad_input("{} is damaged: its contents do not match its digest", file_.string());
      }
      if (!member->path.has_filename()) member->path = member->path.parent_path();
      admit(*member);
      digest_.add(heading(*member));
      const Path to = folder_ / member->path;
      if (member->kind == MemberKind::folder) {
        fs::create_directory(to);
      } else if (member->kind == MemberKind::link) {
        fs::create_symlink(member->target, to);
      } else {
        extract(pack_, *member, to, [&](std::string_view piece) { digest_.add(piece); });
      }
    }
    throw bad_input("{} is damaged: it ends too soon", file_.string());
  }

 private:
  void admit(const PackMember& member) {
    const auto require = [&](bool holds, const std::string& otherwise) {
      if (holds) return;
      throw bad_input("{} is refused: '{}' {}", file_.string(),
                      printable(member.path.native().substr(0, 200)), otherwise);
    };
    const Path& path = member.path;
    require(path.native().size() <= longest_path,
            fmt::format("is longer than {} bytes", longest_path));
    require(!path.empty() && std::ranges::all_of(path, is_name) && is_entry_name(*path.begin()) &&
                (path.has_parent_path() || member.kind == MemberKind::folder),
            "is not in an entry of the cache");
    require(member.kind != MemberKind::hard_link && member.kind != MemberKind::other,
            "is no file, folder or symbolic link");
    require(member.kind != MemberKind::link || stays_inside(member), "links out of its entry");
    // So nothing is ever written through a link.
    const auto parent = seen_.find(path.parent_path());
    require(parent != seen_.end() && parent->second == MemberKind::folder,
            "is not in a folder that comes before it");
    require(seen_.emplace(path, member.kind).second, "occurs twice");
    require(member.size <= most_imported_bytes - bytes_ && seen_.size() <= most_members,
            fmt::format("takes it over the limit of {} GiB or {} files", most_imported_bytes >> 30,
                        most_members));
    bytes_ += member.size;
  }

  Path file_;
  Path folder_;
  PackReader pack_;
  Sha256 digest_;
  std::map<Path, MemberKind> seen_{{"", MemberKind::folder}};
  uint64_t bytes_ = 0;
};

PackMember describe_file(const fs::directory_entry& file, const Path& name) {
  if (file.is_symlink()) return {name, MemberKind::link, 0, fs::read_symlink(file)};
  if (file.is_directory()) return {name, MemberKind::folder};
  const bool runs = (file.status().permissions() & fs::perms::owner_exec) != fs::perms::none;
  return {name, runs ? MemberKind::program : MemberKind::file, file.file_size()};
}

}  // namespace

void export_entries(const std::set<std::string>& names, GrowingFile& file) {
  PackWriter pack(file, PackWriter::Format::tar_zstd);
  pack.add({version_member}, version);
  Sha256 digest;
  const Path cache = plain_cache_dir();
  for (const std::string& name : names) {
    // In this order a folder comes before what it holds.
    std::set<fs::directory_entry> parts(fs::recursive_directory_iterator(cache / name), {});
    parts.emplace(cache / name);
    for (const fs::directory_entry& part : parts) {
      const PackMember member = describe_file(part, part.path().lexically_relative(cache));
      const std::string contents = member.size > 0 ? read_file(part) : "";
      digest.add(heading(member));
      digest.add(contents);
      pack.add(member, contents);
    }
  }
  pack.add({digest_member}, digest.finish());
  pack.finish();
}

size_t import_entries(const Path& file) {
  const Path staging = cache_dir() / fmt::format("import-{:012x}", getpid());
  Importer importer(file, staging);
  importer.check_version();

  const bool had_cache = fs::exists(cache_dir());
  fs::remove_all(staging);
  make_cache_dir(staging.filename());
  std::error_code ignored;
  try {
    importer.unpack();
  } catch (...) {
    fs::remove_all(staging, ignored);
    if (!had_cache) fs::remove(cache_dir(), ignored);
    throw;
  }
  size_t added = 0;
  for (const Path& entry : std::set<Path>(fs::directory_iterator(staging), {})) {
    if (fs::exists(cache_dir() / entry.filename())) continue;
    fs::rename(entry, cache_dir() / entry.filename());
    ++added;
  }
  fs::remove_all(staging);
  return added;
}

}  // namespace ipuemu
