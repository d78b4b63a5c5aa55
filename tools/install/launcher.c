/* Stands in for each dynamic program of the relocatable archive, and starts the real one in
 * libexec/ipuemu with the archive's own loader and libraries. It is static, so it needs nothing. */
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static char* joined(const char* first, const char* second) {
  char* text = NULL;
  if (asprintf(&text, "%s%s", first, second) < 0) abort();
  return text;
}

/* With a slash at its end. */
static char* find_libexec(const char* launcher) {
  for (char* folder = strdup(launcher); strcmp(folder, "/") != 0;) {
    folder = dirname(folder);
    char* libexec = joined(folder, "/libexec/ipuemu/");
    if (access(libexec, X_OK) == 0) return libexec;
  }
  return NULL;
}

/* Without arguments, the runner of firmware prints its usage and ends with 2. */
static bool runs_on_host(const char* runner) {
  const pid_t child = fork();
  if (child == 0) {
    dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);
    execl(runner, runner, (char*)NULL);
    _exit(127);
  }
  int status = 0;
  return waitpid(child, &status, 0) == child && WIFEXITED(status) && WEXITSTATUS(status) == 2;
}

int main(int argc, char** argv) {
  static char self[PATH_MAX];
  const char* libexec = realpath("/proc/self/exe", self) != NULL ? find_libexec(self) : NULL;
  if (libexec == NULL) {
    fputs("ipuemu: it needs /proc, and the rest of its archive around it\n", stderr);
    return 125;
  }
  const char* name = strrchr(self, '/') + 1;
  char* program = joined(libexec, name);

  /* A user's firmware was built against the host's libraries, which may be newer than ours. */
  if (strcmp(name, "ipufw-run") == 0 && runs_on_host(program)) {
    const char* users = getenv("LD_LIBRARY_PATH");
    setenv("LD_LIBRARY_PATH",
           joined(users != NULL && users[0] != '\0' ? joined(users, ":") : "", "$ORIGIN/fmt"), 1);
    execv(program, argv);
  }

  /* The loader would split a real path at a colon. */
  char* first[] = {joined(libexec, "lib/ld-linux-x86-64.so.2"),
                   "--library-path",
                   "$ORIGIN/lib",
                   "--argv0",
                   self,
                   program};
  char** arguments = (char**)calloc(sizeof first / sizeof *first + (size_t)argc, sizeof(char*));
  if (arguments == NULL) abort();
  memcpy(mempcpy((void*)arguments, (void*)first, sizeof first), (void*)(argv + 1),
         (size_t)(argc - 1) * sizeof *argv);
  execv(arguments[0], arguments);
  perror(arguments[0]);
  return 125;
}
