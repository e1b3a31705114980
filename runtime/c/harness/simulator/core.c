/* The processor: a stand-in for devices that simavr lacks, and cures for simavr's own faults. */

static bool needs_peripheral;

/* simavr 1.6 mistakes an `adiw` or `sbiw` whose constant ends in 11xx for a two-word instruction
 * when it skips one. Blanking that word for the duration of the skip avoids it. */
static int step(void)
{
    const avr_flashaddr_t next = avr->pc + 2;
    const unsigned word = word_at(avr->pc);
    const bool is_skip =
        (word & 0xFC00) == 0x1000 || (word & 0xFC08) == 0xFC00 || (word & 0xFD00) == 0x9900;
    if (!is_skip || (word_at(next) & 0xFE0C) != 0x960C) {
        return avr_run(avr);
    }
    const uint8_t hidden = avr->flash[next + 1];
    avr->flash[next + 1] = 0;
    const int state = avr_run(avr);
    avr->flash[next + 1] = hidden;
    return state;
}

/* Forbids each instruction word that equals `bits` wherever `mask` is set. */
static void forbid(unsigned mask, unsigned bits)
{
    const unsigned operands = ~mask & UINT16_MAX;
    unsigned chosen = 0;
    do {
        options.is_forbidden[(bits | chosen) & UINT16_MAX] = true;
        chosen = (chosen - operands) & operands;
    } while (chosen != 0);
}

static uint8_t on_missing_read(avr_t *unused, avr_io_addr_t address, void *unused_too)
{
    (void)unused, (void)address, (void)unused_too;
    needs_peripheral = true;
    return 0;
}

static void on_missing_write(avr_t *unused, avr_io_addr_t address, uint8_t value, void *unused_too)
{
    (void)unused, (void)address, (void)value, (void)unused_too;
    needs_peripheral = true;
}

/* Stands in for a device that simavr has no model of, with a processor, memories and port B. The
 * run ends if the program touches any other register. */
static avr_t *make_bare_core(const char *name, unsigned flash_bytes, unsigned ram_start,
                             unsigned ram_bytes, unsigned port_b)
{
    static avr_t core;
    static avr_ioport_t port = {.name = 'B'};
    core.mmcu = name;
    core.flashend = flash_bytes - 1;
    core.ioend = (uint16_t)(ram_start - 1);
    core.ramend = (uint16_t)(ram_start + ram_bytes - 1);
    core.rampz = flash_bytes > 1 << 16 ? RAMPZ_ADDRESS : 0;
    core.eind = flash_bytes > 1 << 17 ? EIND_ADDRESS : 0;
    avr_init(&core);
    if (port_b != 0) {
        port.r_port = (avr_io_addr_t)port_b;
        port.r_ddr = (avr_io_addr_t)(port_b - 1);
        port.r_pin = (avr_io_addr_t)(port_b - 2);
        avr_ioport_init(&core, &port);
    }
    for (avr_io_addr_t at = FIRST_IO_ADDRESS; at < ram_start && AVR_DATA_TO_IO(at) < MAX_IOs;
         at++) {
        const bool is_in_core =
            (R_SPL <= at && at <= R_SREG) || at == core.rampz || at == core.eind;
        if (!is_in_core && (at < port.r_pin || at > port.r_port)) {
            avr_register_io_read(&core, at, on_missing_read, NULL);
            avr_register_io_write(&core, at, on_missing_write, NULL);
        }
    }
    return &core;
}

/* simavr reports an access past the end of RAM as a crash, but makes the access all the same. */
static bool widen_data_space(void)
{
    uint8_t *const space = calloc(UINT16_MAX + 1, 1);
    if (space == NULL) {
        return false;
    }
    memcpy(space, avr->data, avr->ramend + 1U);
    free(avr->data);
    avr->data = space;
    return true;
}

/* simavr would offer its debugger port to the whole network. This takes the place of the C
 * library's function, so that only this machine can connect. */
int bind(int socket, const struct sockaddr *address, socklen_t length)
{
    struct sockaddr_in local;
    if (length != sizeof local) {
        return -1;
    }
    memcpy(&local, address, sizeof local);
    local.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    return (int)syscall(SYS_bind, socket, &local, length);
}

static avr_io_write_t write_usart_control;

/* simavr 1.6 clears the flag for an empty data register when a transmitter is turned off, and does
 * not set it when the transmitter is turned on again. On a chip it stays set. */
static void on_usart_control(avr_t *chip, avr_io_addr_t address, uint8_t value, void *model)
{
    avr_uart_t *const usart = model;
    write_usart_control(chip, address, value, model);
    if (usart->tx_cnt == 0) {
        avr_regbit_set(chip, usart->udrc.raised);
    }
}

static void mend_usarts(void)
{
    for (avr_io_t *peripheral = avr->io_port; peripheral != NULL; peripheral = peripheral->next) {
        if (strcmp(peripheral->kind, "uart") != 0) {
            continue;
        }
        const avr_uart_t *const usart = (avr_uart_t *)peripheral;
        const unsigned control = AVR_DATA_TO_IO(usart->txen.reg);
        /* A LIN controller is modelled as a USART that has no such flag. */
        if (usart->udrc.vector != 0 && avr->io[control].w.param == usart) {
            write_usart_control = avr->io[control].w.c;
            avr->io[control].w.c = on_usart_control;
        }
    }
}
