/* ipufw-run SOCKET LIBRARY: runs a firmware library for the emulator, which starts it. Whatever the
 * firmware does to this process, the emulator goes on. */
#include <dlfcn.h>
#include <errno.h>
#include <ipufw.h>
#include <link.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <ucontext.h>
#include <unistd.h>
#include <unwind.h>

#include "runner/protocol.h"

#define MOST_FRAMES 32
#define LONGEST_TEXT 16384U

static int emulator;
static void* library;
static const IpufwFirmware* firmware;
static struct link_map* own_program;

static void send_parts(RunnerMessage message, const void* first, size_t first_size,
                       const void* second, size_t second_size) {
  struct iovec parts[] = {
      {&message, sizeof message}, {(void*)first, first_size}, {(void*)second, second_size}};
  const struct msghdr packet = {.msg_iov = parts, .msg_iovlen = 3};
  while (sendmsg(emulator, &packet, MSG_NOSIGNAL) < 0) {
    if (errno != EINTR) _exit(1);
  }
}

static void send_message(RunnerKind kind, uint32_t small, uint64_t large) {
  send_parts((RunnerMessage){kind, small, large}, NULL, 0, NULL, 0);
}

static void send_texts(RunnerMessage message, const char* first, const char* second) {
  first = first != NULL ? first : "";
  second = second != NULL ? second : "";
  const size_t length = strnlen(first, LONGEST_TEXT);
  send_parts(message, first, length + (length < LONGEST_TEXT), second,
             strnlen(second, LONGEST_TEXT));
}

/* Returns the payload, which lasts until the next call. */
static const void* receive(RunnerMessage* message) {
  static char payload[RUNNER_MOST_PAYLOAD];
  struct iovec parts[] = {{message, sizeof *message}, {payload, sizeof payload}};
  struct msghdr packet = {.msg_iov = parts, .msg_iovlen = 2};
  ssize_t size = 0;
  while ((size = recvmsg(emulator, &packet, 0)) <= 0) {
    if (size == 0 || errno != EINTR) _exit(0);
  }
  return payload;
}

typedef struct Walk {
  int frames;
  bool waits_for_signal; /* The frames of the signal's handler are yet to end. */
} Walk;

static _Unwind_Reason_Code send_frame(struct _Unwind_Context* context, void* argument) {
  Walk* walk = argument;
  int is_exact = 0;
  const uintptr_t next = _Unwind_GetIPInfo(context, &is_exact);
  if (walk->waits_for_signal && !is_exact) return _URC_NO_REASON;
  walk->waits_for_signal = false;
  const uintptr_t address = is_exact ? next : next - 1;
  Dl_info place;
  struct link_map* file = NULL;
  /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
  if (dladdr1((void*)address, &place, (void**)&file, RTLD_DL_LINKMAP) == 0) {
    return _URC_END_OF_STACK;
  }
  if (file != own_program) {
    send_texts((RunnerMessage){runner_frame, 0, address - file->l_addr}, place.dli_fname,
               place.dli_sname);
  }
  return ++walk->frames < MOST_FRAMES ? _URC_NO_REASON : _URC_END_OF_STACK;
}

/* Each frame goes out as it is found, because a smashed stack can kill the walk. */
static void on_signal(int signal, siginfo_t* info, void* context) {
  send_message(runner_signal, (uint32_t)signal, (uintptr_t)info->si_addr);
  greg_t* registers = ((ucontext_t*)context)->uc_mcontext.gregs;
  if (signal == SIGSEGV && registers[REG_RIP] == (greg_t)info->si_addr) {
    /* A call through a bad pointer: go on from the caller. */
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    registers[REG_RIP] = *(const greg_t*)registers[REG_RSP] - 1;
    registers[REG_RSP] += (greg_t)sizeof(greg_t);
  }
  _Unwind_Backtrace(send_frame, &(Walk){.waits_for_signal = true});
  _exit(128 + signal);
}

static void on_exit_call(void) {
  _Unwind_Backtrace(send_frame, &(Walk){0});
  _exit(1);
}

/* AddressSanitizer calls this before it spends time on its report. */
/* NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming) */
void __asan_on_error(void) { send_message(runner_sanitizer, 0, 0); }

static void on_sanitizer_report(const char* report) {
  send_texts((RunnerMessage){runner_sanitizer, 0, 0}, NULL, report);
}

static void catch_crashes(void) {
  /* A firmware that overflows its stack leaves none for the handler. */
  static char stack[1 << 18];
  sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL);
  const struct sigaction action = {.sa_sigaction = on_signal,
                                   .sa_flags = (int)(SA_SIGINFO | SA_ONSTACK | SA_RESETHAND)};
  const int signals[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP, SIGXCPU};
  for (size_t i = 0; i < sizeof signals / sizeof *signals; ++i) {
    sigaction(signals[i], &action, NULL);
  }
  /* The emulator's thread blocks them all, and a child inherits that. */
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, NULL);

  dlinfo(dlopen(NULL, RTLD_NOW), RTLD_DI_LINKMAP, (void*)&own_program);
  void (*set_callback)(void (*)(const char*)) = NULL;
  *(void**)&set_callback = dlsym(RTLD_DEFAULT, "__asan_set_error_report_callback");
  if (set_callback != NULL) set_callback(on_sanitizer_report);
  atexit(on_exit_call);
}

static RunnerMessage await_reply(void* data, size_t size) {
  RunnerMessage reply;
  const void* payload = receive(&reply);
  while (reply.kind == runner_trace_back) {
    _Unwind_Backtrace(send_frame, &(Walk){0});
    send_message(runner_done, 0, 0);
    payload = receive(&reply);
  }
  if (size != 0 && reply.small != 0) memcpy(data, payload, size);
  return reply;
}

static uint64_t call(RunnerKind kind, uint32_t small, uint64_t large) {
  send_message(kind, small, large);
  return await_reply(NULL, 0).large;
}

static RunnerMessage call_with_texts(RunnerKind kind, uint32_t small, const char* name,
                                     const char* text) {
  send_texts((RunnerMessage){kind, small, 0}, name, text);
  return await_reply(NULL, 0);
}

static size_t next_part(size_t size, size_t done) {
  return size - done < RUNNER_MOST_PAYLOAD ? size - done : RUNNER_MOST_PAYLOAD;
}

/* The cell is the emulator's own, so these have no use for it. */
#pragma GCC diagnostic ignored "-Wunused-parameter"
/* NOLINTBEGIN(misc-unused-parameters) */

static bool read_memory(IpufwCell* cell, uint32_t iova, void* data, size_t size) {
  for (size_t done = 0, part = 0; done < size; done += part) {
    part = next_part(size, done);
    send_message(runner_read_memory, iova + (uint32_t)done, part);
    if (await_reply((char*)data + done, part).small == 0) return false;
  }
  return true;
}

static bool write_memory(IpufwCell* cell, uint32_t iova, const void* data, size_t size) {
  /* The copy makes a bad pointer the firmware's crash, not a failed system call. */
  static char copy[RUNNER_MOST_PAYLOAD];
  for (size_t done = 0, part = 0; done < size; done += part) {
    part = next_part(size, done);
    memcpy(copy, (const char*)data + done, part);
    send_parts((RunnerMessage){runner_write_memory, iova + (uint32_t)done, 0}, copy, part, NULL, 0);
    if (await_reply(NULL, 0).small == 0) return false;
  }
  return true;
}

static bool fault_fires(IpufwCell* cell, const char* fault, uint32_t* value) {
  const RunnerMessage reply =
      call_with_texts(runner_fault_fires, value != NULL ? *value : 0, fault, NULL);
  if (reply.small != 0 && value != NULL) *value = (uint32_t)reply.large;
  return reply.small != 0;
}

static uint32_t read32(IpufwCell* cell, uint32_t address) {
  return (uint32_t)call(runner_read32, address, 0);
}
static void write32(IpufwCell* cell, uint32_t address, uint32_t value) {
  call(runner_write32, address, value);
}
static void interrupt_driver(IpufwCell* cell) { call(runner_interrupt_driver, 0, 0); }
static void start_timer(IpufwCell* cell, unsigned timer, uint64_t nanoseconds) {
  call(runner_start_timer, timer, nanoseconds);
}
static void cancel_timer(IpufwCell* cell, unsigned timer) { call(runner_cancel_timer, timer, 0); }
static void halt(IpufwCell* cell, IpufwHalt how) { call(runner_halt, how, 0); }
static void trace(IpufwCell* cell, const char* event, const char* text) {
  call_with_texts(runner_trace, 0, event, text);
}
static void check_failed(IpufwCell* cell, const char* check, const char* text) {
  call_with_texts(runner_check_failed, 0, check, text);
}
static uint64_t now(IpufwCell* cell) { return call(runner_now, 0, 0); }
static void spend_cycles(IpufwCell* cell, uint32_t cycles) { call(runner_spend_cycles, cycles, 0); }
static void write_log(IpufwCell* cell, IpufwLevel level, const char* text) {
  call_with_texts(runner_log, level, NULL, text);
}
static void feed_watchdog(IpufwCell* cell, uint64_t nanoseconds) {
  call(runner_feed_watchdog, 0, nanoseconds);
}
static void panic(IpufwCell* cell, IpufwPanic cause, const char* text) {
  call_with_texts(runner_panic, cause, NULL, text);
}

/* NOLINTEND(misc-unused-parameters) */

static IpufwHost host = {.read32 = read32,
                         .write32 = write32,
                         .read_memory = read_memory,
                         .write_memory = write_memory,
                         .interrupt_driver = interrupt_driver,
                         .start_timer = start_timer,
                         .cancel_timer = cancel_timer,
                         .halt = halt,
                         .trace = trace,
                         .check_failed = check_failed,
                         .fault_fires = fault_fires,
                         .now = now,
                         .spend_cycles = spend_cycles,
                         .log = write_log,
                         .feed_watchdog = feed_watchdog,
                         .panic = panic};

static _Noreturn void refuse(const char* reason) {
  send_texts((RunnerMessage){runner_refusal, 0, 0}, NULL, reason);
  _exit(1);
}

static void load(const char* path) {
  if (library != NULL) dlclose(library);
  library = dlopen(path, RTLD_NOW);
  if (library == NULL) refuse(dlerror());
  const IpufwFirmware* (*describe)(void) = NULL;
  *(void**)&describe = dlsym(library, "ipufw_firmware");
  if (describe == NULL) refuse("it does not export ipufw_firmware(); see ipufw.h");
  firmware = describe();
  if (firmware == NULL) refuse("its ipufw_firmware() returns NULL");
  if (firmware->api_version < 1 || firmware->api_version > IPUFW_API_VERSION) {
    char reason[100];
    snprintf(reason, sizeof reason, "it needs firmware API version %u, and ipuemu has 1 to %u",
             firmware->api_version, IPUFW_API_VERSION);
    refuse(reason);
  }
  if (!firmware->start || !firmware->interrupt || !firmware->timer || !firmware->stop) {
    refuse("it lacks one of the handlers start, interrupt, timer and stop");
  }
  host.api_version = firmware->api_version;
  host.cell = (IpufwCell*)&host;
  host.firmware = firmware;
}

static void send_description(void) {
  const uint64_t place =
      firmware->api_version < 2 ? 0 : (uint64_t)firmware->family << 32 | firmware->subsystem;
  send_texts((RunnerMessage){runner_description, firmware->api_version, place}, firmware->name,
             NULL);
  for (size_t i = 0; i < firmware->declaration_count; ++i) {
    const IpufwDeclaration* one = &firmware->declarations[i];
    send_texts((RunnerMessage){runner_declaration, one->kind, 0}, one->name, one->summary);
  }
}

int main(int argc, char** argv) {
  if (argc != 3) {
    fputs("ipuemu starts this program; see `ipuemu firmware --help`\n", stderr);
    return 2;
  }
  emulator = (int)strtol(argv[1], NULL, 10);
  /* Where Yama restricts ptrace, the user's gdb is no ancestor of this process. */
  if (getenv("IPUFW_DEBUG") != NULL) prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
  setvbuf(stdout, NULL, _IOLBF, 0);
  catch_crashes();
  load(argv[2]);
  send_description();

  void* state = NULL;
  for (bool has_run = false;;) {
    send_message(runner_done, 0, 0);
    RunnerMessage order;
    receive(&order);
    if (order.kind == runner_start) {
      /* Only under a debugger does one process serve two boots. Each gets fresh variables. */
      if (has_run) load(argv[2]);
      has_run = true;
      state = firmware->start(&host);
    }
    if (order.kind == runner_interrupt) firmware->interrupt(state, (IpufwInterrupt)order.small);
    if (order.kind == runner_timer) firmware->timer(state, order.small);
    if (order.kind == runner_stop) firmware->stop(state);
  }
}
