#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <deque>

#include "base/error.h"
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

class CopyOut : public Job {
 public:
  explicit CopyOut(Path destination) : destination_(std::move(destination)) {}

  void hear(const protocol::Message& message, const Reply& reply) override {
    if (message.kind == Kind::entry) {
      create(protocol::decode<FileEntry>(message.payload));
    } else if (message.kind == Kind::data) {
      if (!write_all(file_.get(), message.payload)) throw cannot_write();
    } else if (message.kind == Kind::errors) {
      log_warning("leaving out the guest's {}: it is neither a file nor a folder",
                  trim(message.payload));
    } else {
      file_.close();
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
    file_.close();
    current_ = destination_ / relative;
    if (S_ISDIR(entry.mode)) return make_output_dir(current_);
    const mode_t permissions = (entry.mode & S_IXUSR) != 0 ? 0777 : 0666;
    file_ = Fd(
        open(current_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, permissions));
    if (!file_) throw cannot_write();
  }

  Error cannot_write() const {
    return failure("cannot write {}: {}", current_.string(), last_error());
  }

  Path destination_;
  Path current_;
  Fd file_;
};

}  // namespace

std::unique_ptr<Job> copy_in_job(const Path& source, const std::string& guest_path) {
  return std::make_unique<CopyIn>(source, guest_path);
}

std::unique_ptr<Job> copy_out_job(const Path& destination) {
  return std::make_unique<CopyOut>(destination);
}

}  // namespace ipuemu
