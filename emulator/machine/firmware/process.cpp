#include "machine/firmware/process.h"

#include <sys/socket.h>

#include <array>
#include <csignal>
#include <cstring>
#include <ctime>

#include "base/error.h"
#include "base/paths.h"
#include "base/text.h"
#include "machine/firmware/backtrace.h"

namespace ipuemu {
namespace {

using namespace std::chrono_literals;

// Processor time and sleep count against these, and waiting for a busy host does not.
constexpr Duration longest_without_call = 500ms;
constexpr Duration longest_handler = 5s;
constexpr Duration longest_report = 20s;
constexpr Duration watch_interval = 2ms;
constexpr size_t most_calls_in_handler = 20'000;
constexpr size_t most_last_words = 100;

Path runner_program() { return data_dir() / "firmware/ipufw-run"; }

bool uses_address_sanitizer(std::string_view program) {
  return program.find("__asan_init") != std::string_view::npos;
}

/// The runtime that the library was linked with. Clang links none, but GCC's serves it too.
std::string sanitizer_runtime(const Path& library) {
  for (const std::string& line : split(run_process({{"ldd", library}}).output, '\n')) {
    const size_t arrow = line.find(" => /");
    if (arrow == line.npos || line.substr(0, arrow).find("asan") == line.npos) continue;
    return line.substr(arrow + 4, line.rfind(" (") - arrow - 4);
  }
  return "libasan.so.8";
}

/// "heap-buffer-overflow (WRITE of size 4)".
std::string sanitizer_summary(const std::string& report) {
  constexpr std::string_view mark = "AddressSanitizer: ";
  const size_t start = report.find(mark);
  if (start == report.npos) return "an error";
  const std::string rest = report.substr(start + mark.size());
  std::string summary = rest.substr(0, std::min(rest.find(" on "), rest.find('\n')));
  for (const char* access : {"READ of size", "WRITE of size"}) {
    const size_t at = rest.find(access);
    if (at != rest.npos) summary += " (" + rest.substr(at, rest.find(" at ", at) - at) + ")";
  }
  return summary;
}

std::string describe_signal(int signal, uint64_t address) {
  const char* name = sigabbrev_np(signal);
  std::string text = fmt::format("it got SIG{}", name != nullptr ? name : "?");
  if (signal == SIGSEGV || signal == SIGBUS) text += fmt::format(" at address {:#x}", address);
  return text;
}

}  // namespace

std::string FirmwareProcess::Message::text() const {
  const size_t end = payload.find('\0');
  return end == payload.npos ? "" : payload.substr(end + 1);
}

Arguments FirmwareProcess::environment_for(const Path& library, std::string_view contents) {
  // The runner's own handler gives the backtrace. The user's options come last, and win.
  Arguments environment{
      "ASAN_OPTIONS=abort_on_error=1:detect_leaks=0:handle_segv=0:handle_sigbus=0:handle_sigfpe=0:"
      "print_legend=0:" +
          setting("ASAN_OPTIONS"),
      "UBSAN_OPTIONS=halt_on_error=1:abort_on_error=1:" + setting("UBSAN_OPTIONS")};
  if (!fs::exists(runner_program())) throw failure("{} is missing", runner_program().string());
  if (uses_address_sanitizer(contents) && !uses_address_sanitizer(read_file(runner_program()))) {
    environment.push_back("LD_PRELOAD=" + sanitizer_runtime(library));
  }
  return environment;
}

FirmwareProcess::FirmwareProcess(const Launch& launch)
    : debugged_(launch.debugged),
      library_(launch.library),
      packet_(sizeof(RunnerMessage) + RUNNER_MOST_PAYLOAD) {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    throw failure("cannot create a socket for the firmware: {}", last_error());
  }
  socket_ = Fd(ends[0]);
  const Fd other(ends[1]);
  Command command{.arguments = {runner_program(), std::to_string(other.get()), launch.library},
                  .environment = launch.environment,
                  .inherited = {other.get()}};
  if (debugged_) command.environment.emplace_back("IPUFW_DEBUG=1");
  process_.emplace(command);
}

std::string FirmwareProcess::status_field(std::string_view name) const {
  for (const std::string& line : split(read_file(fmt::format("/proc/{}/status", pid())), '\n')) {
    if (line.starts_with(name)) return std::string(trim(line.substr(name.size())));
  }
  return {};
}

bool FirmwareProcess::has_debugger() const { return status_field("TracerPid:") != "0"; }

Duration FirmwareProcess::processor_time() const {
  clockid_t clock{};
  timespec time{};
  if (clock_getcpuclockid(pid(), &clock) == 0) clock_gettime(clock, &time);
  return std::chrono::duration_cast<Duration>(std::chrono::seconds(time.tv_sec) +
                                              std::chrono::nanoseconds(time.tv_nsec));
}

void FirmwareProcess::begin(RunnerKind handler, uint32_t argument) {
  loading_ = false;
  calls_ = 0;
  slept_ = {};
  began_at_ = processor_time();
  reply({handler, argument});
}

void FirmwareProcess::reply(const Message& message) {
  const RunnerMessage header{message.kind, message.small, message.large};
  std::string packet(reinterpret_cast<const char*>(&header), sizeof header);
  packet += message.payload;
  // If this fails, the process is dead or deaf, which the next receive() finds out.
  send(socket_.get(), packet.data(), packet.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
}

FirmwareProcess::Wait FirmwareProcess::wait(Duration allowance, Message& message) {
  std::optional<Duration> last_reading;
  pollfd readable{socket_.get(), POLLIN, 0};
  for (Duration used{}; !wait_for_events({&readable, 1}, Clock::now() + watch_interval);) {
    if (debugged_) continue;
    const Duration reading = processor_time();
    const Duration worked = reading - last_reading.value_or(reading);
    const bool sleeps = status_field("State:").find_first_of("ST") == 0;
    last_reading = reading;
    used += sleeps ? std::max(worked, watch_interval) : worked;
    if (sleeps) slept_ += watch_interval;
    if (used > allowance) return Wait::overdue;
  }
  RunnerMessage header{};
  const ssize_t size = recv(socket_.get(), packet_.data(), packet_.size(), MSG_DONTWAIT);
  if (size < static_cast<ssize_t>(sizeof header)) return Wait::closed;
  std::memcpy(&header, packet_.data(), sizeof header);
  if (header.kind > runner_panic) return Wait::closed;
  message = {static_cast<RunnerKind>(header.kind), header.small, header.large,
             std::string(packet_.data() + sizeof header, packet_.data() + size)};
  return Wait::message;
}

FirmwareProcess::Message FirmwareProcess::receive() {
  Message message;
  const Wait result = wait(loading_ ? longest_handler : longest_without_call, message);
  if (result == Wait::overdue) throw hang("did not return");
  if (result == Wait::closed) throw post_mortem({});
  if (message.kind == runner_signal || message.kind == runner_sanitizer ||
      message.kind == runner_frame) {
    throw post_mortem(std::move(message));
  }
  if (calls_ % 16 == 15 && !debugged_ && slept_ + processor_time() - began_at_ > longest_handler) {
    throw hang("did not return");
  }
  if (++calls_ > most_calls_in_handler) {
    throw hang(
        fmt::format("made {} calls without returning. Time stands still in a handler, so "
                    "wait with a timer or an interrupt",
                    most_calls_in_handler));
  }
  return message;
}

FirmwareProcess::Death FirmwareProcess::hang(const std::string& how) {
  process_->signal(SIGXCPU);
  process_->signal(SIGCONT);
  debugged_ = false;
  const std::string report = post_mortem({}).report;
  return {true, how + "." + report.substr(std::min(report.find('\n'), report.size()))};
}

FirmwareProcess::Death FirmwareProcess::post_mortem(Message first) {
  std::string cause;
  std::vector<StackFrame> frames;
  Duration allowance = longest_without_call;
  Message message = std::move(first);
  for (size_t count = 0; count < most_last_words; ++count) {
    if (message.kind == runner_sanitizer) {
      allowance = longest_report;
      cause = "AddressSanitizer found " + sanitizer_summary(message.text());
    } else if (message.kind == runner_signal && cause.empty()) {
      cause = describe_signal(static_cast<int>(message.small), message.large);
    } else if (message.kind == runner_frame) {
      frames.push_back({message.name(), message.large, message.text()});
    }
    if (wait(allowance, message) != Wait::message) break;
  }
  if (cause.empty()) cause = "it ended its process";
  process_->signal(SIGKILL);
  return {false, cause + "." + describe_stack(frames, library_)};
}

std::string FirmwareProcess::backtrace() {
  reply({runner_trace_back});
  std::vector<StackFrame> frames;
  Message message;
  while (frames.size() < most_last_words && wait(longest_handler, message) == Wait::message &&
         message.kind == runner_frame) {
    frames.push_back({message.name(), message.large, message.text()});
  }
  return describe_stack(frames, library_);
}

}  // namespace ipuemu
