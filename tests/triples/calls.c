/* The functions of calls.fin, as C has them. */

#include <stdint.h>

typedef struct __attribute__((packed)) {
    uint8_t kind;
    uint32_t length;
} Frame;

typedef struct {
    uint8_t channel;
    uint64_t time;
    float level;
} Sample;

float second_float(float a, uint32_t n, float b)
{
    (void)a, (void)n;
    return b;
}

double second_double(float a, double b, double c)
{
    (void)a, (void)b;
    return c;
}

uint32_t word_after_floats(float a, double b, uint32_t n)
{
    (void)a, (void)b;
    return n;
}

uint64_t wide_after_word(uint32_t n, uint64_t wide)
{
    (void)n;
    return wide;
}

float float_sum(float a, float b)
{
    return a + b;
}

double double_product(double a, double b)
{
    return a * b;
}

uint32_t product(uint32_t a, uint32_t b)
{
    return a * b;
}

int32_t widen_signed(int8_t a)
{
    return a;
}

uint32_t widen_unsigned(uint16_t a)
{
    return a;
}

uint64_t widen_word(uint32_t a)
{
    return a;
}

int8_t cut_to_byte(uint32_t a)
{
    return (int8_t)a;
}

uint32_t cut_to_word(uint64_t a)
{
    return (uint32_t)a;
}

char read_char(const char *text)
{
    return text[1];
}

uint32_t packed_length(const Frame *frame)
{
    return frame->length;
}

float sample_level(const Sample *sample)
{
    return sample->level;
}
