#include "cli/guest_files.h"

#include <unistd.h>

#include <map>

#include "base/error.h"
#include "base/log.h"
#include "base/saving_work.h"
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

void GuestFiles::copy_out_after(Session& session, const std::function<void()>& work) const {
  using namespace std::chrono_literals;
  try {
    work();
  } catch (const Error& error) {
    if (error.status() == ExitStatus::timed_out) rescue(session, 60s);
    throw;
  } catch (const Interrupted&) {
    rescue(session, 10s);
    throw;
  }
  session.set_time_limit(10min);
  copy_out(session);
}

void GuestFiles::rescue(Session& session, std::chrono::seconds limit) const {
  if (output_.empty()) return;
  const SavingWork saving(2 * limit);  // Explaining a time-out takes a while too.
  try {
    session.set_time_limit(limit);
    copy_out(session);
  } catch (const Error&) {
    log_warning("some or all of the guest's /out is lost");
  }
}

}  // namespace ipuemu
