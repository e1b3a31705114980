/* Runs a kernel, and prints its checksum. On AVR it then prints how many cycles that took. */

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

uint32_t run(uint32_t seed);

static volatile uint32_t seed = 0x2545F491;

#ifdef __AVR__
#include <avr/io.h>
#include <avr/sleep.h>

static void print(uint32_t value)
{
    for (int8_t shift = 28; shift >= -4; shift = (int8_t)(shift - 4)) {
        loop_until_bit_is_set(UCSR0A, UDRE0);
        UDR0 = (uint8_t)(shift < 0 ? '\n' : "0123456789abcdef"[value >> shift & 15]);
    }
}

int main(void)
{
    enum { CYCLES_PER_COUNT = 64 };
    TCCR1B = 1 << CS11 | 1 << CS10;
    const uint32_t checksum = run(seed);
    const uint32_t counts = TCNT1;
    UCSR0B = 1 << TXEN0;
    print(checksum);
    print(counts * CYCLES_PER_COUNT);
    sleep_cpu();
}
#else
int main(void)
{
    uint32_t checksum = 0;
    for (uint32_t round = 0; round < 3000; round++) {
        checksum ^= run(seed + round);
    }
    return printf("%lx\n", (unsigned long)checksum) < 0;
}
#endif
