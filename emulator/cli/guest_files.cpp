#include "cli/guest_files.h"

#include <unistd.h>

#include <map>

#include "base/error.h"
#include "vm/session/session.h"

namespace ipuemu {
namespace {

/// "folder/" and "." have names too.
std::string guest_path(const std::string& input) {
  Path path = fs::absolute(input).lexically_normal();
  if (!path.has_filename()) path = path.parent_path();
  return "/in/" + path.filename().string();
}

}  // namespace

void GuestFiles::declare(Options& options) {
  options.list("--in", "PATH", "A file or folder that appears under /in in the guest", inputs_);
  options.text("--out", "DIR", "Gets what is left in the guest's /out", output_);
}

void GuestFiles::check() const {
  std::map<std::string, std::string> sources;
  for (const std::string& input : inputs_) {
    if (access(input.c_str(), R_OK) != 0) throw bad_input("--in {}: {}", input, last_error());
    const auto [earlier, is_new] = sources.emplace(guest_path(input), input);
    if (!is_new) {
      throw bad_input("--in {} and --in {} would both be {}", earlier->second, input,
                      earlier->first);
    }
  }
  if (!output_.empty()) make_output_dir(output_);
}

void GuestFiles::copy_in(Session& session) const {
  for (const std::string& input : inputs_) session.copy_in(input, guest_path(input));
}

void GuestFiles::copy_out(Session& session) const {
  if (!output_.empty()) session.copy_out("/out", output_);
}

}  // namespace ipuemu
