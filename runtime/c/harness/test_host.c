/* Runs one test: `program NUMBER STACK_BYTES`. Prints `returned BOOL`, or `trapped` and what
 * termina_trap was given. */

#define _POSIX_C_SOURCE 200809L

#include <inttypes.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

bool termina_run_test(size_t number);

_Noreturn void termina_trap(uint8_t fault, size_t position, uint64_t a, uint64_t b, uint64_t c)
{
    printf("trapped %d %zu %" PRIu64 " %" PRIu64 " %" PRIu64 "\n", fault, position, a, b, c);
    exit(EXIT_SUCCESS);
}

static void *run(void *number)
{
    printf("returned %d\n", termina_run_test(strtoul(number, NULL, 10)));
    return NULL;
}

int main(int count, char **arguments)
{
#ifdef TERMINA_TEST_SECONDS
    alarm(TERMINA_TEST_SECONDS);
#endif
    pthread_attr_t attributes;
    pthread_t thread;
    const bool ran = count == 3 && pthread_attr_init(&attributes) == 0 &&
                     pthread_attr_setstacksize(&attributes, strtoul(arguments[2], NULL, 10)) == 0 &&
                     pthread_create(&thread, &attributes, run, arguments[1]) == 0 &&
                     pthread_join(thread, NULL) == 0;
    return ran ? EXIT_SUCCESS : EXIT_FAILURE;
}
