# A handler that multiplies interrupts a loop of multiplications, which keep r0 and r1 busy.
target atmega328p
import std/console

const %TCCR0A: u8 = 0x44
const %TCCR0B: u8 = 0x45
const %OCR0A: u8 = 0x47
const %OCR0B: u8 = 0x48
const %TIMSK0: u8 = 0x6E
const %STATE: u16 = 0x4A
const %ERRORS: u8 = 0x3E

isr TIMER0_COMPA {
    %STATE * 25173 + 13849 -> %STATE
}

isr TIMER0_COMPB {
    ram imut $state: u16 = %STATE
    ? $state == 0 { 0 -> %ERRORS } : { %ERRORS & 0 -> %ERRORS }
}

@main {
    2 -> %TCCR0A
    180 -> %OCR0A
    90 -> %OCR0B
    1 -> %TCCR0B
    6 -> %TIMSK0
    @sei()
    ram mut $sum: u16 = 1
    ram mut $errors: u8 = 0
    loop 0..20000 -> $i {
        $sum * 31421 + $i -> $sum
        %ERRORS ->| $errors
    }
    @cli()
    @show($sum)
    @show($errors)
}
