/* The harness of a test program that is a process. The environment says which case to run, where to
 * report, and how many seconds it may take. */

#define _DEFAULT_SOURCE

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "termina.h"

enum { STATUS_USAGE = 2 };

/* A case that prints or fails without end is stopped before it fills the disk. */
enum { LONGEST_FILE = 64 << 20 };

static int report;

static const char *setting(const char *name)
{
    const char *const value = getenv(name);
    if (value == NULL) {
        dprintf(STDERR_FILENO, "error: this is a test program: run it with `terminac test`\n");
        _exit(STATUS_USAGE);
    }
    return value;
}

static void require_report(bool worked)
{
    if (!worked) {
        perror("cannot write the test's report");
        _exit(STATUS_USAGE);
    }
}

size_t termina_test_start(void)
{
    report = open(setting("TERMINA_TEST_REPORT"), O_WRONLY | O_APPEND | O_CLOEXEC);
    require_report(report >= 0);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){LONGEST_FILE, LONGEST_FILE});
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    /* What the program's C prints has to be in the file even if the case crashes. */
    setvbuf(stdout, NULL, _IONBF, 0);
    /* terminac stops a case that is late. This stops one that has outlived terminac. */
    alarm((unsigned)strtoul(setting("TERMINA_TEST_SECONDS"), NULL, 10) + 1);
    return strtoul(setting("TERMINA_TEST_CASE"), NULL, 10);
}

void termina_test_report(uint64_t word)
{
    ssize_t written;
    do {
        written = write(report, &word, sizeof word);
    } while (written < 0 && errno == EINTR);
    require_report(written == (ssize_t)sizeof word);
}
