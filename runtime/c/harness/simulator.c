/* Runs a flash image in simavr for terminac:
 *
 *   simulator DEVICE HERTZ IMAGE RESULTS [layout FLASH RAM_START RAM PORT_B] [OPTION NUMBER
 * NUMBER]...
 *
 * The layout serves where simavr has no model of the device.
 * The console is standard input and output, byte for byte. How the run ended goes to the file
 * RESULTS. simavr is under the GPL, so it runs as a program of its own and is never linked into the
 * compiler. */

#define _DEFAULT_SOURCE

#include <inttypes.h>
#include <netinet/in.h>
#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include <simavr/avr_eeprom.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_gdb.h>

enum {
    MOST_STACKS = 257,
    MOST_SWITCHES = 4,
    LONGEST_FLASH = 1 << 19,
    NANOSECONDS_PER_SECOND = 1000000000
};

enum { SUPPLY_MILLIVOLTS = 5000 };

enum { FIRST_IO_ADDRESS = 0x20, RAMPZ_ADDRESS = 0x5B, EIND_ADDRESS = 0x5C };

typedef struct {
    unsigned bottom;
    unsigned top;
    unsigned lowest;
} stack_use;

static struct {
    uint64_t cycles;
    uint64_t stop_at;
    uint64_t stops_to_pass;
    uint64_t mute_at;
    uint64_t stack_limit;
    uint64_t dump_address;
    uint64_t dump_length;
    uint64_t switches[MOST_SWITCHES];
    unsigned switch_count;
    stack_use stacks[MOST_STACKS];
    unsigned stack_count;
    bool is_forbidden[UINT16_MAX + 1];
    bool real_time;
    bool input;
} options = {.cycles = UINT64_MAX, .stop_at = UINT64_MAX, .mute_at = UINT64_MAX};

static avr_t *avr;
static FILE *console;
static bool muted;
static bool receiver_ready;
static bool needs_peripheral;
static avr_irq_t *receiver;
static struct timespec started;

static void log_nothing(avr_t *unused, const int level, const char *format, va_list arguments)
{
    (void)unused, (void)level, (void)format, (void)arguments;
}

static void on_output(avr_irq_t *irq, uint32_t byte, void *unused)
{
    (void)irq, (void)unused;
    if (!muted) {
        fputc((int)(byte & 0xFF), console);
    }
}

static void on_receiver_state(avr_irq_t *irq, uint32_t value, void *ready)
{
    (void)irq, (void)value;
    receiver_ready = ready != NULL;
}

static void on_pin(avr_irq_t *irq, uint32_t level, void *port)
{
    if (irq->value != level) {
        const double milliseconds = 1000.0 * (double)avr->cycle / avr->frequency;
        fprintf(stderr, "%10.3f ms  P%c%" PRIu32 " %s\n", milliseconds, *(const char *)port,
                irq->irq, level ? "high" : "low");
    }
}

static void trace_pins(void)
{
    static char ports[] = "ABCDEFGHJKL";
    for (char *port = ports; *port != '\0'; port++) {
        for (int pin = 0; pin < 8; pin++) {
            avr_irq_t *const irq =
                avr_io_getirq(avr, (uint32_t)AVR_IOCTL_IOPORT_GETIRQ(*port), pin);
            if (irq != NULL) {
                avr_irq_register_notify(irq, on_pin, port);
            }
        }
    }
}

static void skip_sleep(avr_t *unused, avr_cycle_count_t cycles)
{
    (void)unused, (void)cycles;
}

static void keep_to_the_clock(void)
{
    const uint64_t part = (uint64_t)started.tv_nsec +
                          avr->cycle % avr->frequency * NANOSECONDS_PER_SECOND / avr->frequency;
    const struct timespec due = {
        .tv_sec =
            started.tv_sec + (time_t)(avr->cycle / avr->frequency + part / NANOSECONDS_PER_SECOND),
        .tv_nsec = (long)(part % NANOSECONDS_PER_SECOND),
    };
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
}

/* Without real time, the simulation would race ahead of a pipe's writer, so that gets a moment. */
static void feed_input(void)
{
    enum { PATIENCE_MILLISECONDS = 1000 };
    static bool stalled;
    unsigned char byte;
    if (options.input && receiver_ready) {
        const bool waits = !options.real_time && !stalled && !isatty(STDIN_FILENO);
        stalled = poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1,
                       waits ? PATIENCE_MILLISECONDS : 0) < 1;
        if (!stalled && (options.input = read(STDIN_FILENO, &byte, 1) == 1)) {
            avr_raise_irq(receiver, byte);
        }
    }
}

/* Runs every millisecond of simulated time, which is also the pace of typed input. */
static avr_cycle_count_t serve_console(avr_t *unused, avr_cycle_count_t now, void *unused_too)
{
    (void)unused, (void)unused_too;
    if (fflush(console) != 0) {
        options.cycles = 0;
    }
    if (options.real_time) {
        keep_to_the_clock();
    }
    feed_input();
    return now + avr->frequency / 1000;
}

static void connect_console(void)
{
    for (char name = '0'; name <= '1' && receiver == NULL; name++) {
        const uint32_t usart = (uint32_t)AVR_IOCTL_UART_GETIRQ(name);
        uint32_t flags = 0;
        receiver = avr_io_getirq(avr, usart, UART_IRQ_INPUT);
        if (receiver != NULL) {
            avr_ioctl(avr, (uint32_t)AVR_IOCTL_UART_SET_FLAGS(name), &flags);
            avr_irq_register_notify(avr_io_getirq(avr, usart, UART_IRQ_OUTPUT), on_output, NULL);
            avr_irq_register_notify(avr_io_getirq(avr, usart, UART_IRQ_OUT_XON), on_receiver_state,
                                    avr);
            avr_irq_register_notify(avr_io_getirq(avr, usart, UART_IRQ_OUT_XOFF), on_receiver_state,
                                    NULL);
        }
    }
    avr_cycle_timer_register(avr, avr->frequency / 1000, serve_console, NULL);
}

static unsigned word_at(avr_flashaddr_t address)
{
    return address < avr->flashend ? avr->flash[address] | (unsigned)avr->flash[address + 1] << 8
                                   : 0;
}

/* simavr 1.6 mistakes an `adiw` or `sbiw` whose constant ends in 11xx for a two-word instruction
 * when it skips one. Blanking that word for the duration of the skip avoids it. */
static int step(void)
{
    const avr_flashaddr_t next = avr->pc + 2;
    const unsigned word = word_at(avr->pc);
    const bool is_skip =
        (word & 0xFC00) == 0x1000 || (word & 0xFC08) == 0xFC00 || (word & 0xFD00) == 0x9900;
    if (!is_skip || (word_at(next) & 0xFE0C) != 0x960C) {
        return avr_run(avr);
    }
    const uint8_t hidden = avr->flash[next + 1];
    avr->flash[next + 1] = 0;
    const int state = avr_run(avr);
    avr->flash[next + 1] = hidden;
    return state;
}

static bool is_out_to(unsigned word, unsigned address)
{
    const unsigned port = address - FIRST_IO_ADDRESS;
    return (word & 0xFE0F) == (0xB800 | (port & 0x30) << 5 | (port & 0x0F));
}

static bool writes_stack_pointer(unsigned word)
{
    return is_out_to(word, R_SPL) || is_out_to(word, R_SPH);
}

/* The two halves of the stack pointer are written in either order, perhaps with SREG between them.
 */
static bool stack_pointer_is_torn(unsigned executed)
{
    if (!writes_stack_pointer(executed) && !is_out_to(executed, R_SREG)) {
        return false;
    }
    const unsigned next = word_at(avr->pc);
    return writes_stack_pointer(is_out_to(next, R_SREG) ? word_at(avr->pc + 2) : next);
}

/* Notes how deep the current stack is, and returns false if it has run into the data. */
static bool watch_stack(unsigned executed)
{
    static stack_use *current = options.stacks;
    if (stack_pointer_is_torn(executed)) {
        return true;
    }
    const unsigned pointer = avr->data[R_SPL] | (unsigned)avr->data[R_SPH] << 8;
    for (unsigned at = 0; at < options.switch_count; at++) {
        for (unsigned number = 0; options.switches[at] == avr->pc && number < options.stack_count;
             number++) {
            if (options.stacks[number].bottom <= pointer + 1 &&
                pointer < options.stacks[number].top) {
                current = &options.stacks[number];
            }
        }
    }
    if (pointer < current->lowest) {
        current->lowest = pointer;
    }
    /* A frame larger than all of RAM wraps the pointer round. */
    return pointer + 1 >= options.stack_limit && pointer <= avr->ramend;
}

static const char *run(void)
{
    clock_gettime(CLOCK_MONOTONIC, &started);
    while (avr->cycle < options.cycles) {
        const unsigned word = word_at(avr->pc);
        if (options.is_forbidden[word] && avr->state != cpu_Sleeping && avr->state != cpu_Stopped) {
            return "forbidden";
        }
        const int state = step();
        if (needs_peripheral) {
            return "unknown";
        }
        /* A reset cancels every timer. */
        if (receiver != NULL && avr->pc == avr->reset_pc) {
            avr_cycle_timer_register(avr, avr->frequency / 1000, serve_console, NULL);
            muted = false;
        }
        muted = muted || avr->pc == options.mute_at;
        if (!watch_stack(word)) {
            return "overflow";
        }
        if ((avr->pc == options.stop_at && options.stops_to_pass-- == 0) || state == cpu_Done) {
            return state == cpu_Done ? "halted" : "stopped";
        }
        if (state == cpu_Crashed) {
            return "crashed";
        }
    }
    return "limit";
}

static bool load_eeprom(void)
{
    static uint8_t image[1 << 16];
    FILE *const file = fopen("eeprom", "rb");
    avr_eeprom_desc_t contents = {
        .ee = image, .size = file != NULL ? (uint32_t)fread(image, 1, sizeof image, file) : 0};
    avr_ioctl(avr, (uint32_t)AVR_IOCTL_EEPROM_SET, &contents);
    return file != NULL && fclose(file) == 0;
}

/* simavr would offer its debugger port to the whole network. This takes the place of the C
 * library's function, so that only this machine can connect. */
int bind(int socket, const struct sockaddr *address, socklen_t length)
{
    struct sockaddr_in local;
    if (length != sizeof local) {
        return -1;
    }
    memcpy(&local, address, sizeof local);
    local.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    return (int)syscall(SYS_bind, socket, &local, length);
}

/* Forbids each instruction word that equals `bits` wherever `mask` is set. */
static void forbid(unsigned mask, unsigned bits)
{
    const unsigned operands = ~mask & UINT16_MAX;
    unsigned chosen = 0;
    do {
        options.is_forbidden[(bits | chosen) & UINT16_MAX] = true;
        chosen = (chosen - operands) & operands;
    } while (chosen != 0);
}

static bool read_option(const char *name, uint64_t first, uint64_t second)
{
    if (strcmp(name, "cycles") == 0) {
        options.cycles = first;
    } else if (strcmp(name, "stop-at") == 0) {
        options.stop_at = first;
        options.stops_to_pass = second;
    } else if (strcmp(name, "start") == 0 && first <= avr->flashend) {
        avr->pc = avr->reset_pc = (avr_flashaddr_t)first;
    } else if (strcmp(name, "eeprom") == 0) {
        return load_eeprom();
    } else if (strcmp(name, "mute-at") == 0) {
        options.mute_at = first;
    } else if (strcmp(name, "stack-limit") == 0) {
        options.stack_limit = first;
    } else if (strcmp(name, "switch-at") == 0 && options.switch_count < MOST_SWITCHES) {
        options.switches[options.switch_count++] = first;
    } else if (strcmp(name, "stack") == 0 && options.stack_count < MOST_STACKS) {
        options.stacks[options.stack_count++] =
            (stack_use){(unsigned)first, (unsigned)second, (unsigned)second - 1};
    } else if (strcmp(name, "dump") == 0 && first + second <= avr->ramend + 1U) {
        options.dump_address = first;
        options.dump_length = second;
    } else if (strcmp(name, "poke") == 0 && first <= avr->ramend) {
        avr->data[first] = (uint8_t)second;
    } else if (strcmp(name, "forbid") == 0) {
        forbid((unsigned)first, (unsigned)second);
    } else if (strcmp(name, "console") == 0) {
        options.real_time = first != 0;
        options.input = true;
        connect_console();
    } else if (strcmp(name, "gdb") == 0) {
        avr->gdb_port = (int)first;
        avr->state = cpu_Stopped;
        return avr_gdb_init(avr) == 0;
    } else if (strcmp(name, "pins") == 0) {
        trace_pins();
    } else {
        return false;
    }
    return true;
}

static bool load(const char *path)
{
    static uint8_t image[LONGEST_FLASH];
    FILE *const file = fopen(path, "rb");
    const size_t size = file != NULL ? fread(image, 1, sizeof image, file) : 0;
    if (size == 0 || size > avr->flashend + 1) {
        return false;
    }
    avr_loadcode(avr, image, (uint32_t)size, 0);
    avr->codeend = avr->flashend;
    return fclose(file) == 0;
}

static void write_results(FILE *results, const char *ending)
{
    fprintf(results, "%s\n%d\n", ending, muted);
    for (uint64_t at = 0; at < options.dump_length; at++) {
        fprintf(results, "%d ", avr->data[options.dump_address + at]);
    }
    fputc('\n', results);
    for (unsigned number = 0; number < options.stack_count; number++) {
        fprintf(results, "%u ", options.stacks[number].top - 1 - options.stacks[number].lowest);
    }
    fprintf(results, "\n%u %u\n", (unsigned)avr->pc, word_at(avr->pc));
}

static uint8_t on_missing_read(avr_t *unused, avr_io_addr_t address, void *unused_too)
{
    (void)unused, (void)address, (void)unused_too;
    needs_peripheral = true;
    return 0;
}

static void on_missing_write(avr_t *unused, avr_io_addr_t address, uint8_t value, void *unused_too)
{
    (void)unused, (void)address, (void)value, (void)unused_too;
    needs_peripheral = true;
}

/* Stands in for a device that simavr has no model of, with a processor, memories and port B. The
 * run ends if the program touches any other register. */
static avr_t *make_bare_core(const char *name, unsigned flash_bytes, unsigned ram_start,
                             unsigned ram_bytes, unsigned port_b)
{
    static avr_t core;
    static avr_ioport_t port = {.name = 'B'};
    core.mmcu = name;
    core.flashend = flash_bytes - 1;
    core.ioend = (uint16_t)(ram_start - 1);
    core.ramend = (uint16_t)(ram_start + ram_bytes - 1);
    core.rampz = flash_bytes > 1 << 16 ? RAMPZ_ADDRESS : 0;
    core.eind = flash_bytes > 1 << 17 ? EIND_ADDRESS : 0;
    avr_init(&core);
    if (port_b != 0) {
        port.r_port = (avr_io_addr_t)port_b;
        port.r_ddr = (avr_io_addr_t)(port_b - 1);
        port.r_pin = (avr_io_addr_t)(port_b - 2);
        avr_ioport_init(&core, &port);
    }
    for (avr_io_addr_t at = FIRST_IO_ADDRESS; at < ram_start && AVR_DATA_TO_IO(at) < MAX_IOs;
         at++) {
        const bool is_in_core =
            (R_SPL <= at && at <= R_SREG) || at == core.rampz || at == core.eind;
        if (!is_in_core && (at < port.r_pin || at > port.r_port)) {
            avr_register_io_read(&core, at, on_missing_read, NULL);
            avr_register_io_write(&core, at, on_missing_write, NULL);
        }
    }
    return &core;
}

/* simavr reports an access past the end of RAM as a crash, but then makes the access all the same.
 */
static bool widen_data_space(void)
{
    uint8_t *const space = calloc(UINT16_MAX + 1, 1);
    if (space == NULL) {
        return false;
    }
    memcpy(space, avr->data, avr->ramend + 1U);
    free(avr->data);
    avr->data = space;
    return true;
}

static unsigned number_in(const char *text)
{
    return (unsigned)strtoul(text, NULL, 10);
}

int main(int count, char **arguments)
{
    const bool has_layout = count > 5 && strcmp(arguments[5], "layout") == 0;
    const int first_option = has_layout ? 10 : 5;
    if (count < first_option || (count - first_option) % 3 != 0) {
        return EXIT_FAILURE;
    }
    /* Firmware never ends by itself, so the run must not outlive terminac. */
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    /* simavr chatters on standard output, which has to carry the console alone. */
    console = fdopen(dup(STDOUT_FILENO), "wb");
    FILE *const results = fopen(arguments[4], "w");
    if (console == NULL || results == NULL || freopen("/dev/null", "w", stdout) == NULL) {
        return EXIT_FAILURE;
    }
    avr_global_logger_set(log_nothing);
    avr = avr_make_mcu_by_name(arguments[1]);
    if (avr != NULL) {
        avr_init(avr);
    } else if (has_layout) {
        avr = make_bare_core(arguments[1], number_in(arguments[6]), number_in(arguments[7]),
                             number_in(arguments[8]), number_in(arguments[9]));
    } else {
        fputs("unknown\n", results);
        return fclose(results) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
    }
    if (!widen_data_space()) {
        return EXIT_FAILURE;
    }
    avr->frequency = number_in(arguments[2]);
    avr->vcc = avr->avcc = avr->aref = SUPPLY_MILLIVOLTS;
    avr->sleep = skip_sleep;
    bool understood = load(arguments[3]);
    for (int at = first_option; at < count && understood; at += 3) {
        understood = read_option(arguments[at], strtoull(arguments[at + 1], NULL, 10),
                                 strtoull(arguments[at + 2], NULL, 10));
    }
    if (understood) {
        write_results(results, run());
    }
    return understood && fclose(results) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
