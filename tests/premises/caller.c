/* Passes library.fin bytes that are no valid `bool` or tag, and prints the line of each wrong
 * answer. */

#include <stdio.h>
#include <string.h>

#include "library.h"

#ifdef __AVR__
#include <avr/io.h>
#include <avr/sleep.h>

static int put(char c, FILE *stream)
{
    (void)stream;
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = (uint8_t)c;
    return 0;
}
#endif

/* Only the C back end passes aggregates by value. */
#ifdef BY_VALUE
#define PASSED(object) (object)
#else
#define PASSED(object) (&(object))
#endif

#define EXPECT(condition) expect(condition, __LINE__)

static int failures;

static void expect(bool holds, int line)
{
    if (!holds) {
        printf("wrong at line %d\n", line);
        failures++;
    }
}

static uint8_t byte_of(const void *object)
{
    return *(const volatile uint8_t *)object;
}

static void check_scalars(uint8_t junk)
{
    /* The cast passes the byte as it is, as assembly or a wrong prototype would. */
    uint8_t (*volatile digit_of_byte)(uint8_t) = (uint8_t (*)(uint8_t))(void (*)(void))digit;
    EXPECT(digit_of_byte(junk) == 1);
    EXPECT(digit_of_byte(0) == 0);

    const bool yes = true;
    bool flag;
    memset(&flag, junk, sizeof flag);
    EXPECT(are_equal(&flag, &yes));

    Cursor cursor;
    memset(&cursor, junk, sizeof cursor);
    EXPECT(!toggle_twice(&cursor));
}

static void check_tags(uint8_t junk)
{
    const Colour colour = junk, red = Colour_Red;
    EXPECT(shade(PASSED(colour)) == 2);
    EXPECT(blue_first(&colour) == 2 && blue_first(&red) == 0);
    EXPECT(blue_unlisted(&colour) == 2);

    Command command;
    memset(&command, junk, sizeof command);
    EXPECT(code(PASSED(command)) == 21);
    command.tag = Command_Paint;
    EXPECT(code(PASSED(command)) == 15);

    Frame frame;
    memset(&frame, junk, sizeof frame);
    unpack(&frame, &command);
    EXPECT(command.tag == Command_Enable && byte_of(&command.Enable) == 1);
}

static void check_aggregates(uint8_t junk)
{
    Panel panel, copy;
    memset(&panel, junk, sizeof panel);
    EXPECT(by_reference(&panel) == 25);
    EXPECT(by_value(PASSED(panel)) == 25);
    EXPECT(by_copy(&panel));
    assign(&copy, &panel);
    EXPECT(byte_of(&panel.flags[2]) == junk && byte_of(&copy.flags[2]) == 1);
    EXPECT(copy.lamps[1].colour == Colour_Blue && byte_of(&copy.lamps[1].is_lit) == 1);
    EXPECT(copy.pending.tag == Option_Command_Some && byte_of(&copy.pending.Some.Enable) == 1);
    assign(&panel, &panel);
    EXPECT(byte_of(&panel.flags[0]) == 1);

    Slot slot = {.tag = Slot_Raw, .Raw = 0};
    EXPECT(scribble(&slot, &slot));
}

int main(void)
{
#ifdef __AVR__
    UCSR0B = 1 << TXEN0;
    fdevopen(put, NULL);
#endif
    const uint8_t junk[] = {2, 3, 0x80, 0xFF};
    for (size_t i = 0; i < sizeof junk; i++) {
        check_scalars(junk[i]);
        check_tags(junk[i]);
        check_aggregates(junk[i]);
    }
    puts(failures == 0 ? "agreed" : "differed");
#ifdef __AVR__
    /* Sleeping with interrupts off ends the simulation. */
    sleep_cpu();
#endif
    return failures;
}
