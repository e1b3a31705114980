/* The harness of a test program in a simulator. It needs no serial port, and ten bytes of RAM. */

#include "termina.h"

/* The simulator writes this before the program starts. */
__attribute__((section(".noinit"))) volatile uint16_t termina_test_case;

volatile uint64_t termina_test_word;

/* The simulator reads the word each time that the program gets here. Interrupts are masked. */
__attribute__((noinline)) void termina_test_word_ready(void)
{
    __asm__ volatile("" ::: "memory");
}

size_t termina_test_start(void)
{
    return termina_test_case;
}

void termina_test_report(uint64_t word)
{
    termina_test_word = word;
    termina_test_word_ready();
}
