/* Runs a flash image in simavr for terminac:
 *
 *   simulator DEVICE HERTZ IMAGE RESULTS [LAYOUT] [OPTION NUMBER NUMBER]...
 *
 * LAYOUT is `layout FLASH RAM_START RAM PORT_B`, and serves where simavr has no model of the
 * device. The console is standard input and output, byte for byte. How the run ended goes to the
 * file RESULTS. simavr is under the GPL, so it runs as a program of its own and is never linked
 * into the compiler.
 *
 * The files of this folder are joined into one, in the order that runtime/src/lib.rs gives. This
 * first one has what the others share. */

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
#include <simavr/avr_watchdog.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_gdb.h>

enum { MOST_STACKS = 257, MOST_SWITCHES = 4 };

enum { FIRST_IO_ADDRESS = 0x20, RAMPZ_ADDRESS = 0x5B, EIND_ADDRESS = 0x5C };

typedef struct {
    unsigned bottom;
    unsigned top;
    unsigned lowest;
} stack_use;

static struct {
    uint64_t cycles;
    uint64_t stop_at;
    /* The run carries on through this many stops, or resets by the watchdog. */
    uint64_t stops_to_pass;
    uint64_t mute_at;
    /* On reaching this, a test program has a word for its report at `report_address`. */
    uint64_t report_at;
    uint64_t report_address;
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
} options = {
    .cycles = UINT64_MAX, .stop_at = UINT64_MAX, .mute_at = UINT64_MAX, .report_at = UINT64_MAX};

static avr_t *avr;

static double milliseconds_simulated(void)
{
    return 1000.0 * (double)avr->cycle / avr->frequency;
}

static unsigned word_at(avr_flashaddr_t address)
{
    return address < avr->flashend ? avr->flash[address] | (unsigned)avr->flash[address + 1] << 8
                                   : 0;
}

/* Returns simavr's model of a peripheral, such as "eeprom", or NULL if the device has none. */
static void *find_peripheral(const char *kind)
{
    avr_io_t *peripheral = avr->io_port;
    while (peripheral != NULL && strcmp(peripheral->kind, kind) != 0) {
        peripheral = peripheral->next;
    }
    return peripheral;
}
