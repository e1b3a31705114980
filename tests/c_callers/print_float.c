/* Compares the kernel's float printing with the C library's. */

#include <stdio.h>

#include "samples.h"
#include "termina.h"

static char printed[64];
static size_t length;

void termina_print_char(char character)
{
    printed[length++] = character;
    printed[length] = '\0';
}

int main(void)
{
    for (long round = 0; round < 100000; round++) {
        /* Short decimals land on the ties between two printed values. */
        const double value = round % 2 == 0 ? sample() : (double)(random_bits() % 20000000) / 8;
        char expected[64];
        snprintf(expected, sizeof expected, "%g", value);
        length = 0;
        termina_print_f64(bits_of(value));
        if (strcmp(printed, expected) != 0) {
            printf("%a prints as %s, not %s\n", value, printed, expected);
            return 1;
        }
    }
    puts("agreed");
    return 0;
}
