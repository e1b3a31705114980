/* The port for POSIX hosts. Every task is a context of one thread, and masking is a flag.
 *
 * While the program idles, ticks follow the wall clock. While it computes, they follow the
 * processor time that it has used, so that a busy machine delays a run without changing its order
 * of events. */

#define _DEFAULT_SOURCE

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>

#include "termina_port.h"

enum { STATUS_USAGE = 2, STATUS_FAULT = 3 };
enum {
    GUARD_BYTES = 1 << 16,
    MICROSECONDS_PER_SECOND = 1000000,
    NANOSECONDS_PER_SECOND = 1000000000
};

static size_t stack_size;
static uint64_t ticks_left;
static bool skips_idle_time;
static pthread_t kernel_thread;
static struct timespec next_tick;

static volatile sig_atomic_t masked = 1;
/* The timer's signal sets this, and the tick runs as soon as interrupts are unmasked. */
static volatile sig_atomic_t tick_pending;

static ucontext_t idle;
static ucontext_t *current = &idle;

static char output[4096];
static size_t output_used;

static char input[4096];
static size_t input_next;
static size_t input_used;
static bool input_ended;
/* The last poll found no input, so virtual time does not wait for the writer again. */
static bool input_stalled;

static const termina_source *sources;
static size_t source_count;

static void flush(void)
{
    for (size_t done = 0; done < output_used;) {
        const ssize_t written = write(STDOUT_FILENO, output + done, output_used - done);
        if (written >= 0) {
            done += (size_t)written;
        } else if (errno == EAGAIN) {
            poll(&(struct pollfd){.fd = STDOUT_FILENO, .events = POLLOUT}, 1, -1);
        } else if (errno != EINTR) {
            /* A reader that has seen enough is no failure; a full disk is. */
            const bool closed = errno == EPIPE;
            if (!closed) {
                perror("cannot write the program's output");
            }
            _exit(closed ? EXIT_SUCCESS : EXIT_FAILURE);
        }
    }
    output_used = 0;
}

/* The shims of extern functions call this, so that C's output stays in order with the program's. */
void termina_host_flush(void)
{
    flush();
    fflush(stdout);
}

static _Noreturn void stop(int status)
{
    masked = 1;
    flush();
    _exit(status);
}

_Noreturn void termina_port_finish(void)
{
    stop(EXIT_SUCCESS);
}

_Noreturn void termina_reboot(void)
{
    stop(EXIT_SUCCESS);
}

static void schedule_next_tick(void)
{
    next_tick.tv_nsec += (long)TERMINA_TICK_MICROSECONDS * 1000L;
    next_tick.tv_sec += next_tick.tv_nsec / NANOSECONDS_PER_SECOND;
    next_tick.tv_nsec %= NANOSECONDS_PER_SECOND;
}

static void tick(void)
{
    if (ticks_left-- == 0) {
        stop(EXIT_SUCCESS);
    }
    tick_pending = 0;
    schedule_next_tick();
    termina_tick();
}

uint8_t termina_mask(void)
{
    const uint8_t enabled = !masked;
    masked = 1;
    atomic_signal_fence(memory_order_seq_cst);
    return enabled;
}

void termina_unmask(uint8_t enabled)
{
    atomic_signal_fence(memory_order_seq_cst);
    if (enabled) {
        while (tick_pending) {
            flush();
            tick();
        }
        masked = 0;
    }
}

/* The signal may reach any thread of the compiler, and is then passed on to the kernel's. */
static void on_timer(int number)
{
    const int saved = errno;
    if (pthread_equal(pthread_self(), kernel_thread)) {
        const uint8_t enabled = termina_mask();
        tick_pending = 1;
        termina_unmask(enabled);
    } else {
        pthread_kill(kernel_thread, number);
    }
    errno = saved;
}

static struct timeval time_of(long microseconds)
{
    return (struct timeval){.tv_sec = microseconds / MICROSECONDS_PER_SECOND,
                            .tv_usec = microseconds % MICROSECONDS_PER_SECOND};
}

/* The system charges processor time in steps of several milliseconds. A shorter first wait could
 * end just after the program woke, and its tasks would seem to be behind. */
static void restart_processor_timer(void)
{
    enum { SHORTEST_FIRST_WAIT = 10000 };
    const long period = (long)TERMINA_TICK_MICROSECONDS;
    const long first = period < SHORTEST_FIRST_WAIT ? SHORTEST_FIRST_WAIT : period;
    const struct itimerval timer = {.it_interval = time_of(period), .it_value = time_of(first)};
    setitimer(ITIMER_VIRTUAL, &timer, NULL);
    tick_pending = 0;
}

void termina_port_start_ticks(void)
{
    clock_gettime(CLOCK_MONOTONIC, &next_tick);
    schedule_next_tick();
    if (!skips_idle_time) {
        sigaction(SIGVTALRM,
                  &(struct sigaction){.sa_handler = on_timer, .sa_flags = SA_NODEFER | SA_RESTART},
                  NULL);
        restart_processor_timer();
    }
}

void termina_port_idle(void)
{
    if (!skips_idle_time) {
        flush();
        while (ticks_left > 0 &&
               clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &next_tick, NULL) == EINTR) {
        }
        restart_processor_timer();
    }
    tick();
}

/* The context lives above its stack, and an overflow meets the guard below. */
static ucontext_t *new_context(void (*entry)(void))
{
    const size_t size = GUARD_BYTES + stack_size + sizeof(ucontext_t);
    char *const memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
                              MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED) {
        perror("cannot reserve a stack");
        stop(EXIT_FAILURE);
    }
    mprotect(memory, GUARD_BYTES, PROT_NONE);
    ucontext_t *volatile context = (void *)(memory + GUARD_BYTES + stack_size);
    getcontext(context);
    context->uc_stack = (stack_t){.ss_sp = (char *)context - stack_size, .ss_size = stack_size};
    makecontext(context, entry, 0);
    return context;
}

void *termina_port_new_context(uint8_t number)
{
    (void)number;
    return new_context(termina_task_entry);
}

void termina_port_switch(void **save, void *restore)
{
    *save = current;
    current = restore;
    swapcontext(*save, restore);
}

void termina_print_char(char character)
{
    const uint8_t enabled = termina_mask();
    output[output_used++] = character;
    if (output_used == sizeof output) {
        flush();
    }
    termina_unmask(enabled);
}

/* Virtual time would race ahead of a pipe's writer, so it gives the writer a moment. */
static void fill_input(void)
{
    enum { PATIENCE_MILLISECONDS = 1000 };
    if (input_next < input_used || input_ended) {
        return;
    }
    const bool waits = skips_idle_time && !input_stalled && !isatty(STDIN_FILENO);
    if (waits) {
        flush();
    }
    input_stalled = poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1,
                         waits ? PATIENCE_MILLISECONDS : 0) < 1;
    if (!input_stalled) {
        const ssize_t count = read(STDIN_FILENO, input, sizeof input);
        input_ended = count == 0 || (count < 0 && errno != EINTR && errno != EAGAIN);
        input_next = 0;
        input_used = count > 0 ? (size_t)count : 0;
    }
}

bool termina_input_ready(void)
{
    fill_input();
    return input_next < input_used;
}

bool termina_port_input_ended(void)
{
    return input_ended;
}

size_t termina_read(void *buffer, size_t capacity)
{
    const uint8_t enabled = termina_mask();
    fill_input();
    const size_t count = input_used - input_next < capacity ? input_used - input_next : capacity;
    memcpy(buffer, input + input_next, count);
    input_next += count;
    termina_unmask(enabled);
    return count;
}

static int eeprom;
static const char *eeprom_path;

static void require_eeprom(bool worked)
{
    if (!worked) {
        fflush(stdout);
        fprintf(stderr, "error: cannot keep EEPROM in `%s`: %s\n", eeprom_path, strerror(errno));
        _exit(STATUS_USAGE);
    }
}

/* A file from a program with fewer resources keeps what it has, and gains the rest. */
void termina_eeprom_open(const void *initial, size_t size)
{
    eeprom_path = getenv("TERMINA_EEPROM") != NULL ? getenv("TERMINA_EEPROM") : "termina.eeprom";
    eeprom = open(eeprom_path, O_RDWR | O_CREAT, 0666);
    const off_t length = lseek(eeprom, 0, SEEK_END);
    require_eeprom(eeprom >= 0 && length >= 0);
    if ((size_t)length < size) {
        const size_t missing = size - (size_t)length;
        require_eeprom(write(eeprom, (const char *)initial + length, missing) == (ssize_t)missing);
    }
}

void termina_eeprom_read(void *to, size_t address, size_t size)
{
    require_eeprom(pread(eeprom, to, size, (off_t)address) == (ssize_t)size);
}

void termina_eeprom_write(const void *from, size_t address, size_t size)
{
    uint64_t present;
    termina_eeprom_read(&present, address, size);
    require_eeprom(memcmp(&present, from, size) == 0 ||
                   pwrite(eeprom, from, size, (off_t)address) == (ssize_t)size);
}

void termina_name_sources(const void *table, size_t count)
{
    sources = table;
    source_count = count;
}

_Noreturn void termina_trap(uint8_t fault, size_t position, uint64_t a, uint64_t b, uint64_t c)
{
    static const char *const reports[] = {TERMINA_REPORTS};
    static bool offered;
    termina_mask();
    termina_enter_interrupt();
    if (!offered) {
        offered = true;
        if (termina_program_fault(fault, position, a, b, c)) {
            stop(STATUS_FAULT);
        }
    }
    flush();
    size_t file = source_count;
    while (file > 0 && sources[file - 1].lines_before >= position) {
        file--;
    }
    if (file > 0) {
        dprintf(STDERR_FILENO, "%s:%zu: ", sources[file - 1].path,
                position - sources[file - 1].lines_before);
    }
    dprintf(STDERR_FILENO, reports[fault], (unsigned long long)a, (unsigned long long)b,
            (unsigned long long)c);
    dprintf(STDERR_FILENO, "\n");
    stop(STATUS_FAULT);
}

_Noreturn void termina_host_run(size_t stack_bytes, uint64_t until_ticks, bool virtual_time)
{
    stack_size = (stack_bytes / GUARD_BYTES + 1) * GUARD_BYTES;
    ticks_left = until_ticks;
    skips_idle_time = virtual_time;
    kernel_thread = pthread_self();
    signal(SIGPIPE, SIG_IGN);
    /* Handlers run on the idle context, so it needs as much stack as a task. */
    setcontext(new_context(termina_run));
    abort();
}

#ifndef TERMINA_EMBEDDED
/* Reads milliseconds, with up to three decimals, as whole ticks. `rest` is set to what follows. */
static uint64_t read_ticks(const char *text, char **rest)
{
    const uint64_t milliseconds = strtoull(text, rest, 10);
    uint64_t microseconds = milliseconds * 1000;
    if (**rest == '.') {
        ++*rest;
        for (unsigned unit = 100; unit > 0 && **rest >= '0' && **rest <= '9'; unit /= 10) {
            microseconds += unit * (unsigned)(**rest - '0');
            ++*rest;
        }
    }
    const bool fits = milliseconds < UINT64_MAX / 1000;
    return fits ? microseconds / TERMINA_TICK_MICROSECONDS : UINT64_MAX;
}

int main(int count, char **arguments)
{
    uint64_t until_ticks = UINT64_MAX;
    bool virtual_time = false;
    for (int at = 1; at < count; at++) {
        char *rest = NULL;
        if (strcmp(arguments[at], "--virtual-time") == 0) {
            virtual_time = true;
            continue;
        }
        if (strcmp(arguments[at], "--until") == 0 && at + 1 < count) {
            until_ticks = read_ticks(arguments[++at], &rest);
        }
        if (rest == NULL || rest == arguments[at] || *rest != '\0') {
            dprintf(STDERR_FILENO, "usage: %s [--virtual-time] [--until MILLISECONDS]\n",
                    arguments[0]);
            return STATUS_USAGE;
        }
    }
    termina_host_run(TERMINA_STACK_BYTES, until_ticks, virtual_time);
}
#endif
