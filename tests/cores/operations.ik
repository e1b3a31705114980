# Follows a `target` line, the aliases of the device, and ADDRESS_BYTES. Each step that works raises
# the next pin.

@hidden($value: u8) -> u8 {
    $value -> %CELL
    return %CELL
}

@pass {
    %PORTB * 2 + 1 -> %PORTB
}

@double($value: u8) -> u8 { return $value * 2 }
@negate($value: u8) -> u8 { return 0 - $value }

@coroutine {
    loop 1..9 -> $turn {
        $turn & 0xFF -> %CELL
        @swtch(OTHER_SLOT, %MAIN_STACK)
    }
}

@main {
    0xFF -> %DDRB

    ram mut $function: fn(u8) -> u8 = &@negate
    ? @hidden(1) == 1 { &@double -> $function }
    ? @$function(21) == 42 { @pass() }

    ram mut $stack: u8[36] = 0
    ram imut $entry: u16 = &@coroutine
    $entry & 0xFF -> $stack[35]
    $entry >> 8 -> $stack[34]
    PAGE -> $stack[33]
    &$stack[35] - ADDRESS_BYTES -> %OTHER_STACK
    0xFFFF -> %MAIN_STACK
    ram mut $sum: u8 = @hidden(100)
    loop 0..3 -> $round {
        @swtch(MAIN_SLOT, %OTHER_STACK)
        %CELL ->+ $sum
    }
    ? $sum == 106 && %MAIN_STACK <= RAM_END { @pass() }

    @burn(1000)
    @burn(@hidden(9))
    @pass()
    @extra()
}
