/* Compares the soft float with this machine's hardware. */

#include <stdio.h>

#include "library.h"
#include "samples.h"

static bool same(double soft, double hard)
{
    return bits_of(soft) == bits_of(hard) || (soft != soft && hard != hard);
}

int main(void)
{
    for (long round = 0; round < 2000000; round++) {
        const double a = sample();
        const double b = sample();
        const uint64_t whole = random_bits() >> random_bits() % 64;
        const int64_t negative = -(int64_t)(whole >> 1);
        const bool fits = a > -9e18 && a < 9e18;
        const bool results[] = {
            same(f64_add(a, b), a + b),
            same(f64_sub(a, b), a - b),
            same(f64_mul(a, b), a * b),
            same(f64_div(a, b), a / b),
            f64_less(a, b) == (a < b),
            f64_at_most(a, b) == (a <= b),
            same(f64_to_f32(a), (float)a),
            same(f64_from_f32((float)a), (float)a),
            same(f64_from_u64(whole), (double)whole),
            same(f64_from_i64(negative), (double)negative),
            !fits || f64_to_integer(a) == (uint64_t)(int64_t)a,
        };
        for (size_t check = 0; check < sizeof results / sizeof *results; check++) {
            if (!results[check]) {
                printf("check %zu differs for %a and %a\n", check, a, b);
                return 1;
            }
        }
    }
    puts("agreed");
    return 0;
}
