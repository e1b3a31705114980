# Starts the watchdog with its shortest period, and never feeds it.
target atmega328p

const %WDTCSR: u8 = 0x60

@main {
    0x08 -> %WDTCSR
    loop * { }
}
