/* The interface between the kernel and a port. A port also defines the masking, console, reboot and
 * trap functions of termina.h. All that is declared here is called with interrupts masked. */

#ifndef TERMINA_PORT_INCLUDED
#define TERMINA_PORT_INCLUDED

#include "termina.h"

/* termina_config.h gives the tick's length, which divides a second, if it is not the default. The
 * kernel inside the compiler learns it only when a program starts. */
#ifdef TERMINA_TICK_IS_VARIABLE
extern uint32_t termina_tick_microseconds;
#define TERMINA_TICK_MICROSECONDS termina_tick_microseconds
#elif !defined(TERMINA_TICK_MICROSECONDS)
#define TERMINA_TICK_MICROSECONDS 10000U
#endif
#define TERMINA_TICKS_PER_SECOND (1000000U / TERMINA_TICK_MICROSECONDS)

/* An application whose tick is longer than this provides termina_program_poll, which announces
 * console input. A port that can lose input calls it at least so often. */
#define TERMINA_LONGEST_POLL_MICROSECONDS 10000U
void termina_program_poll(void);

/* The kernel provides these. */
_Noreturn void termina_run(void);
void termina_tick(void);
_Noreturn void termina_task_entry(void);

/* Returns a context that starts in termina_task_entry, on the stack of the numbered task. */
void *termina_port_new_context(uint8_t number);
/* Keeps the current context in `*save`, and goes on in `restore`. */
void termina_port_switch(void **save, void *restore);
void termina_port_start_ticks(void);
/* Sleeps until an interrupt has been handled. */
void termina_port_idle(void);
bool termina_port_input_ended(void);
/* Ends a program to which nothing more can happen. */
_Noreturn void termina_port_finish(void);

/* The host port's entry. It stops after `until_ticks`, and with `virtual_time` never sleeps. */
_Noreturn void termina_host_run(size_t stack_bytes, uint64_t until_ticks, bool virtual_time);

/* The kernel switches here to the most urgent task, unless a handler is running. */
void termina_reschedule(void);

#endif
