#include "cache/store/pack.h"

#include <archive.h>
#include <archive_entry.h>
#include <fcntl.h>

#include <map>

#include "base/interrupt.h"

namespace ipuemu {
namespace {

constexpr size_t piece_size = 256 << 10;

archive* new_reader() {
  archive* reader = archive_read_new();
  archive_read_support_filter_gzip(reader);
  archive_read_support_filter_xz(reader);
  archive_read_support_filter_zstd(reader);
  return reader;
}

std::string cause(archive* failed) {
  const char* text = archive_error_string(failed);
  return text != nullptr ? text : "it ends too soon";
}

}  // namespace

PackReader::PackReader(const Path& file, ExitStatus blame)
    : name_(file),
      blame_(blame),
      file_(open(file.c_str(), O_RDONLY | O_CLOEXEC)),
      archive_(new_reader(), archive_read_free) {
  if (!file_) throw Error(blame, fmt::format("cannot read {}: {}", name_, last_error()));
  if (fs::is_directory(file)) throw Error(blame, name_ + " is a folder, and no archive");
  start();
  check(archive_read_open_fd(archive_.get(), file_.get(), piece_size));
}

PackReader::PackReader(PackReader& outer)
    : name_(outer.name_), blame_(outer.blame_), archive_(new_reader(), archive_read_free) {
  start();
  const auto pull = [](archive*, void* from, const void** data) -> la_ssize_t {
    auto& source = *static_cast<PackReader*>(from);
    *data = source.piece_.data();
    return archive_read_data(source.archive_.get(), source.piece_.data(), piece_size);
  };
  check(archive_read_open(archive_.get(), &outer, nullptr, pull, nullptr));
}

void PackReader::start() {
  piece_.resize(piece_size);
  archive_read_support_format_ar(archive_.get());
  archive_read_support_format_tar(archive_.get());
}

void PackReader::check(long status) const {
  throw_if_interrupted();
  if (status >= 0) return;
  throw Error(blame_,
              fmt::format("{} is damaged, or no archive: {}", name_, cause(archive_.get())));
}

std::optional<PackMember> PackReader::next() {
  using Kind = PackMember::Kind;
  archive_entry* entry = nullptr;
  const int status = archive_read_next_header(archive_.get(), &entry);
  if (status == ARCHIVE_EOF) return std::nullopt;
  // A warning is about a name that the locale cannot spell, which keeps its bytes.
  if (status != ARCHIVE_WARN) check(status);
  const auto path = [](const char* text) { return Path(text != nullptr ? text : ""); };
  PackMember member{path(archive_entry_pathname(entry)), Kind::other,
                    static_cast<uint64_t>(archive_entry_size(entry)),
                    path(archive_entry_hardlink(entry))};
  if (!member.target.empty()) {
    member.kind = Kind::hard_link;
  } else if (archive_entry_filetype(entry) == AE_IFREG) {
    member.kind = (archive_entry_perm(entry) & S_IXUSR) != 0 ? Kind::program : Kind::file;
  } else if (archive_entry_filetype(entry) == AE_IFDIR) {
    member.kind = Kind::folder;
  } else if (archive_entry_filetype(entry) == AE_IFLNK) {
    member.kind = Kind::link;
    member.target = path(archive_entry_symlink(entry));
  }
  return member;
}

std::string_view PackReader::read() {
  const la_ssize_t size = archive_read_data(archive_.get(), piece_.data(), piece_size);
  check(size);
  return {piece_.data(), static_cast<size_t>(size)};
}

PackWriter::PackWriter(GrowingFile& file, Format format)
    : file_(file), archive_(archive_write_new(), archive_write_free) {
  if (format == Format::cpio) {
    check(archive_write_set_format_cpio_newc(archive_.get()));
  } else {
    check(archive_write_set_format_gnutar(archive_.get()));
    check(archive_write_add_filter_zstd(archive_.get()));
    check(archive_write_set_bytes_in_last_block(archive_.get(), 1));
  }
  check(archive_write_open_fd(archive_.get(), file_.fd()));
}

void PackWriter::check(long status) const {
  throw_if_interrupted();
  if (status >= 0) return;
  const int error = archive_errno(archive_.get());
  throw failure("cannot write {}: {}", file_.path().string(),
                error > 0 ? std::generic_category().message(error) : cause(archive_.get()));
}

void PackWriter::add(const PackMember& member, std::string_view contents) {
  using Kind = PackMember::Kind;
  const std::unique_ptr<archive_entry, void (*)(archive_entry*)> entry(archive_entry_new(),
                                                                       archive_entry_free);
  archive_entry_set_pathname(entry.get(), member.path.c_str());
  archive_entry_set_size(entry.get(), static_cast<la_int64_t>(contents.size()));
  archive_entry_set_nlink(entry.get(), 1);
  static const std::map<Kind, mode_t> modes{{Kind::file, AE_IFREG | 0644},
                                            {Kind::program, AE_IFREG | 0755},
                                            {Kind::folder, AE_IFDIR | 0755},
                                            {Kind::shared_folder, AE_IFDIR | 01777},
                                            {Kind::link, AE_IFLNK | 0777}};
  archive_entry_set_mode(entry.get(), modes.at(member.kind));
  if (member.kind == Kind::link) archive_entry_set_symlink(entry.get(), member.target.c_str());
  check(archive_write_header(archive_.get(), entry.get()));
  if (!contents.empty())
    check(archive_write_data(archive_.get(), contents.data(), contents.size()));
}

void PackWriter::finish() {
  check(archive_write_close(archive_.get()));
  file_.publish();
}

std::string decompressed(std::string_view bytes, const std::string& name) {
  constexpr size_t limit = size_t{1} << 30;
  if (bytes.empty()) return {};
  const std::unique_ptr<archive, int (*)(archive*)> reader(new_reader(), archive_read_free);
  const auto checked = [&](long status) {
    if (status < 0) throw bad_input("cannot decompress {}: {}", name, cause(reader.get()));
    return static_cast<size_t>(status);
  };
  archive_read_support_format_raw(reader.get());
  checked(archive_read_open_memory(reader.get(), bytes.data(), bytes.size()));
  archive_entry* entry = nullptr;
  checked(archive_read_next_header(reader.get(), &entry));
  std::string all;
  std::string piece(piece_size, '\0');
  while (const size_t size = checked(archive_read_data(reader.get(), piece.data(), piece_size))) {
    all.append(piece, 0, size);
    if (all.size() > limit) throw bad_input("{} holds over {} MiB", name, limit >> 20);
  }
  return all;
}

void extract(PackReader& pack, const PackMember& member, const Path& to,
             const std::function<void(std::string_view)>& on_piece) {
  const mode_t mode = member.kind == PackMember::Kind::program ? 0777 : 0666;
  const Fd file(open(to.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode));
  for (std::string_view piece; file && write_all(file.get(), piece);) {
    piece = pack.read();
    if (piece.empty()) return;
    if (on_piece) on_piece(piece);
  }
  throw failure("cannot write {}: {}", to.string(), last_error());
}

}  // namespace ipuemu
