/* The trace of output pins, on standard error. */

static void on_pin(avr_irq_t *irq, uint32_t level, void *port)
{
    if (irq->value != level) {
        fprintf(stderr, "%10.3f ms  P%c%" PRIu32 " %s\n", milliseconds_simulated(),
                *(const char *)port, irq->irq, level ? "high" : "low");
    }
}

static void trace_pins(void)
{
    static char ports[] = "ABCDEFGHJKL";
    for (char *port = ports; *port != '\0'; port++) {
        for (int pin = 0; pin < 8; pin++) {
            avr_irq_t *const irq =
                avr_io_getirq(avr, (uint32_t)AVR_IOCTL_IOPORT_GETIRQ(*port), pin);
            if (irq != NULL) {
                avr_irq_register_notify(irq, on_pin, port);
            }
        }
    }
}
