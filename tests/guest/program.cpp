#include "guest/program.h"

#include <unistd.h>

#include <array>

#include "base/paths.h"

namespace ipuemu {
namespace {

constexpr std::chrono::minutes time_limit(10);

}  // namespace

Command ipuemu_command(const Arguments& arguments) {
  Command command{{program_path().parent_path() / "ipuemu"}};
  command.arguments.insert(command.arguments.end(), arguments.begin(), arguments.end());
  return command;
}

ProcessResult run_ipuemu(const Arguments& arguments) {
  return run_process(ipuemu_command(arguments), time_limit);
}

ProcessResult run_in_guest(const std::string& script, Arguments options) {
  options.insert(options.begin(), "run");
  options.insert(options.end(), {"--", "sh", "-c", script});
  return run_ipuemu(options);
}

BackgroundRun::BackgroundRun(Command command) {
  command.output = command.errors = pipe_.write_end.get();
  process_.emplace(command);
  pipe_.write_end.close();
}

bool BackgroundRun::read_more(Clock::time_point deadline) {
  pollfd readable{pipe_.read_end.get(), POLLIN, 0};
  if (!wait_for_events({&readable, 1}, deadline)) return false;
  std::array<char, 4096> chunk;
  const ssize_t size = read(readable.fd, chunk.data(), chunk.size());
  if (size > 0) text_.append(chunk.data(), static_cast<size_t>(size));
  return size > 0;
}

bool BackgroundRun::wait_for(std::string_view expected) {
  const Clock::time_point deadline = Clock::now() + std::chrono::minutes(3);
  while (text_.find(expected) == std::string::npos) {
    if (!read_more(deadline)) return false;
  }
  return true;
}

int BackgroundRun::finish() {
  const Clock::time_point deadline = Clock::now() + time_limit;
  while (read_more(deadline)) continue;
  return process_->wait_until(deadline).value_or(-1);
}

}  // namespace ipuemu
