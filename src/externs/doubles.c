/* Where C's double has only 32 bits, these convert the 64 bits that the program keeps. */

typedef float64_t termina__c_float64_t;

/* Rounds to the nearest float, and a tie to the even one. */
static __attribute__((unused)) uint32_t termina__narrow(const unsigned char *own)
{
    uint64_t bits;
    __builtin_memcpy(&bits, own, sizeof bits);
    const uint32_t high = (uint32_t)(bits >> 32);
    const uint32_t low = (uint32_t)bits;
    const uint32_t sign = high & 0x80000000UL;
    const int16_t biased = (int16_t)(high >> 20 & 0x7FF);
    /* The lowest bit stands for all those that are dropped. */
    uint32_t digits = (high & 0xFFFFFUL) << 11 | low >> 21 | ((low & 0x1FFFFFUL) != 0);
    if (biased == 0x7FF && digits != 0) {
        return sign | 0x7FC00000UL;
    }
    int16_t exponent = (int16_t)(biased - 1023 + 127);
    if (exponent >= 0xFF) {
        return sign | 0x7F800000UL;
    }
    if (exponent < -30) {
        return sign;
    }
    digits |= 0x80000000UL;
    for (; exponent < 1; exponent++) {
        digits = digits >> 1 | (digits & 1);
    }
    const uint32_t truncated = ((uint32_t)(exponent - 1) << 23) + (digits >> 8);
    const uint8_t rest = (uint8_t)digits;
    return sign | (truncated + (rest > 0x80 || (rest == 0x80 && (truncated & 1))));
}

static __attribute__((unused)) void termina__double_to_c(unsigned char *c, const unsigned char *own)
{
    const uint32_t bits = termina__narrow(own);
    __builtin_memcpy(c, &bits, sizeof bits);
}

/* A number that C has left as it was keeps its precision. */
static __attribute__((unused)) void termina__double_from_c(const unsigned char *c,
                                                           unsigned char *own)
{
    _Static_assert(sizeof(float64_t) == sizeof(uint32_t), "a double should have 32 bits here");
    uint32_t bits;
    __builtin_memcpy(&bits, c, sizeof bits);
    if (bits == termina__narrow(own)) {
        return;
    }
    uint32_t digits = bits & 0x7FFFFFUL;
    uint16_t exponent = (uint16_t)(bits >> 23 & 0xFF);
    if (exponent == 0xFF) {
        exponent = 0x7FF;
    } else if (exponent != 0) {
        exponent += 1023 - 127;
    } else if (digits != 0) {
        for (exponent = 1023 - 126; digits < 0x800000UL; exponent--) {
            digits <<= 1;
        }
        digits &= 0x7FFFFFUL;
    }
    const uint32_t high = (bits & 0x80000000UL) | (uint32_t)exponent << 20 | digits >> 3;
    const uint64_t wide = (uint64_t)high << 32 | (uint32_t)(digits << 29);
    __builtin_memcpy(own, &wide, sizeof wide);
}
