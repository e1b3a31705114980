/* Calls library.fin, says whether every result was right, then makes it trap. */

#include <stdio.h>

#include "library.h"

#ifdef __AVR__
#include <avr/io.h>
#include <avr/sleep.h>

static void say(const char *text)
{
    UCSR0B = 1 << TXEN0;
    for (; *text != '\0'; text++) {
        loop_until_bit_is_set(UCSR0A, UDRE0);
        UDR0 = (uint8_t)*text;
    }
    /* Sleeping with interrupts off ends the simulation. */
    sleep_cpu();
}
#else
static void say(const char *text)
{
    fputs(text, stdout);
    fflush(stdout);
}
#endif

int main(void)
{
    Reading reading = {2, 100000, {1, 2, 3}};
    record(&reading, -5, 40000);
    const bool agreed = reading.millivolts == 99995 && reading.history[1] == 2 &&
                        reading.history[2] == 40000 &&
                        mix(200, -300, 1ULL << 40, true, 7.9F, -8, 4000000000U) == 2207023255350 &&
                        ratio(-100, 7) == -14;
    say(agreed ? "agreed\n" : "differed\n");
    return ratio(1, 0);
}
