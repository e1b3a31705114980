/* The Termina kernel, as an application sees it. The compiler defines every object below. */

#ifndef TERMINA_H
#define TERMINA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "termina_config.h"
#include "termina_faults.h"

/* A first-in, first-out buffer of equal items. Every count is in bytes. */
typedef struct {
    void *slots;
    size_t size;
    size_t limit;
    size_t head;
    size_t used;
} termina_ring;

typedef struct termina_task {
    /* The port of each pending message, in order of arrival. */
    termina_ring events;
    uint8_t number;
    /* Smaller is more urgent. A lock lowers it for a while. */
    uint8_t priority;
    bool waiting;
    uint32_t delay;
    void *context;
    struct termina_task *next;
} termina_task;

/* The messages for one port of a task. */
typedef struct {
    termina_ring messages;
    termina_task *task;
    uint8_t port;
} termina_queue;

typedef struct {
    void *blocks;
    size_t size;
    /* How many blocks have never been handed out. */
    size_t fresh;
    /* A stack of the `count` blocks that have come back. */
    void *returned;
    size_t count;
} termina_pool;

typedef struct {
    uint8_t ceiling;
    uint8_t previous;
    bool held;
    termina_task *waiters;
} termina_mutex;

typedef struct {
    const char *path;
    size_t lines_before;
} termina_source;

/* What can still happen once every task waits. */
enum { TERMINA_ENDLESS_EVENTS = 1, TERMINA_KEYBOARD_EVENTS = 2 };

/* The application provides these. */
uint8_t termina_program_start(void);
void termina_program_tick(void);
void termina_program_task(uint8_t number);
bool termina_program_fault(uint8_t fault, size_t position, uint64_t a, uint64_t b, uint64_t c);

void termina_spawn(termina_task *task);
/* Blocks until the calling task has a message, and returns its port. */
uint8_t termina_wait(void);
/* Returns false, and sends nothing, if the queue is full. */
bool termina_send(termina_queue *queue, const void *message);
void termina_take(termina_queue *queue, void *message);

/* Returns NULL if the pool is empty. */
void *termina_alloc(termina_pool *pool);
void termina_free(termina_pool *pool, void *block);

void termina_lock(termina_mutex *mutex);
void termina_unlock(termina_mutex *mutex);
/* Returns what to pass to termina_unmask: nonzero if interrupts were enabled. */
uint8_t termina_mask(void);
void termina_unmask(uint8_t enabled);
void termina_enter_interrupt(void);
void termina_leave_interrupt(void);

/* Rounds up, to at least one tick. */
uint32_t termina_ticks(uint32_t seconds, uint32_t microseconds);
void termina_delay(uint32_t ticks);
void termina_uptime(uint32_t *seconds, uint32_t *microseconds);

bool termina_input_ready(void);
size_t termina_read(void *buffer, size_t capacity);
void termina_print_char(char character);
/* Stops at a NUL. */
void termina_print_text(const void *text, size_t capacity);
void termina_print_u32(uint32_t value);
void termina_print_i32(int32_t value);
void termina_print_u64(uint64_t value);
void termina_print_i64(int64_t value);
/* With at least `digits` digits; `ten` is 'a' or 'A'. */
void termina_print_hex32(uint32_t value, uint8_t digits, char ten);
void termina_print_hex64(uint64_t value, uint8_t digits, char ten);
/* As printf's %g, from the bits of the float. */
void termina_print_f32(uint32_t bits);
void termina_print_f64(uint64_t bits);

/* Every digit of a number that has eight bits after the point. */
void termina_print_fixed(int16_t value);

/* On the host, opens the file that stands in for EEPROM. `initial` is what a new one holds. */
void termina_eeprom_open(const void *initial, size_t size);
void termina_eeprom_read(void *to, size_t address, size_t size);
/* Writes one scalar, and of that only the bytes that differ. */
void termina_eeprom_write(const void *from, size_t address, size_t size);

/* Only a test program has these, from its harness. The first returns the number of the case to
 * run, and the second is called with interrupts masked. */
size_t termina_test_start(void);
void termina_test_report(uint64_t word);

void termina_name_sources(const void *sources, size_t count);
_Noreturn void termina_reboot(void);
#if TERMINA_USES_FAULT_VALUES
_Noreturn void termina_trap(uint8_t fault, size_t position, uint64_t a, uint64_t b, uint64_t c);
#else
_Noreturn void termina_trap(uint8_t fault, size_t position);
#endif

#endif
