target atmega328p
const %PORTB: u8 = 0x25
const %CLASH: u8 = 0x100
ram mut $shared: u8 = 0

isr TIMER0_COMPX { }

@habits {
    if 1 { }
    1 -> %PORTB;
}

@twice($x: u8) -> u8 { return $x * 2 }

@main {
    ram imut $count: u8 = 1
    ram mut $buffer: u8[4] = 0
    flash str $name = "ik"
    2 -> $count
    $count/2 -> %CLASH
    @twice(1, 2)
    @twise(1)
    0 -> $name[0]
    @swap(16)
    @habits() -> %PORTB
}
