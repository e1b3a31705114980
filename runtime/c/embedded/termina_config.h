/* The kernel inside the compiler must suit any program. */

#define TERMINA_USES_TASKS 1
#define TERMINA_USES_TICKS 1
#define TERMINA_USES_UPTIME 1
#define TERMINA_USES_DELAYS 1
#define TERMINA_USES_OUTPUT 1
#define TERMINA_USES_INPUT 1
#define TERMINA_USES_FAULT_VALUES 1

#define TERMINA_EMBEDDED
