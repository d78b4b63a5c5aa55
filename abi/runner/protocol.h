/* Between the emulator and the process that runs a firmware library. Each message is one packet: a
 * RunnerMessage, then its payload. Both programs come from one build, so it has no version. */
#ifndef IPUEMU_RUNNER_PROTOCOL_H
#define IPUEMU_RUNNER_PROTOCOL_H

#include <stdint.h>

#define RUNNER_MOST_PAYLOAD 65536U

typedef enum RunnerKind {
  /* To the runner. It ends the first four, and its own start, with runner_done. */
  runner_start,
  runner_interrupt,
  runner_timer,
  runner_stop,
  runner_reply,      /* To a call: `small` says whether it worked, `large` is its value. */
  runner_trace_back, /* Before a reply: asks where the call came from. */

  /* From the runner. */
  runner_done,
  runner_refusal,     /* Why the file is no firmware. */
  runner_description, /* `small`: the API version; `large`: family << 32 | subsystem; the name. */
  runner_declaration, /* `small`: the kind; the name, NUL, the summary. */
  runner_sanitizer,   /* A sanitizer has found something. Its report follows in another. */
  runner_signal,      /* `small`: the signal; `large`: its address. Frames follow, then the exit. */
  runner_frame,       /* `large`: an offset in a file; the file, NUL, a symbol if there is one. */

  /* The calls of IpufwHost: `small` and `large` are the numbers, and two texts have a NUL between.
   */
  runner_read32,
  runner_write32,
  runner_read_memory,
  runner_write_memory,
  runner_interrupt_driver,
  runner_start_timer,
  runner_cancel_timer,
  runner_halt,
  runner_trace,
  runner_check_failed,
  runner_fault_fires,
  runner_now,
  runner_spend_cycles,
  runner_log,
  runner_feed_watchdog,
  runner_panic
} RunnerKind;

typedef struct RunnerMessage {
  uint32_t kind;
  uint32_t small;
  uint64_t large;
} RunnerMessage;

#endif
