// The 3A process. Once confined, it can reach only its socket and the shared memory.

#include <grp.h>
#include <seccomp.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdio>

#include "algorithms/algorithm.h"

namespace {

using namespace ipuemu::hal;

bool confine() {
  close_range(0, exchange_socket - 1, 0);
  close_range(exchange_socket + 1, ~0U, 0);
  constexpr uid_t nobody = 65534;
  // In a user namespace there may be nobody to become. The filter below holds either way.
  if (geteuid() == 0 && setgroups(0, nullptr) == 0 && setgid(nobody) == 0 && setuid(nobody) != 0) {
    return false;
  }
  scmp_filter_ctx filter = seccomp_init(SCMP_ACT_KILL_PROCESS);
  bool ready = filter != nullptr;
  for (const int call : {SCMP_SYS(read), SCMP_SYS(write), SCMP_SYS(exit_group)}) {
    ready = ready && seccomp_rule_add(filter, SCMP_ACT_ALLOW, call, 0) == 0;
  }
  return ready && seccomp_load(filter) == 0;
}

}  // namespace

int main() {
  const bool matches = lseek(exchange_memory, 0, SEEK_END) == sizeof(Exchange);
  void* memory =
      mmap(nullptr, sizeof(Exchange), PROT_READ | PROT_WRITE, MAP_SHARED, exchange_memory, 0);
  if (!matches || memory == MAP_FAILED) {
    std::fputs("ipuhal-3a: only the camera HAL of the same build can start this program\n", stderr);
    return 2;
  }
  Exchange& exchange = *static_cast<Exchange*>(memory);
  const Algorithms algorithms(exchange.setup);
  if (!confine()) _exit(1);
  for (char token = 0; read(exchange_socket, &token, 1) == 1;) {
    algorithms.step(exchange);
    if (write(exchange_socket, &token, 1) != 1) break;
  }
  _exit(0);
}
