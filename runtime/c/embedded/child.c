/* Runs a program that the JIT compiled in a child process, so that each case of a test starts
 * afresh and none can harm the compiler. */

#define _DEFAULT_SOURCE

#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { STATUS_USAGE = 2 };

/* Returns true in the child, whose output goes to `output`. The child gains the variables of
 * `environment`, a list that ends in NULL. In the parent, `*child` is negative if there is none. */
bool termina_fork(char *const *environment, int output, int *child)
{
    *child = fork();
    if (*child != 0) {
        return false;
    }
    for (char *const *variable = environment; *variable != NULL; variable++) {
        putenv(*variable);
    }
    /* The compiler's handlers of these would run its own code in the child. */
    signal(SIGSEGV, SIG_DFL);
    signal(SIGBUS, SIG_DFL);
    if (dup2(open("/dev/null", O_RDONLY), STDIN_FILENO) < 0 || dup2(output, STDOUT_FILENO) < 0 ||
        dup2(output, STDERR_FILENO) < 0) {
        _exit(STATUS_USAGE);
    }
    return true;
}

static uint64_t microseconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

/* Waits for a child and stores its status. One that is late is killed, and the result is false. */
bool termina_join(int child, uint64_t microseconds, int *status)
{
    enum { SHORTEST_PAUSE = 50, LONGEST_PAUSE = 10000 };
    const uint64_t started = microseconds_now();
    for (uint64_t waited = 0; waited < microseconds; waited = microseconds_now() - started) {
        if (waitpid(child, status, WNOHANG) != 0) {
            return true;
        }
        const uint64_t pause = SHORTEST_PAUSE + waited / 8;
        usleep((useconds_t)(pause < LONGEST_PAUSE ? pause : LONGEST_PAUSE));
    }
    kill(child, SIGKILL);
    waitpid(child, status, 0);
    return false;
}
