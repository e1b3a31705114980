/* Stands in for the application at link time, and forwards to the one that the JIT compiled. */

#include "termina_port.h"

typedef struct {
    uint8_t (*start)(void);
    void (*tick)(void);
    void (*task)(uint8_t number);
    bool (*fault)(uint8_t fault, size_t position, uint64_t a, uint64_t b, uint64_t c);
} entry_points;

static entry_points program;

uint32_t termina_tick_microseconds = 10000;

void termina_set_tick(uint32_t microseconds)
{
    termina_tick_microseconds = microseconds;
}

uint8_t termina_program_start(void)
{
    return program.start();
}

void termina_program_tick(void)
{
    program.tick();
}

void termina_program_task(uint8_t number)
{
    program.task(number);
}

bool termina_program_fault(uint8_t fault, size_t position, uint64_t a, uint64_t b, uint64_t c)
{
    return program.fault(fault, position, a, b, c);
}

_Noreturn void termina_run_embedded(const entry_points *compiled, size_t stack_bytes,
                                    uint64_t until_ticks, bool virtual_time)
{
    program = *compiled;
    termina_host_run(stack_bytes, until_ticks, virtual_time);
}
