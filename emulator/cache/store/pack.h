#pragma once

// Archives and compressed files, through libarchive.

#include <functional>
#include <memory>
#include <optional>

#include "base/files.h"

struct archive;

namespace ipuemu {

struct PackMember {
  enum class Kind { file, program, folder, shared_folder, link, hard_link, other };

  Path path;
  Kind kind = Kind::file;
  uint64_t size = 0;
  Path target{};  ///< Of either kind of link.
};

/// Reads a tar or ar archive from start to end, however it is compressed.
class PackReader {
 public:
  /// What is wrong with the file throws `blame`.
  PackReader(const Path& file, ExitStatus blame);
  /// The archive that is the current member of another.
  explicit PackReader(PackReader& outer);

  std::optional<PackMember> next();
  /// The next piece of the current member; empty at its end.
  std::string_view read();

 private:
  void start();
  void check(long status) const;

  std::string name_;
  ExitStatus blame_;
  Fd file_;
  std::string piece_;
  std::unique_ptr<archive, int (*)(archive*)> archive_;
};

/// Writes the current member, a file or a program, to a new file.
void extract(PackReader& pack, const PackMember& member, const Path& to,
             const std::function<void(std::string_view)>& on_piece = {});

class PackWriter {
 public:
  enum class Format { cpio, tar_zstd };

  PackWriter(GrowingFile& file, Format format);
  /// It belongs to root, and has no time.
  void add(const PackMember& member, std::string_view contents = {});
  /// Publishes the file.
  void finish();

 private:
  void check(long status) const;

  GrowingFile& file_;
  std::unique_ptr<archive, int (*)(archive*)> archive_;
};

/// The bytes of a gzip, xz or zstd stream, or the same bytes if they are none. Throws bad input
/// that says `name`.
std::string decompressed(std::string_view bytes, const std::string& name);

}  // namespace ipuemu
