/* The command line, the run and its results. */

enum { LONGEST_FLASH = 1 << 19, SUPPLY_MILLIVOLTS = 5000 };

static void log_nothing(avr_t *unused, const int level, const char *format, va_list arguments)
{
    (void)unused, (void)level, (void)format, (void)arguments;
}

static void skip_sleep(avr_t *unused, avr_cycle_count_t cycles)
{
    (void)unused, (void)cycles;
}

/* Uses up one of the stops that the run may carry on through, if any is left. */
static bool may_carry_on(void)
{
    if (options.stops_to_pass == 0) {
        return false;
    }
    options.stops_to_pass--;
    return true;
}

/* Returns how the run ended. */
static const char *run(void)
{
    const avr_watchdog_t *const watchdog = find_peripheral("watchdog");
    /* The place to stop at is where a program asks for a reset. */
    bool reset_is_wanted = false;
    clock_gettime(CLOCK_MONOTONIC, &started);
    while (avr->cycle < options.cycles) {
        const unsigned word = word_at(avr->pc);
        if (options.is_forbidden[word] && avr->state != cpu_Sleeping && avr->state != cpu_Stopped) {
            return "forbidden";
        }
        const int state = step();
        if (needs_peripheral) {
            return "unknown";
        }
        /* simavr sets this flag one step before it makes the reset. */
        if (watchdog != NULL && watchdog->reset_context.wdrf && !reset_is_wanted) {
            if (!may_carry_on()) {
                return "watchdog";
            }
            fprintf(stderr, "warning: the watchdog reset the chip after %.1f ms\n",
                    milliseconds_simulated());
        }
        if (avr->pc == avr->reset_pc) {
            restart_console();
            reset_is_wanted = false;
        }
        muted = muted || avr->pc == options.mute_at;
        if (avr->pc == options.report_at) {
            copy_reported_word();
        }
        if (!watch_stack(word)) {
            return "overflow";
        }
        if (state == cpu_Done) {
            return "halted";
        }
        if (avr->pc == options.stop_at) {
            if (!may_carry_on()) {
                return "stopped";
            }
            reset_is_wanted = true;
        }
        if (state == cpu_Crashed) {
            return "crashed";
        }
    }
    return "limit";
}

static bool load_eeprom(void)
{
    static uint8_t image[1 << 16];
    FILE *const file = fopen("eeprom", "rb");
    avr_eeprom_desc_t contents = {
        .ee = image, .size = file != NULL ? (uint32_t)fread(image, 1, sizeof image, file) : 0};
    avr_ioctl(avr, (uint32_t)AVR_IOCTL_EEPROM_SET, &contents);
    return file != NULL && fclose(file) == 0;
}

static bool read_option(const char *name, uint64_t first, uint64_t second)
{
    if (strcmp(name, "cycles") == 0) {
        options.cycles = first;
    } else if (strcmp(name, "stop-at") == 0) {
        options.stop_at = first;
        options.stops_to_pass = second;
    } else if (strcmp(name, "start") == 0 && first <= avr->flashend) {
        avr->pc = avr->reset_pc = (avr_flashaddr_t)first;
    } else if (strcmp(name, "eeprom") == 0) {
        return load_eeprom();
    } else if (strcmp(name, "mute-at") == 0) {
        options.mute_at = first;
    } else if (strcmp(name, "stack-limit") == 0) {
        options.stack_limit = first;
    } else if (strcmp(name, "switch-at") == 0 && options.switch_count < MOST_SWITCHES) {
        options.switches[options.switch_count++] = first;
    } else if (strcmp(name, "stack") == 0 && options.stack_count < MOST_STACKS) {
        options.stacks[options.stack_count++] =
            (stack_use){(unsigned)first, (unsigned)second, (unsigned)second - 1};
    } else if (strcmp(name, "dump") == 0 && first + second <= avr->ramend + 1U) {
        options.dump_address = first;
        options.dump_length = second;
    } else if (strcmp(name, "poke") == 0 && first <= avr->ramend) {
        avr->data[first] = (uint8_t)second;
    } else if (strcmp(name, "forbid") == 0) {
        forbid((unsigned)first, (unsigned)second);
    } else if (strcmp(name, "console") == 0) {
        options.real_time = first != 0;
        options.input = true;
        connect_console();
    } else if (strcmp(name, "transcript") == 0) {
        return start_transcript(first, second);
    } else if (strcmp(name, "gdb") == 0) {
        avr->gdb_port = (int)first;
        avr->state = cpu_Stopped;
        return avr_gdb_init(avr) == 0;
    } else if (strcmp(name, "pins") == 0) {
        trace_pins();
    } else {
        return false;
    }
    return true;
}

static bool load(const char *path)
{
    static uint8_t image[LONGEST_FLASH];
    FILE *const file = fopen(path, "rb");
    const size_t size = file != NULL ? fread(image, 1, sizeof image, file) : 0;
    if (size == 0 || size > avr->flashend + 1) {
        return false;
    }
    avr_loadcode(avr, image, (uint32_t)size, 0);
    avr->codeend = avr->flashend;
    return fclose(file) == 0;
}

static void write_results(FILE *results, const char *ending)
{
    fprintf(results, "%s\n%d\n", ending, muted);
    for (uint64_t at = 0; at < options.dump_length; at++) {
        fprintf(results, "%d ", avr->data[options.dump_address + at]);
    }
    fputc('\n', results);
    for (unsigned number = 0; number < options.stack_count; number++) {
        fprintf(results, "%u ", options.stacks[number].top - 1 - options.stacks[number].lowest);
    }
    fprintf(results, "\n%u %u\n", (unsigned)avr->pc, word_at(avr->pc));
    fprintf(results, "%.1f\n", milliseconds_simulated());
}

static unsigned number_in(const char *text)
{
    return (unsigned)strtoul(text, NULL, 10);
}

int main(int count, char **arguments)
{
    const bool has_layout = count > 5 && strcmp(arguments[5], "layout") == 0;
    const int first_option = has_layout ? 10 : 5;
    if (count < first_option || (count - first_option) % 3 != 0) {
        return EXIT_FAILURE;
    }
    /* Firmware never ends by itself, so the run must not outlive terminac. */
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    /* simavr chatters on standard output, which has to carry the console alone. */
    console = fdopen(dup(STDOUT_FILENO), "wb");
    FILE *const results = fopen(arguments[4], "w");
    if (console == NULL || results == NULL || freopen("/dev/null", "w", stdout) == NULL) {
        return EXIT_FAILURE;
    }
    avr_global_logger_set(log_nothing);
    /* simavr 1.6 crashes as it sets up its model of this one device. */
    const bool has_broken_model = strcmp(arguments[1], "atmega16m1") == 0;
    avr = has_broken_model ? NULL : avr_make_mcu_by_name(arguments[1]);
    if (avr != NULL) {
        avr_init(avr);
    } else if (has_layout) {
        avr = make_bare_core(arguments[1], number_in(arguments[6]), number_in(arguments[7]),
                             number_in(arguments[8]), number_in(arguments[9]));
    } else {
        fputs("unknown\n", results);
        return fclose(results) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
    }
    if (!widen_data_space()) {
        return EXIT_FAILURE;
    }
    avr->frequency = number_in(arguments[2]);
    avr->vcc = avr->avcc = avr->aref = SUPPLY_MILLIVOLTS;
    avr->sleep = skip_sleep;
    give_eeprom_its_timing();
    mend_usarts();
    bool understood = load(arguments[3]);
    for (int at = first_option; at < count && understood; at += 3) {
        understood = read_option(arguments[at], strtoull(arguments[at + 1], NULL, 10),
                                 strtoull(arguments[at + 2], NULL, 10));
    }
    if (understood) {
        write_results(results, run());
    }
    return understood && end_transcript() && fclose(results) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
