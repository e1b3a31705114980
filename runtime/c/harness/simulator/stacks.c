/* Measures how much of each stack a run uses. */

static bool is_out_to(unsigned word, unsigned address)
{
    const unsigned port = address - FIRST_IO_ADDRESS;
    return (word & 0xFE0F) == (0xB800 | (port & 0x30) << 5 | (port & 0x0F));
}

static bool writes_stack_pointer(unsigned word)
{
    return is_out_to(word, R_SPL) || is_out_to(word, R_SPH);
}

/* The halves of the stack pointer are written in either order, perhaps with SREG between them. */
static bool stack_pointer_is_torn(unsigned executed)
{
    if (!writes_stack_pointer(executed) && !is_out_to(executed, R_SREG)) {
        return false;
    }
    const unsigned next = word_at(avr->pc);
    return writes_stack_pointer(is_out_to(next, R_SREG) ? word_at(avr->pc + 2) : next);
}

/* Notes how deep the current stack is, and returns false if it has run into the data. */
static bool watch_stack(unsigned executed)
{
    static stack_use *current = options.stacks;
    if (stack_pointer_is_torn(executed)) {
        return true;
    }
    const unsigned pointer = avr->data[R_SPL] | (unsigned)avr->data[R_SPH] << 8;
    for (unsigned at = 0; at < options.switch_count; at++) {
        for (unsigned number = 0; options.switches[at] == avr->pc && number < options.stack_count;
             number++) {
            if (options.stacks[number].bottom <= pointer + 1 &&
                pointer < options.stacks[number].top) {
                current = &options.stacks[number];
            }
        }
    }
    if (pointer < current->lowest) {
        current->lowest = pointer;
    }
    /* A frame larger than all of RAM wraps the pointer round. */
    return pointer + 1 >= options.stack_limit && pointer <= avr->ramend;
}
