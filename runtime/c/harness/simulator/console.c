/* The console: the first USART, joined to standard input and output. */

enum { NANOSECONDS_PER_SECOND = 1000000000 };

static FILE *console;
static bool muted;
static bool receiver_ready;
static avr_irq_t *receiver;
static struct timespec started;

static void on_output(avr_irq_t *irq, uint32_t byte, void *unused)
{
    (void)irq, (void)unused;
    if (!muted) {
        fputc((int)(byte & 0xFF), console);
    }
}

static void on_receiver_state(avr_irq_t *irq, uint32_t value, void *ready)
{
    (void)irq, (void)value;
    receiver_ready = ready != NULL;
}

static void keep_to_the_clock(void)
{
    const uint64_t part = (uint64_t)started.tv_nsec +
                          avr->cycle % avr->frequency * NANOSECONDS_PER_SECOND / avr->frequency;
    const struct timespec due = {
        .tv_sec =
            started.tv_sec + (time_t)(avr->cycle / avr->frequency + part / NANOSECONDS_PER_SECOND),
        .tv_nsec = (long)(part % NANOSECONDS_PER_SECOND),
    };
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
}

/* Without real time, the simulation would race ahead of a pipe's writer, so that gets a moment. */
static void feed_input(void)
{
    enum { PATIENCE_MILLISECONDS = 1000 };
    static bool stalled;
    if (!options.input || !receiver_ready) {
        return;
    }
    const bool waits = !options.real_time && !stalled && !isatty(STDIN_FILENO);
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
    stalled = poll(&input, 1, waits ? PATIENCE_MILLISECONDS : 0) < 1;
    if (stalled) {
        return;
    }
    unsigned char byte;
    options.input = read(STDIN_FILENO, &byte, 1) == 1;
    if (options.input) {
        avr_raise_irq(receiver, byte);
    }
}

/* Runs every millisecond of simulated time, which is also the pace of typed input. */
static avr_cycle_count_t serve_console(avr_t *unused, avr_cycle_count_t now, void *unused_too)
{
    (void)unused, (void)unused_too;
    if (fflush(console) != 0) {
        options.cycles = 0;
    }
    if (options.real_time) {
        keep_to_the_clock();
    }
    feed_input();
    return now + avr->frequency / 1000;
}

static void connect_console(void)
{
    for (char name = '0'; name <= '1' && receiver == NULL; name++) {
        const uint32_t usart = (uint32_t)AVR_IOCTL_UART_GETIRQ(name);
        uint32_t flags = 0;
        receiver = avr_io_getirq(avr, usart, UART_IRQ_INPUT);
        if (receiver != NULL) {
            avr_ioctl(avr, (uint32_t)AVR_IOCTL_UART_SET_FLAGS(name), &flags);
            avr_irq_register_notify(avr_io_getirq(avr, usart, UART_IRQ_OUTPUT), on_output, NULL);
            avr_irq_register_notify(avr_io_getirq(avr, usart, UART_IRQ_OUT_XON), on_receiver_state,
                                    avr);
            avr_irq_register_notify(avr_io_getirq(avr, usart, UART_IRQ_OUT_XOFF), on_receiver_state,
                                    NULL);
        }
    }
    avr_cycle_timer_register(avr, avr->frequency / 1000, serve_console, NULL);
}

/* A reset cancels every timer of simavr's, and ends the report of a fault. */
static void restart_console(void)
{
    if (receiver != NULL) {
        avr_cycle_timer_register(avr, avr->frequency / 1000, serve_console, NULL);
        muted = false;
    }
}
