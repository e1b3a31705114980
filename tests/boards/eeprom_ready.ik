# Turns PB5 over at each EEPROM interrupt, and starts a write from the first three.
target atmega328p

const %DDRB: u8 = 0x24
const %PORTB: u8 = 0x25
const %GPIOR0: u8 = 0x3E
const %EECR: u8 = 0x3F

isr EE_READY {
    0x20 ->^ %PORTB
    1 ->+ %GPIOR0
    ? %GPIOR0 < 4 {
        0x0C -> %EECR
        0x0E -> %EECR
    } : {
        0 -> %EECR
    }
}

@main {
    0x20 -> %DDRB
    0x08 -> %EECR
    @sei()
    loop * { }
}
