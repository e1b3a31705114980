/* The port for classic AVR cores. Timer 0 gives the tick and the first USART is the console.
 * An interrupt runs on the stack that it interrupts, and interrupts never nest.
 * It calls no function of avr-libc's, since the program may export one of the same name. */

#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/pgmspace.h>
#include <avr/sleep.h>
#include <avr/wdt.h>

#include "termina_port.h"

/* termina_config.h gives the console's addresses and the tick's divider, from the chip's tables. */
#define CONSOLE_DATA _SFR_MEM8(TERMINA_CONSOLE_DATA)
#define CONSOLE_STATUS _SFR_MEM8(TERMINA_CONSOLE_STATUS)
#define CONSOLE_CONTROL _SFR_MEM8(TERMINA_CONSOLE_CONTROL)
#define CONSOLE_BAUD_LOW _SFR_MEM8(TERMINA_CONSOLE_BAUD_LOW)
#define CONSOLE_BAUD_HIGH _SFR_MEM8(TERMINA_CONSOLE_BAUD_HIGH)

#ifndef TIMSK0
#define TIMSK0 TIMSK
#endif

/* These bits are in the same place in every USART, whatever the header calls them. */
enum { TRANSMITTED = 1 << 6, DATA_EMPTY = 1 << 5, DOUBLE_SPEED = 1 << 1 };
enum { RECEIVE_INTERRUPT = 1 << 7, RECEIVER = 1 << 4, TRANSMITTER = 1 << 3 };

/* The last fault, where a debugger or the simulator can read it. */
struct {
    uint8_t code_plus_one;
    uint16_t position;
#if TERMINA_USES_FAULT_VALUES
    uint64_t values[3];
#endif
} termina_fault;

/* The compiler sizes these from the machine code. Each task's stack ends where the next begins. */
extern uint8_t termina_stacks[];
extern const uint16_t termina_stack_ends[];

uint8_t termina_mask(void)
{
    const uint8_t status = SREG;
    cli();
    return status & 1 << SREG_I;
}

void termina_unmask(uint8_t enabled)
{
    if (enabled) {
        sei();
    }
}

/* The registers that a C function must preserve. An interrupt has saved the others. */
#define SAVED "2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,28,29"
#define RESTORED "29,28,17,16,15,14,13,12,11,10,9,8,7,6,5,4,3,2"
enum { SAVED_BYTES = 18 };

void *termina_port_new_context(uint8_t number)
{
    const uint16_t entry = (uint16_t)termina_task_entry;
    uint8_t *top = termina_stacks + termina_stack_ends[number] - 1;
    *top-- = (uint8_t)entry;
    *top-- = (uint8_t)(entry >> 8);
#ifdef __AVR_3_BYTE_PC__
    *top-- = 0;
#endif
    return top - SAVED_BYTES;
}

__attribute__((naked, noinline)) void termina_port_switch(__attribute__((unused)) void **save,
                                                          __attribute__((unused)) void *restore)
{
    __asm__ volatile(".irp n," SAVED "\n push r\\n\n .endr\n"
                     "movw r30, r24\n"
                     "in r0, __SP_L__\n st Z, r0\n"
#ifndef __AVR_HAVE_8BIT_SP__
                     "in r0, __SP_H__\n std Z+1, r0\n"
                     "out __SP_H__, r23\n"
#endif
                     "out __SP_L__, r22\n"
                     "termina_port_switched:\n"
                     ".irp n," RESTORED "\n pop r\\n\n .endr\n"
                     "ret\n");
}

/* A long tick is several periods of the timer, which has only eight bits. */
#define PERIODS_PER_TICK ((TERMINA_TICK_MICROSECONDS - 1) / TERMINA_LONGEST_POLL_MICROSECONDS + 1)

/* A period is a whole number of timer counts and a fraction, in 256ths, that carries over. */
#define CLOCK_FOR_ONE_COUNT (TERMINA_TICK_DIVISOR * TERMINA_TICKS_PER_SECOND * PERIODS_PER_TICK)
#define SCALED_COUNTS ((F_CPU * 256ULL + CLOCK_FOR_ONE_COUNT / 2) / CLOCK_FOR_ONE_COUNT)

#if TERMINA_USES_TICKS && (SCALED_COUNTS < 2 * 256 || SCALED_COUNTS >= 256 * 256)
#error "timer 0 cannot make the kernel's tick from this clock with this divider"
#endif

void termina_port_start_ticks(void)
{
    TCCR0A = 1 << WGM01;
    /* The timer starts last, or it could match the compare value of zero and tick at once. */
    OCR0A = (uint8_t)(SCALED_COUNTS / 256 - 1);
    TCCR0B = TERMINA_TICK_CLOCK_SELECT;
    TIMSK0 |= 1 << OCIE0A;
}

#if TERMINA_USES_TICKS
ISR(TERMINA_TICK_VECTOR)
{
    static uint8_t fraction;
    fraction = (uint8_t)(fraction + SCALED_COUNTS % 256);
    OCR0A = (uint8_t)(SCALED_COUNTS / 256 - (fraction >= SCALED_COUNTS % 256));
#if PERIODS_PER_TICK > 1
    static uint8_t periods;
    if (++periods < PERIODS_PER_TICK) {
#if TERMINA_USES_INPUT
        termina_enter_interrupt();
        termina_program_poll();
        termina_leave_interrupt();
#endif
        return;
    }
    periods = 0;
#endif
    termina_tick();
}
#endif

void termina_port_idle(void)
{
    /* The instruction after `sei` always runs, so no interrupt can slip in before the sleep. */
    __asm__ volatile("sei\n sleep\n nop\n cli" ::: "memory");
}

bool termina_port_input_ended(void)
{
    return false;
}

#if TERMINA_USES_OUTPUT
static bool has_transmitted;

void termina_print_char(char character)
{
    for (bool sent = false; !sent;) {
        const uint8_t enabled = termina_mask();
        sent = CONSOLE_STATUS & DATA_EMPTY;
        if (sent) {
            CONSOLE_DATA = (uint8_t)character;
            CONSOLE_STATUS = TRANSMITTED | DOUBLE_SPEED;
            has_transmitted = true;
        }
        termina_unmask(enabled);
    }
}
#endif

static void flush(void)
{
#if TERMINA_USES_OUTPUT
    while (has_transmitted && !(CONSOLE_STATUS & TRANSMITTED)) {
    }
#endif
}

#if TERMINA_USES_INPUT
/* Holds what arrives in a period of the timer at the fastest rate. The indices wrap freely. */
static uint8_t input[128];
static uint8_t input_head;
static volatile uint8_t input_tail;

ISR(TERMINA_CONSOLE_VECTOR)
{
    const uint8_t byte = CONSOLE_DATA;
    const uint8_t tail = input_tail;
    if ((uint8_t)(tail - input_head) < sizeof input) {
        input[tail % sizeof input] = byte;
        input_tail = (uint8_t)(tail + 1);
    }
}

bool termina_input_ready(void)
{
    return input_head != input_tail;
}

size_t termina_read(void *buffer, size_t capacity)
{
    size_t count = 0;
    for (bool more = true; more && count < capacity;) {
        const uint8_t enabled = termina_mask();
        more = termina_input_ready();
        if (more) {
            ((uint8_t *)buffer)[count++] = input[input_head++ % sizeof input];
        }
        termina_unmask(enabled);
    }
    return count;
}
#endif

/* These bits are in the same place in every EECR, whatever the header calls them. */
enum { EEPROM_READ = 1 << 0, EEPROM_WRITE = 1 << 1, EEPROM_UNLOCK = 1 << 2 };

/* Waits for the last write to end, with interrupts as they were. Then it masks them, to keep other
 * tasks off the registers. */
static uint8_t claim_eeprom(void)
{
    for (;;) {
        const uint8_t enabled = termina_mask();
        if (!(EECR & EEPROM_WRITE)) {
            return enabled;
        }
        termina_unmask(enabled);
    }
}

/* Reads one byte, and leaves its address in the registers for a write that may follow. */
static uint8_t read_eeprom(size_t address)
{
#if E2END > 0xFF || defined(EEARH)
    EEARH = (uint8_t)(address >> 8);
#endif
#ifdef EEARL
    EEARL = (uint8_t)address;
#else
    EEAR = (uint8_t)address;
#endif
    EECR |= EEPROM_READ;
    return EEDR;
}

void termina_eeprom_read(void *to, size_t address, size_t size)
{
    for (uint8_t *next = to; size-- > 0;) {
        const uint8_t enabled = claim_eeprom();
        *next++ = read_eeprom(address++);
        termina_unmask(enabled);
    }
}

void termina_eeprom_write(const void *from, size_t address, size_t size)
{
    for (const uint8_t *next = from; size-- > 0; next++) {
        const uint8_t enabled = claim_eeprom();
        if (read_eeprom(address++) != *next) {
            EEDR = *next;
            /* The first store also chooses to erase and write, and the second has four cycles. */
            __asm__ volatile("out %0, %1\n sbi %0, 1" ::"I"(_SFR_IO_ADDR(EECR)),
                             "r"((uint8_t)EEPROM_UNLOCK));
        }
        termina_unmask(enabled);
    }
}

_Noreturn void termina_port_finish(void)
{
    flush();
    for (;;) {
        sleep_cpu();
    }
}

/* A simulated run ends on reaching this. */
__attribute__((noinline)) _Noreturn void termina_port_reset(void)
{
#ifdef TERMINA_RESTART_STORES
    /* This board's boot loader may not come back from a watchdog reset, so the program starts again
     * without one. The clock's prescaler is unlocked and cleared here, and main does the rest. */
    __asm__ volatile(
        "sts %0, %1\n sts %0, __zero_reg__\n %~jmp __vectors" ::"n"(_SFR_MEM_ADDR(CLKPR)),
        "r"((uint8_t)(1 << CLKPCE)));
    __builtin_unreachable();
#else
    wdt_enable(WDTO_15MS);
    for (;;) {
    }
#endif
}

_Noreturn void termina_reboot(void)
{
    cli();
    flush();
    termina_port_reset();
}

/* The simulator hides this text, and gives the file and line in its place. */
__attribute__((noinline)) void termina_port_report(void)
{
#if TERMINA_USES_OUTPUT
    termina_print_char('\n');
    termina_print_char('!');
    termina_print_u32(termina_fault.code_plus_one - 1U);
    termina_print_char('@');
    termina_print_u32(termina_fault.position);
    termina_print_char('\n');
#else
    __asm__ volatile("");
#endif
}

__attribute__((noinline, used)) _Noreturn void termina_port_faulted(void)
{
#if TERMINA_USES_FAULT_VALUES
    static bool offered;
    if (!offered) {
        const uint64_t *const values = termina_fault.values;
        offered = true;
        termina_enter_interrupt();
        if (termina_program_fault((uint8_t)(termina_fault.code_plus_one - 1),
                                  termina_fault.position, values[0], values[1], values[2])) {
            termina_reboot();
        }
    }
#endif
    termina_port_report();
    termina_reboot();
}

/* The program is over, so the report starts afresh on the main stack, and no task needs room for
 * it. */
#if TERMINA_USES_FAULT_VALUES
_Noreturn void termina_trap(uint8_t fault, size_t position, uint64_t a, uint64_t b, uint64_t c)
#else
_Noreturn void termina_trap(uint8_t fault, size_t position)
#endif
{
    cli();
    termina_fault.code_plus_one = (uint8_t)(fault + 1);
    termina_fault.position = position;
#if TERMINA_USES_FAULT_VALUES
    termina_fault.values[0] = a;
    termina_fault.values[1] = b;
    termina_fault.values[2] = c;
#endif
    __asm__ volatile(
#ifndef __AVR_HAVE_8BIT_SP__
        "out __SP_H__, %B0\n"
#endif
        "out __SP_L__, %A0\n %~jmp termina_port_faulted" ::"r"(RAMEND)
        : "memory");
    __builtin_unreachable();
}

/* What MCUSR held at start-up. It is zero if a boot loader had cleared it, or after a restart that
 * was no reset. It is written before the other variables are cleared, so it is kept apart. */
__attribute__((section(".noinit"))) volatile uint8_t termina_reset_cause;

/* After a watchdog reset the watchdog is still running, and would bite again during start-up. It
 * cannot be stopped until MCUSR is clear. */
__attribute__((naked, used, section(".init3"))) static void stop_watchdog(void)
{
    termina_reset_cause = MCUSR;
    MCUSR = 0;
    /* The second store has four cycles, which is less than unoptimised C takes. */
    __asm__ volatile("sts %0, %1\n sts %0, __zero_reg__" ::"n"(_SFR_MEM_ADDR(_WD_CONTROL_REG)),
                     "r"((uint8_t)(1 << _WD_CHANGE_BIT | 1 << WDE)));
}

/* Undoes what a boot loader, or the program before a restart, has left running. */
static void reset_peripherals(void)
{
#ifdef TERMINA_RESTART_STORES
    static const struct run {
        uint16_t last_address;
        uint8_t count;
        uint8_t value;
    } runs[] PROGMEM = {TERMINA_RESTART_STORES};
    /* The first pass powers each peripheral and stops it. Only then does it take every store. */
    for (uint8_t pass = 0; pass < 2; pass++) {
        for (const struct run *run = runs; run < runs + sizeof runs / sizeof *runs; run++) {
            volatile uint8_t *address = (volatile uint8_t *)pgm_read_word(&run->last_address);
            for (uint8_t left = pgm_read_byte(&run->count); left > 0; left--) {
                *address-- = pgm_read_byte(&run->value);
            }
        }
    }
    /* Only reading these two clears the flag of an SPI transfer. */
    (void)SPSR;
    (void)SPDR;
#endif
#if defined(USBCON) && defined(UDIEN)
    /* A USB boot loader leaves its interrupts enabled, and the program has no handlers for them. */
    UDIEN = 0;
    USBCON = 1 << FRZCLK;
#endif
}

int main(void)
{
    reset_peripherals();
#if TERMINA_USES_OUTPUT || TERMINA_USES_INPUT
    const uint16_t divisor = (F_CPU + 4 * TERMINA_BAUD) / (8 * TERMINA_BAUD) - 1;
    CONSOLE_STATUS = DOUBLE_SPEED;
    CONSOLE_BAUD_HIGH = (uint8_t)(divisor >> 8);
    CONSOLE_BAUD_LOW = (uint8_t)divisor;
    CONSOLE_CONTROL = (TERMINA_USES_OUTPUT ? TRANSMITTER : 0) |
                      (TERMINA_USES_INPUT ? RECEIVER | RECEIVE_INTERRUPT : 0);
#endif
    sleep_enable();
    termina_run();
}
