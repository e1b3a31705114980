/* Runs one test in the simulator, which writes the number and reads the result. Nothing here needs
 * a USART, so it works on any device. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { TRAPPED = 2 };

__attribute__((section(".noinit"))) volatile struct {
    uint16_t number;
    uint8_t ending;
    uint8_t fault;
    uint16_t position;
    uint64_t values[3];
} termina_test;

bool termina_run_test(size_t number);

/* The simulator stops on reaching this. */
__attribute__((noinline)) _Noreturn void termina_test_ended(void)
{
    for (;;) {
        __asm__ volatile("");
    }
}

_Noreturn void termina_trap(uint8_t fault, size_t position, uint64_t a, uint64_t b, uint64_t c)
{
    termina_test.ending = TRAPPED;
    termina_test.fault = fault;
    termina_test.position = position;
    termina_test.values[0] = a;
    termina_test.values[1] = b;
    termina_test.values[2] = c;
    termina_test_ended();
}

int main(void)
{
    termina_test.ending = termina_run_test(termina_test.number);
    termina_test_ended();
}
