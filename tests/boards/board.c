/* An Arduino in simavr, with its serial port on a pseudo-terminal:
 *
 *   board DEVICE HERTZ BOOT_ADDRESS
 *
 * It loads the file `flash`, and prints the name of its port. Opening the port resets the chip, as
 * the DTR line would. Each line of standard input is `power MILLISECONDS` or `run MILLISECONDS`:
 * the first starts with a power-on reset. The answer is the number of resets by the watchdog, after
 * the files `flash`, `eeprom` and `data` have been written, and `serial` with what the chip sent.
 *
 * Time stands still while the boot loader waits for avrdude, and while the port is closed. So the
 * results do not depend on how busy this machine is. */

#define _GNU_SOURCE

#include "state.c"

#include "core.c"
#include "eeprom.c"

#include <asm/termbits.h>
#include <fcntl.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>

/* Debian builds Optiboot 20 bytes too large for the chip, so there is some flash past its end. */
enum { SPARE_FLASH = 256 };

enum { MCUSR_ADDRESS = 0x54, POWER_ON_FLAG = 1 << 0, EXTERNAL_FLAG = 1 << 1 };

/* Code that has looked this often at an empty receiver is waiting for the host. */
enum { PATIENT_LOOKS = 50 };

/* avrdude sends two requests whose answers it discards by a clock. A late answer would confuse it,
 * so these are never delivered. */
static const char FIRST_REQUESTS[] = "0 0 ";

static avr_uart_t *usart;
static int terminal;
static int openers;
static unsigned idle_looks;
static size_t first_bytes_seen;
static FILE *serial;

static void require(bool condition, const char *what)
{
    if (!condition) {
        perror(what);
        exit(EXIT_FAILURE);
    }
}

static void log_nothing(avr_t *chip, const int level, const char *format, va_list arguments)
{
    (void)chip, (void)level, (void)format, (void)arguments;
}

static void skip_sleep(avr_t *chip, avr_cycle_count_t cycles)
{
    (void)chip, (void)cycles;
}

static bool is_in_boot_loader(void)
{
    return avr->pc >= avr->reset_pc;
}

/* A pseudo-terminal carries bytes at any rate, but a real line garbles them unless both ends agree
 * to within a few percent. */
static bool rates_agree(void)
{
    struct termios2 settings;
    require(ioctl(terminal, TCGETS2, &settings) == 0, "TCGETS2");
    const unsigned divisor =
        avr_regbit_get(avr, usart->ubrrl) + 256U * avr_regbit_get(avr, usart->ubrrh) + 1;
    const unsigned rate = avr->frequency / (divisor * (avr_regbit_get(avr, usart->u2x) ? 8 : 16));
    return (unsigned)abs((int)rate - (int)settings.c_ospeed) * 20 < rate;
}

static void send_to_host(uint8_t byte)
{
    require(write(terminal, &byte, 1) == 1, "write");
}

static void on_output(avr_irq_t *irq, uint32_t byte, void *unused)
{
    (void)irq, (void)unused;
    idle_looks = 0;
    if (serial != NULL) {
        fputc((int)byte, serial);
    } else if (rates_agree()) {
        send_to_host((uint8_t)byte);
    }
}

static void on_empty_receiver(avr_irq_t *irq, uint32_t value, void *unused)
{
    (void)irq, (void)value, (void)unused;
    if (usart->tx_cnt == 0) {
        idle_looks++;
    }
}

static void reset(uint8_t cause)
{
    avr_reset(avr);
    avr->data[MCUSR_ADDRESS] = cause;
    idle_looks = 0;
}

/* Returns how often the watchdog reset the chip. */
static unsigned run_for(avr_cycle_count_t cycles)
{
    const avr_watchdog_t *const watchdog = find_peripheral("watchdog");
    const avr_cycle_count_t end = avr->cycle + cycles;
    unsigned resets = 0;
    while (avr->cycle < end && avr->state != cpu_Done && avr->state != cpu_Crashed) {
        step();
        resets += watchdog->reset_context.wdrf;
    }
    return resets;
}

/* Gives the chip what the host has sent, as far as there is room. */
static void receive_from_host(void)
{
    const bool is_heard = is_in_boot_loader() && rates_agree();
    uint8_t bytes[32];
    const ssize_t count = read(terminal, bytes, sizeof bytes);
    for (ssize_t at = 0; at < count; at++) {
        if (first_bytes_seen < strlen(FIRST_REQUESTS) &&
            bytes[at] == FIRST_REQUESTS[first_bytes_seen]) {
            first_bytes_seen++;
            continue;
        }
        first_bytes_seen = strlen(FIRST_REQUESTS);
        idle_looks = 0;
        if (is_heard) {
            avr_raise_irq(usart->io.irq + UART_IRQ_INPUT, bytes[at]);
        } else {
            /* Noise spares avrdude its long wait for an answer. */
            send_to_host(0);
        }
    }
}

/* Runs the chip for a millisecond, and returns for how many it should then stand still. */
static int serve_host(void)
{
    if (!is_in_boot_loader() || idle_looks > 0) {
        receive_from_host();
    }
    const bool is_talking = is_in_boot_loader() && rates_agree();
    if (is_talking && idle_looks > PATIENT_LOOKS) {
        return 20;
    }
    run_for(avr->frequency / 1000);
    /* The host needs a moment to set its rate, so the boot loader must not time out at once. */
    if (!is_talking) {
        usleep(200);
    }
    return 0;
}

static void notice_openers(int watch)
{
    struct inotify_event event;
    while (read(watch, &event, sizeof event) == sizeof event) {
        if (event.mask & IN_OPEN) {
            openers++;
            first_bytes_seen = 0;
            reset(EXTERNAL_FLAG);
        } else if (event.mask & IN_CLOSE) {
            openers--;
        }
    }
}

static void save(const char *name, const uint8_t *bytes, size_t size)
{
    FILE *const file = fopen(name, "wb");
    require(file != NULL && fwrite(bytes, 1, size, file) == size && fclose(file) == 0, name);
}

static void obey(void)
{
    char command[16];
    unsigned milliseconds;
    if (scanf("%15s %u", command, &milliseconds) != 2) {
        exit(EXIT_SUCCESS);
    }
    if (strcmp(command, "power") == 0) {
        reset(POWER_ON_FLAG);
    }
    serial = fopen("serial", "wb");
    require(serial != NULL, "serial");
    const unsigned resets = run_for((avr_cycle_count_t)milliseconds * (avr->frequency / 1000));
    fclose(serial);
    serial = NULL;
    const avr_eeprom_t *const eeprom = find_peripheral("eeprom");
    save("flash", avr->flash, avr->flashend + 1);
    save("eeprom", eeprom->eeprom, eeprom->size);
    save("data", avr->data, avr->ramend + 1U);
    dprintf(STDERR_FILENO, "%u\n", resets);
}

static void make_chip(char **arguments)
{
    avr_global_logger_set(log_nothing);
    avr = avr_make_mcu_by_name(arguments[1]);
    require(avr != NULL, arguments[1]);
    avr->flashend += SPARE_FLASH;
    avr_init(avr);
    avr->frequency = (uint32_t)atol(arguments[2]);
    avr->reset_pc = (avr_flashaddr_t)atol(arguments[3]);
    avr->codeend = avr->flashend;
    avr->sleep = skip_sleep;
    give_eeprom_its_timing();
    mend_usarts();
    FILE *const file = fopen("flash", "rb");
    require(file != NULL && fread(avr->flash, 1, avr->flashend + 1, file) > 0, "flash");
    fclose(file);
    /* simavr lists its models last first, so the last USART in the list is the chip's first. */
    for (avr_io_t *model = avr->io_port; model != NULL; model = model->next) {
        if (strcmp(model->kind, "uart") == 0) {
            usart = (avr_uart_t *)model;
            usart->flags = 0;
        }
    }
    avr_irq_register_notify(usart->io.irq + UART_IRQ_OUTPUT, on_output, NULL);
    avr_irq_register_notify(usart->io.irq + UART_IRQ_OUT_XON, on_empty_receiver, NULL);
}

/* Returns a descriptor that reports each opening and closing of the port. */
static int make_port(void)
{
    terminal = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    require(terminal >= 0 && grantpt(terminal) == 0 && unlockpt(terminal) == 0, "posix_openpt");
    const char *const name = ptsname(terminal);
    /* The port stays open here, so that it does not hang up between its users. */
    const int held = open(name, O_RDWR | O_NOCTTY);
    struct termios2 settings;
    require(held >= 0 && ioctl(held, TCGETS2, &settings) == 0, name);
    settings.c_iflag = settings.c_oflag = settings.c_lflag = 0;
    require(ioctl(held, TCSETS2, &settings) == 0, name);
    const int watch = inotify_init1(IN_NONBLOCK);
    require(inotify_add_watch(watch, name, IN_OPEN | IN_CLOSE) >= 0, name);
    dprintf(STDERR_FILENO, "%s\n", name);
    return watch;
}

/* The answers go to standard error, because simavr chatters on standard output. */
int main(int count, char **arguments)
{
    require(count == 4, "usage");
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    make_chip(arguments);
    const int watch = make_port();
    for (int pause = -1;;) {
        struct pollfd sources[] = {{.fd = STDIN_FILENO, .events = POLLIN},
                                   {.fd = watch, .events = POLLIN},
                                   {.fd = openers > 0 ? terminal : -1, .events = POLLIN}};
        poll(sources, 3, pause);
        notice_openers(watch);
        if (sources[0].revents != 0) {
            obey();
        }
        pause = openers > 0 ? serve_host() : -1;
    }
}
