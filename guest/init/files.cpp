#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>

#include "init/jobs.h"

namespace ipuemu::agent {
namespace {

using protocol::FileEntry;
using protocol::Kind;

void make_parents(const std::string& path) {
  for (size_t slash = 0; (slash = path.find('/', slash + 1)) != std::string::npos;) {
    mkdir(path.substr(0, slash).c_str(), 0755);
  }
}

void send_folder(const Link& host, const std::string& root, const std::string& prefix) {
  for (const std::string& name : list_folder(root + prefix)) {
    const std::string path = prefix + name;
    struct stat status{};
    // A link to a file travels as the file. A link to a folder could lead anywhere, or in circles.
    const bool is_folder = lstat((root + path).c_str(), &status) == 0 && S_ISDIR(status.st_mode);
    if (!is_folder && (stat((root + path).c_str(), &status) != 0 || !S_ISREG(status.st_mode))) {
      host.send(Kind::errors, path + "\n");
      continue;
    }
    host.send(Kind::entry, protocol::encode(FileEntry{path, status.st_mode}));
    if (is_folder) {
      send_folder(host, root, path + "/");
      continue;
    }
    const File file(root + path, O_RDONLY);
    std::array<char, protocol::data_chunk> chunk;
    for (ssize_t size = 0; (size = read(file.fd(), chunk.data(), chunk.size())) != 0;) {
      if (size < 0) fail("read", errno, root + path);
      host.send(Kind::data, std::string(chunk.data(), static_cast<size_t>(size)));
    }
  }
}

}  // namespace

void receive_files(const Link& host) {
  std::optional<File> file;
  FileEntry entry;
  for (auto message = host.receive(); message && message->kind != Kind::end_of_data;
       message = host.receive()) {
    if (message->kind == Kind::entry) {
      entry = protocol::decode<FileEntry>(message->payload);
      make_parents(S_ISDIR(entry.mode) ? entry.path + "/" : entry.path);
      if (S_ISREG(entry.mode)) file.emplace(entry.path, O_WRONLY | O_CREAT | O_TRUNC, entry.mode);
    } else if (!file || !write_fully(file->fd(), message->payload)) {
      fail("write", errno, entry.path);
    }
  }
}

void send_files(const Link& host, const std::string& folder) {
  if (!exists(folder + "/")) fail("open", errno, folder);
  send_folder(host, folder + "/", "");
}

}  // namespace ipuemu::agent
