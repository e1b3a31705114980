/* Compares each fixed-point operation, and whether it traps, with a model in double. */

#include <math.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

#include "fixed.h"
#include "samples.h"

static jmp_buf escape;

void termina_trap(uint8_t fault, const char *file, size_t line, uint64_t a, uint64_t b, uint64_t c)
{
    (void)fault, (void)file, (void)line, (void)a, (void)b, (void)c;
    longjmp(escape, 1);
}

static void require(bool holds, const char *call, double exact)
{
    if (!holds) {
        printf("%s is wrong where %f is due\n", call, exact);
        exit(EXIT_FAILURE);
    }
}

#define FITS(exact, type) (trunc(exact) >= type##_MIN && trunc(exact) <= type##_MAX)
#define EXPECT(call, exact, type)                                                                  \
    if (setjmp(escape) == 0) {                                                                     \
        require(call == trunc(exact), #call, exact);                                               \
    } else {                                                                                       \
        require(!FITS(exact, type), #call, exact);                                                 \
    }

#define UINT8_MIN 0

static void short_pair(int8_t a, int8_t b)
{
    EXPECT(add_r8(a, b), a + b, INT8)
    EXPECT(sub_r8(a, b), a - b, INT8)
    EXPECT(mul_r8(a, b), a / 16.0 * b, INT8)
    EXPECT(div_r8(a, b), a * 16.0 / b, INT8)
}

static void long_pair(int16_t a, int16_t b)
{
    EXPECT(add_r16(a, b), a + b, INT16)
    EXPECT(sub_r16(a, b), a - b, INT16)
    EXPECT(mul_r16(a, b), a / 256.0 * b, INT16)
    EXPECT(div_r16(a, b), a * 256.0 / b, INT16)
    EXPECT(shortened(a), a / 16.0, INT8)
    EXPECT(whole(a), a / 256.0, UINT8)
    EXPECT(from_whole(a), a * 256.0, INT16)
    EXPECT(from_float((float)a / 1024), a / 64.0, INT8)
}

int main(void)
{
    static const int16_t edges[] = {INT16_MIN, -257, -256, -1, 0, 1, 255, 256, INT16_MAX};
    for (long bits = INT16_MIN; bits <= INT16_MAX; bits++) {
        short_pair((int8_t)(bits >> 8), (int8_t)bits);
        long_pair((int16_t)bits, (int16_t)((int16_t)random_bits() >> random_bits() % 12));
        for (size_t at = 0; at < sizeof edges / sizeof *edges; at++) {
            long_pair((int16_t)bits, edges[at]);
        }
    }
    puts("agreed");
    return 0;
}
