# Intrinsics, recursion and the arithmetic that never traps.
target atmega328p
import std/console
import std/console

const %TCCR1B: u8 = 0x81
const %TCNT1: u16 = 0x84
const %CELL: u16 = 0x4A
const %EECR: u8 = 0x3F
const %EEDR: u8 = 0x40
const %EEAR: u16 = 0x41
const %MAIN_STACK: u16 = 0x700
const %OTHER_STACK: u16 = 0x702

@hidden($value: u16) -> u16 {
    $value -> %CELL
    return %CELL
}

@is_even($n: u8) -> bool {
    ? $n == 0 { return true }
    return @is_odd($n - 1)
}

@is_odd($n: u8) -> bool {
    ? $n != 0 { return @is_even($n - 1) }
}

@factorial($n: u16) -> u16 {
    ? $n < 2 { return 1 }
    return $n * @factorial($n - 1)
}

@spin_time($turns: u16) -> u16 {
    0 -> %TCNT1
    @burn($turns)
    return %TCNT1
}

@coroutine {
    loop 1..9 -> $turn {
        @show($turn)
        @swtch(0x702, %MAIN_STACK)
    }
}

@main {
    @show(@is_even(@hidden(11)))
    @show(@factorial(@hidden(8)))

    ram imut $zero: i16 = @hidden(0)
    ram imut $least: i16 = @hidden(0x8000)
    @show(5 / $zero)
    @show($least / $zero)
    @show($least % $zero)
    @show($least / ($zero - 1))
    @show($least >> $zero + 16)
    @show(1 << $zero + 16)

    # The timer counts every cycle.
    1 -> %TCCR1B
    @show(@spin_time(@hidden(1100)) - @spin_time(@hidden(100)))
    0 -> %TCNT1
    @burn(5000)
    @show(%TCNT1 / 8)
    0 -> %TCNT1
    @burn(704)
    @show(%TCNT1 / 8)

    # The second write to EECR has four cycles, which is less than its value takes to compute.
    eeprom mut $kept: u8 = 1
    ram imut $six: u8 = @hidden(42)
    loop 0..60000 -> $wait { @nop() }
    0 -> %EEAR
    0x5A -> %EEDR
    4 -> %EECR
    $six / 7 -> %EECR
    @show($kept)

    ram mut $stack: u8[96] = 0
    ram imut $entry: u16 = &@coroutine
    $entry & 0xFF -> $stack[95]
    $entry >> 8 -> $stack[94]
    &$stack[93] -> %OTHER_STACK
    loop 0..2 -> $round {
        @swtch(0x700, %OTHER_STACK)
        @show($round + 0x100)
    }
}
