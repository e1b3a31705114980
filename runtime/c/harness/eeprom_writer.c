/* Stores initial values in EEPROM, on a board whose boot loader cannot. terminac uploads this
 * before the firmware, and waits for its verdict on the first USART. It may be reset at any moment,
 * and then starts again. It drives no other pin. */

#include "eeprom_values.h"

#include <avr/eeprom.h>
#include <avr/io.h>
#include <avr/pgmspace.h>
#include <avr/wdt.h>
#include <stdbool.h>
#include <util/delay.h>

#if defined(UCSR0A)
#define USART(stem, suffix) stem##0##suffix
#elif defined(UCSR1A)
#define USART(stem, suffix) stem##1##suffix
#else
#define USART(stem, suffix) stem##suffix
#endif

/* These bits are in the same place in every USART, whatever the header calls them. */
enum { DATA_EMPTY = 1 << 5, DOUBLE_SPEED = 1 << 1, TRANSMITTER = 1 << 3 };

static const uint8_t values[] PROGMEM = {VALUES};

/* Returns whether every byte reads back as it was written. */
static bool store_values(void)
{
    for (uint16_t at = 0; at < sizeof values; at++) {
        eeprom_update_byte((uint8_t *)at, pgm_read_byte(&values[at]));
    }
    for (uint16_t at = 0; at < sizeof values; at++) {
        if (eeprom_read_byte((const uint8_t *)at) != pgm_read_byte(&values[at])) {
            return false;
        }
    }
    return true;
}

static void send(const char *text)
{
    for (; *text != '\0'; text++) {
        while (!(USART(UCSR, A) & DATA_EMPTY)) {
        }
        USART(UDR, ) = (uint8_t)*text;
    }
}

int main(void)
{
    MCUSR = 0;
    wdt_disable();
    const uint16_t divisor = (F_CPU + 4 * BAUD) / (8 * BAUD) - 1;
    USART(UCSR, A) = DOUBLE_SPEED;
    USART(UBRR, H) = (uint8_t)(divisor >> 8);
    USART(UBRR, L) = (uint8_t)divisor;
    USART(UCSR, B) = TRANSMITTER;
    const char *const verdict = store_values() ? SUCCESS : FAILURE;
    /* The verdict repeats in case the port opens late. avrdude needs the silences between, since it
     * waits for one before it speaks. */
    for (;;) {
        send(verdict);
        _delay_ms(500);
    }
}
