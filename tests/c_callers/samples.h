/* Repeatable doubles, rich in the cases that float code gets wrong. */

#include <stdint.h>
#include <string.h>

static inline uint64_t random_bits(void)
{
    static uint64_t state = 1;
    state ^= state << 13;
    state ^= state >> 7;
    state ^= state << 17;
    return state;
}

static inline uint64_t bits_of(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static inline double sample(void)
{
    /* Subnormals, the ends of float's range, numbers near one, the largest, and infinities. */
    static const uint64_t exponents[] = {0,    0,    1,    52,   874,  896,  970, 1022,
                                         1023, 1024, 1043, 1076, 1150, 2046, 2047};
    const uint64_t near_edge = exponents[random_bits() % (sizeof exponents / sizeof *exponents)];
    const uint64_t exponent = random_bits() % 4 == 0 ? random_bits() % 2048 : near_edge;
    /* Long runs of zeros and ones make ties and carries. */
    const uint64_t run = ~0ULL << random_bits() % 56;
    const uint64_t fraction = random_bits() % 2 == 0 ? random_bits() & run : random_bits() | ~run;
    const uint64_t bits = random_bits() << 63 | exponent << 52 | (fraction & ~0ULL >> 12);
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}
