/* Runs one test in the JIT, and turns a trap into an ordinary return. */

#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { TRAPPED = 2 };

typedef struct {
    uint64_t values[3];
    size_t position;
    uint8_t ending;
    uint8_t fault;
} test_report;

static _Thread_local jmp_buf recovery;
static _Thread_local test_report *current;

void termina_guard_run(bool (*dispatcher)(size_t), size_t number, test_report *report)
{
    current = report;
    if (setjmp(recovery) == 0) {
        current->ending = dispatcher(number);
    }
}

_Noreturn void termina_guard_trap(uint8_t fault, size_t position, uint64_t a, uint64_t b,
                                  uint64_t c)
{
    *current =
        (test_report){.values = {a, b, c}, .position = position, .ending = TRAPPED, .fault = fault};
    longjmp(recovery, 1);
}
