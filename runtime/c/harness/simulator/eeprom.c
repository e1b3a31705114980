/* EEPROM with a chip's timing. simavr's own model finishes a write at once, and raises the ready
 * interrupt only once after it. This takes over the control register, and keeps simavr's memory. */

enum { ERASE_AND_WRITE, ERASE_ONLY, WRITE_ONLY };

enum { UNLOCKED_CYCLES = 4 };

/* The ready interrupt is a level: it repeats for as long as it is enabled and no write is busy. */
static avr_cycle_count_t signal_eeprom_ready(avr_t *chip, avr_cycle_count_t now, void *model)
{
    avr_eeprom_t *const eeprom = model;
    if (!avr_regbit_get(chip, eeprom->ready.enable) || avr_regbit_get(chip, eeprom->eepe)) {
        return 0;
    }
    if (chip->sreg[S_I]) {
        avr_raise_interrupt(chip, &eeprom->ready);
    }
    return now + 1;
}

static avr_cycle_count_t finish_eeprom_write(avr_t *chip, avr_cycle_count_t now, void *model)
{
    (void)now;
    avr_regbit_clear(chip, ((avr_eeprom_t *)model)->eepe);
    avr_cycle_timer_register(chip, 1, signal_eeprom_ready, model);
    return 0;
}

static avr_cycle_count_t lock_eeprom(avr_t *chip, avr_cycle_count_t now, void *model)
{
    (void)now;
    avr_regbit_clear(chip, ((avr_eeprom_t *)model)->eempe);
    return 0;
}

static uint8_t *addressed_cell(const avr_eeprom_t *eeprom)
{
    const unsigned high = eeprom->r_eearh != 0 ? avr->data[eeprom->r_eearh] : 0;
    return &eeprom->eeprom[(high << 8 | avr->data[eeprom->r_eearl]) % eeprom->size];
}

static bool has_slow_eeprom(void)
{
    static const char *const oldest[] = {"atmega8", "atmega16", "atmega32", "atmega128"};
    for (size_t at = 0; at < sizeof oldest / sizeof *oldest; at++) {
        if (strcmp(avr->mmcu, oldest[at]) == 0) {
            return true;
        }
    }
    return false;
}

static void start_eeprom_write(avr_eeprom_t *eeprom)
{
    const uint8_t mode = avr_regbit_get_array(avr, eeprom->eepm, 2);
    const uint8_t value = avr->data[eeprom->r_eedr];
    uint8_t *const cell = addressed_cell(eeprom);
    uint32_t microseconds = 1800;
    if (mode == ERASE_ONLY) {
        *cell = 0xFF;
    } else if (mode == WRITE_ONLY) {
        *cell &= value;
    } else {
        *cell = value;
        microseconds = has_slow_eeprom() ? 8500 : 3400;
    }
    avr_regbit_set(avr, eeprom->eepe);
    avr_regbit_clear(avr, eeprom->eempe);
    avr_clear_interrupt(avr, &eeprom->ready);
    avr_cycle_timer_register_usec(avr, microseconds, finish_eeprom_write, eeprom);
}

static void on_eeprom_control(avr_t *chip, avr_io_addr_t address, uint8_t value, void *model)
{
    avr_eeprom_t *const eeprom = model;
    const bool was_unlocked = avr_regbit_get(chip, eeprom->eempe);
    const bool is_busy = avr_regbit_get(chip, eeprom->eepe);
    avr_core_watch_write(chip, address, value);
    const bool asks_to_write = avr_regbit_get(chip, eeprom->eepe);
    const bool asks_to_read = avr_regbit_get(chip, eeprom->eere);
    avr_regbit_setto(chip, eeprom->eepe, is_busy);
    avr_regbit_clear(chip, eeprom->eere);
    if (!was_unlocked && avr_regbit_get(chip, eeprom->eempe)) {
        avr_cycle_timer_register(chip, UNLOCKED_CYCLES, lock_eeprom, eeprom);
    }
    /* A chip can neither read nor start another write until the last one is over. */
    if (is_busy) {
        return;
    }
    if (asks_to_write && was_unlocked) {
        start_eeprom_write(eeprom);
    } else if (asks_to_read) {
        chip->data[eeprom->r_eedr] = *addressed_cell(eeprom);
    }
    avr_cycle_timer_register(chip, 1, signal_eeprom_ready, eeprom);
}

static void give_eeprom_its_timing(void)
{
    avr_eeprom_t *const eeprom = find_peripheral("eeprom");
    if (eeprom != NULL) {
        avr->io[AVR_DATA_TO_IO(eeprom->r_eecr)].w.c = on_eeprom_control;
    }
}
