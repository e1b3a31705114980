# Switches between two stacks under a timer that interrupts every 101 cycles. A `target` line and
# the device's constants come before this. Each step that works raises the next pin.

isr TIMER0_COMPA { 1 -> %INTERRUPTED }

@pass {
    %PORTB * 2 + 1 -> %PORTB
}

@coroutine {
    loop * {
        %SREG & 0x80 -> %OTHER_FLAG
        @swtch(OTHER_SLOT, %MAIN_STACK)
    }
}

# Gives 2 if interrupts are on, both on the other stack and on coming back, and 0 if they are off.
@visit() -> u8 {
    @swtch(MAIN_SLOT, %OTHER_STACK)
    return (%OTHER_FLAG >> 7) + (%SREG >> 7)
}

@is_untouched() -> u8 {
    ram ptr u8 $memory = UNTOUCHED
    loop 0..UNTOUCHED_BYTES -> $at {
        ? $memory[$at] != 0 { return 0 }
    }
    return 1
}

@main {
    0xFF -> %DDRB
    ram imut $entry: u16 = &@coroutine
    $entry & 0xFF -> %ENTRY_LOW
    $entry >> 8 -> %ENTRY_HIGH
    NEW_STACK -> %OTHER_STACK
    ? @visit() == 0 { @pass() }

    2 -> %TCCR0A
    1 -> %TCCR0B
    100 -> %OCR0A
    OCIE0A -> %TIMSK
    @sei()
    loop 0..1000 -> $round {
        ? @visit() != 2 { return }
        # The timer has to meet the switch at every instruction.
        @burn($round & 15)
    }
    @cli()
    @pass()
    ? %INTERRUPTED == 1 { @pass() }
    ? @is_untouched() == 1 { @pass() }
}
