#include <sys/ioctl.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "base/error.h"
#include "base/interrupt.h"
#include "base/paths.h"
#include "vm/session/job.h"

namespace ipuemu {
namespace {

using protocol::Kind;

protocol::WindowSize window_size() {
  winsize size{};
  if (ioctl(STDIN_FILENO, TIOCGWINSZ, &size) != 0 || size.ws_col == 0) return {24, 80};
  return {size.ws_row, size.ws_col};
}

class CommandJob : public Job {
 public:
  explicit CommandJob(const GuestCommand& command)
      : collect_(command.collect),
        terminal_(command.terminal),
        input_open_(command.forward_input) {}

  void hear(const protocol::Message& message, const Reply& reply) override {
    if (message.kind == Kind::data_taken) {
      input_in_flight_ = false;
    } else if (!collect_ && (message.kind == Kind::data || message.kind == Kind::errors)) {
      pass_through(message.kind == Kind::data ? STDOUT_FILENO : STDERR_FILENO, message.payload);
    } else {
      Job::hear(message, reply);
    }
  }

  bool wants_to_send() const override { return input_open_ && !input_in_flight_; }
  int source() const override { return STDIN_FILENO; }

  void send_more(const Reply& reply) override {
    std::array<char, protocol::data_chunk> chunk;
    const ssize_t size = read(STDIN_FILENO, chunk.data(), chunk.size());
    input_open_ = input_in_flight_ = size > 0;
    reply(size > 0 ? Kind::data : Kind::end_of_data,
          std::string(chunk.data(), size > 0 ? static_cast<size_t>(size) : 0));
  }

  void tick(const Reply& reply) override {
    if (!terminal_) return;
    const std::string size = protocol::encode(window_size());
    if (std::exchange(window_, size) != size) reply(Kind::resize, size);
  }

 private:
  static void pass_through(int stream, std::string_view data) {
    if (write_all(stream, data)) return;
    if (errno == EPIPE) throw Interrupted{SIGPIPE};
    throw failure("cannot write the command's output: {}", last_error());
  }

  bool collect_;
  bool terminal_;
  bool input_open_;
  bool input_in_flight_ = false;
  std::string window_;
};

}  // namespace

protocol::Execute to_request(const GuestCommand& command) {
  if (command.arguments.empty()) throw bad_input("there is no command to run");
  if (!command.terminal) return {command.arguments, "", {}};
  return {command.arguments, setting("TERM").empty() ? "vt100" : setting("TERM"), window_size()};
}

std::unique_ptr<Job> command_job(const GuestCommand& command) {
  return std::make_unique<CommandJob>(command);
}

}  // namespace ipuemu
