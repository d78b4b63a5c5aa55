#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <deque>

#include "base/error.h"
#include "base/input_files.h"
#include "base/log.h"
#include "base/text.h"
#include "vm/session/job.h"

namespace ipuemu {
namespace {

using protocol::FileEntry;
using protocol::Kind;

/// Links travel as what they lead to.
class CopyIn : public Job {
 public:
  CopyIn(const Path& source, const std::string& guest_path) { list(source, guest_path, 0); }

  bool wants_to_send() const override { return !done_; }

  void send_more(const Reply& reply) override {
    if (file_) return send_chunk(reply);
    done_ = pending_.empty();
    if (done_) return reply(Kind::end_of_data, {});
    const auto [path, entry] = pending_.front();
    pending_.pop_front();
    reply(Kind::entry, protocol::encode(entry));
    if (!S_ISREG(entry.mode)) return;
    current_ = path;
    file_ = Fd(open(path.c_str(), O_RDONLY | O_CLOEXEC));
    if (!file_) throw bad_input("cannot read {}: {}", path.string(), last_error());
  }

 private:
  void list(const Path& path, const std::string& guest_path, unsigned depth) {
    constexpr unsigned deepest = 32;
    struct stat status{};
    const bool found = stat(path.c_str(), &status) == 0;
    if (!found || !(S_ISREG(status.st_mode) || S_ISDIR(status.st_mode))) {
      const std::string cause = found ? "it is neither a file nor a folder" : last_error();
      if (depth == 0) throw bad_input("cannot copy {} to the guest: {}", path.string(), cause);
      return log_warning("leaving out {}: {}", path.string(), cause);
    }
    if (depth > deepest) {
      throw bad_input("{} lies over {} folders deep; does a link lead in a circle?", path.string(),
                      deepest);
    }
    pending_.emplace_back(path, FileEntry{guest_path, status.st_mode});
    if (!S_ISDIR(status.st_mode)) return;
    std::error_code error;
    for (const fs::directory_entry& child : fs::directory_iterator(path, error)) {
      list(child, guest_path + "/" + child.path().filename().string(), depth + 1);
    }
    if (error) throw bad_input("cannot read {}: {}", path.string(), error.message());
  }

  void send_chunk(const Reply& reply) {
    std::array<char, protocol::data_chunk> chunk;
    const ssize_t size = read(file_.get(), chunk.data(), chunk.size());
    if (size < 0) throw bad_input("cannot read {}: {}", current_.string(), last_error());
    if (size == 0) return file_.close();
    reply(Kind::data, std::string(chunk.data(), static_cast<size_t>(size)));
  }

  std::deque<std::pair<Path, FileEntry>> pending_;
  Path current_;
  Fd file_;
  bool done_ = false;
};

/// Each file takes its name when it is whole. Like tar, it replaces links and never writes through
/// them, but for a link to a folder within the destination.
class CopyOut : public Job {
 public:
  explicit CopyOut(const Path& destination) : destination_(fs::canonical(destination)) {}

  void hear(const protocol::Message& message, const Reply& reply) override {
    if (message.kind == Kind::data) {
      if (!file_) throw protocol::Malformed();
      return file_->append(message.payload);
    }
    if (file_ && message.kind != Kind::failure) file_->publish();
    file_.reset();
    if (message.kind == Kind::entry) {
      create(protocol::decode<FileEntry>(message.payload));
    } else if (message.kind == Kind::errors) {
      log_warning("leaving out the guest's {}: it is neither a file nor a folder",
                  trim(message.payload));
    } else {
      Job::hear(message, reply);
    }
  }

 private:
  void create(const FileEntry& entry) {
    const Path relative = entry.path;
    if (relative.empty() || relative.is_absolute() || entry.path.find('\0') != std::string::npos ||
        std::count(relative.begin(), relative.end(), "..") != 0) {
      throw protocol::Malformed();
    }
    Path folder = destination_;
    for (const Path& name : S_ISDIR(entry.mode) ? relative : relative.parent_path()) {
      folder /= name;
      if (!is_folder_within(folder)) remove_special(folder);
      make_output_dir(folder);
    }
    if (!S_ISDIR(entry.mode))
      create_file(folder / relative.filename(), (entry.mode & S_IXUSR) != 0);
  }

  void create_file(Path path, bool executable) {
    if (is_protected_input(path)) {
      const std::string input = path;
      while (is_protected_input(path)) path += ".new";
      log_warning("{} is an input, so the guest's file is {}", input, path.string());
    }
    remove_special(path);
    file_.emplace(path, ExitStatus::infrastructure);
    struct stat status{};
    if (executable && fstat(file_->fd(), &status) == 0) {
      fchmod(file_->fd(), (status.st_mode & 0666) | (status.st_mode & 0444) >> 2);
    }
  }

  bool is_folder_within(const Path& path) const {
    std::error_code ignored;
    const Path target = fs::canonical(path, ignored);
    return fs::is_directory(target, ignored) &&
           std::mismatch(destination_.begin(), destination_.end(), target.begin(), target.end())
                   .first == destination_.end();
  }

  /// A link, a pipe or a device would take the guest's bytes elsewhere.
  static void remove_special(const Path& path) {
    std::error_code ignored;
    const fs::file_status status = fs::symlink_status(path, ignored);
    if (!fs::is_symlink(status) && !fs::is_other(status)) return;
    log_warning("replacing the {} {}", fs::is_symlink(status) ? "link" : "special file",
                path.string());
    if (unlink(path.c_str()) != 0)
      throw failure("cannot replace {}: {}", path.string(), last_error());
  }

  Path destination_;
  std::optional<GrowingFile> file_;
};

}  // namespace

std::unique_ptr<Job> copy_in_job(const Path& source, const std::string& guest_path) {
  return std::make_unique<CopyIn>(source, guest_path);
}

std::unique_ptr<Job> copy_out_job(const Path& destination) {
  return std::make_unique<CopyOut>(destination);
}

}  // namespace ipuemu
