/* Numbers as text, the same on every target and without the C library. */

#include "termina.h"

void termina_print_text(const void *text, size_t capacity)
{
    for (const char *next = text; capacity > 0 && *next != '\0'; capacity--) {
        termina_print_char(*next++);
    }
}

static void print_digit(uint8_t digit)
{
    termina_print_char((char)('0' + digit));
}

/* Divides a little-endian number of any length by ten, and returns the remainder. One routine
 * serves every width, and needs no 64-bit division. */
static uint8_t divide_by_ten(uint8_t *bytes, uint8_t count)
{
    unsigned remainder = 0;
    while (count-- > 0) {
        const unsigned part = remainder << 8 | bytes[count];
        bytes[count] = (uint8_t)(part / 10);
        remainder = part % 10;
    }
    return (uint8_t)remainder;
}

/* Multiplies a fraction by ten, and returns the digit that overflows. */
static uint8_t multiply_by_ten(uint8_t *bytes, uint8_t count)
{
    unsigned carry = 0;
    for (uint8_t at = 0; at < count; at++) {
        carry += bytes[at] * 10U;
        bytes[at] = (uint8_t)carry;
        carry >>= 8;
    }
    return (uint8_t)carry;
}

static bool is_zero(const uint8_t *bytes, uint8_t count)
{
    while (count > 0 && bytes[count - 1] == 0) {
        count--;
    }
    return count == 0;
}

/* Writes the four bytes of a value, lowest first. */
static void split(uint8_t *bytes, uint32_t value)
{
    for (uint8_t at = 0; at < 4; at++, value >>= 8) {
        bytes[at] = (uint8_t)value;
    }
}

static void print_reversed(const uint8_t *digits, uint8_t count)
{
    while (count > 0) {
        print_digit(digits[--count]);
    }
}

void termina_print_u32(uint32_t value)
{
    uint8_t digits[10];
    uint8_t count = 0;
    do {
        digits[count++] = (uint8_t)(value % 10);
        value /= 10;
    } while (value != 0);
    print_reversed(digits, count);
}

void termina_print_u64(uint64_t value)
{
    uint8_t bytes[8];
    uint8_t digits[20];
    uint8_t count = 0;
    split(bytes, (uint32_t)value);
    split(bytes + 4, (uint32_t)(value >> 32));
    do {
        digits[count++] = divide_by_ten(bytes, sizeof bytes);
    } while (!is_zero(bytes, sizeof bytes));
    print_reversed(digits, count);
}

void termina_print_i32(int32_t value)
{
    if (value < 0) {
        termina_print_char('-');
    }
    termina_print_u32(value < 0 ? 0 - (uint32_t)value : (uint32_t)value);
}

void termina_print_i64(int64_t value)
{
    if (value < 0) {
        termina_print_char('-');
    }
    termina_print_u64(value < 0 ? 0 - (uint64_t)value : (uint64_t)value);
}

/* Prints hexadecimal digits, with leading zeros only as far as `least` digits need them. */
static void print_nibbles(uint32_t value, uint8_t least, char ten)
{
    for (uint8_t left = 8; left > 0; left--, value <<= 4) {
        const uint8_t nibble = (uint8_t)(value >> 24) >> 4;
        if (nibble != 0 || left <= least) {
            least = left;
            termina_print_char((char)(nibble < 10 ? '0' + nibble : ten + nibble - 10));
        }
    }
}

void termina_print_hex32(uint32_t value, uint8_t digits, char ten)
{
    termina_print_char('0');
    termina_print_char('x');
    print_nibbles(value, digits, ten);
}

void termina_print_hex64(uint64_t value, uint8_t digits, char ten)
{
    const uint32_t high = (uint32_t)(value >> 32);
    termina_print_hex32(high, digits > 8 ? (uint8_t)(digits - 8) : 0, ten);
    print_nibbles((uint32_t)value, high != 0 ? 8 : digits, ten);
}

enum { PRECISION = 6 };

/* The leading digits of a number. The first is worth ten to the power `exponent`. */
typedef struct {
    uint8_t digits[PRECISION + 1];
    uint8_t count;
    bool inexact;
    int exponent;
} decimal;

/* Finds the digits of a fixed-point number, whose first `point` bytes are the fraction. */
static void find_digits(decimal *number, uint8_t *bytes, uint8_t point, uint8_t count)
{
    while (!is_zero(bytes + point, (uint8_t)(count - point))) {
        number->inexact = number->inexact || number->digits[PRECISION] != 0;
        for (uint8_t at = PRECISION; at > 0; at--) {
            number->digits[at] = number->digits[at - 1];
        }
        number->digits[0] = divide_by_ten(bytes + point, (uint8_t)(count - point));
        number->count = (uint8_t)(number->count + (number->count <= PRECISION));
        number->exponent++;
    }
    while (number->count <= PRECISION && !is_zero(bytes, point)) {
        const uint8_t digit = multiply_by_ten(bytes, point);
        if (digit == 0 && number->count == 0) {
            number->exponent--;
        } else {
            number->digits[number->count++] = digit;
        }
    }
    number->inexact = number->inexact || !is_zero(bytes, point);
}

/* Rounds to nearest, ties to even, and drops trailing zeros. */
static void round_digits(decimal *number)
{
    uint8_t *const digits = number->digits;
    const uint8_t dropped = digits[PRECISION];
    number->count = PRECISION;
    if (dropped > 5 || (dropped == 5 && (number->inexact || digits[PRECISION - 1] % 2 != 0))) {
        while (number->count > 0 && ++digits[number->count - 1] == 10) {
            digits[--number->count] = 0;
        }
        if (number->count == 0) {
            digits[number->count++] = 1;
            number->exponent++;
        }
    }
    while (digits[number->count - 1] == 0) {
        number->count--;
    }
}

static void print_decimal(const decimal *number)
{
    const bool scientific = number->exponent < -4 || number->exponent >= PRECISION;
    const int units = scientific ? 0 : number->exponent;
    for (int at = units < 0 ? units : 0; at < number->count || at <= units; at++) {
        if (at == units + 1) {
            termina_print_char('.');
        }
        print_digit(at < 0 ? 0 : number->digits[at]);
    }
    if (scientific) {
        const unsigned size =
            (unsigned)(number->exponent < 0 ? -number->exponent : number->exponent);
        termina_print_char('e');
        termina_print_char(number->exponent < 0 ? '-' : '+');
        if (size < 10) {
            print_digit(0);
        }
        termina_print_u32(size);
    }
}

/* Prints significand * 2^power exactly. The significand is in the first bytes of a zeroed buffer
 * that has room for the widest number of its type. */
static void print_scaled(uint8_t *bytes, uint8_t count, int power)
{
    const uint8_t point = power < 0 ? (uint8_t)((7 - power) / 8) : 0;
    decimal number = {.exponent = -1};
    for (int shifts = power + 8 * point; shifts > 0; shifts--) {
        unsigned carry = 0;
        for (uint8_t at = 0; at < count; at++) {
            carry |= (unsigned)bytes[at] << 1;
            bytes[at] = (uint8_t)carry;
            carry >>= 8;
        }
    }
    find_digits(&number, bytes, point, count);
    round_digits(&number);
    print_decimal(&number);
}

/* Prints the sign, and the whole of a float that has no digits. Returns whether it has some. */
static bool print_sign(bool negative, bool largest_exponent, bool zero_exponent, bool zero_fraction)
{
    if (negative) {
        termina_print_char('-');
    }
    if (largest_exponent) {
        termina_print_char(zero_fraction ? 'i' : 'n');
        termina_print_char(zero_fraction ? 'n' : 'a');
        termina_print_char(zero_fraction ? 'f' : 'n');
    } else if (zero_exponent && zero_fraction) {
        print_digit(0);
    }
    return !largest_exponent && !(zero_exponent && zero_fraction);
}

void termina_print_f32(uint32_t bits)
{
    const int exponent = (int)(bits >> 23 & 0xFF);
    const uint32_t fraction = bits & 0x7FFFFF;
    if (print_sign(bits >> 31 != 0, exponent == 0xFF, exponent == 0, fraction == 0)) {
        uint8_t bytes[19] = {0};
        split(bytes, exponent == 0 ? fraction << 1 : fraction | 0x800000);
        print_scaled(bytes, sizeof bytes, exponent - 150);
    }
}

void termina_print_f64(uint64_t bits)
{
    const uint32_t high = (uint32_t)(bits >> 32);
    const int exponent = (int)(high >> 20 & 0x7FF);
    const uint32_t fraction = high & 0xFFFFF;
    if (print_sign(high >> 31 != 0, exponent == 0x7FF, exponent == 0,
                   (fraction | (uint32_t)bits) == 0)) {
        uint8_t bytes[135] = {0};
        split(bytes, (uint32_t)bits);
        split(bytes + 4, exponent == 0 ? fraction : fraction | 0x100000);
        print_scaled(bytes, sizeof bytes, exponent == 0 ? -1074 : exponent - 1075);
    }
}

void termina_print_fixed(int16_t value)
{
    const uint16_t magnitude = (uint16_t)(value < 0 ? 0U - (uint16_t)value : (uint16_t)value);
    uint8_t fraction = (uint8_t)magnitude;
    if (value < 0) {
        termina_print_char('-');
    }
    termina_print_u32(magnitude >> 8U);
    if (fraction != 0) {
        termina_print_char('.');
    }
    while (fraction != 0) {
        print_digit(multiply_by_ten(&fraction, 1));
    }
}
