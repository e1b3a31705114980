const %UCSR0A: u8 = 0xC0
const %UCSR0B: u8 = 0xC1
const %UDR0: u8 = 0xC6

@put($byte: u8) {
    8 -> %UCSR0B
    loop * {
        ? %UCSR0A & 0x20 {
            $byte -> %UDR0
            return
        }
    }
}

@show($value: u16) {
    loop 0..4 -> $i {
        ram imut $digit: u8 = $value >> 12 - 4 * $i & 15
        ? $digit < 10 { @put('0' + $digit) } : { @put('A' - 10 + $digit) }
    }
    @put('\n')
}

# No device has this register, and nothing calls this.
@unreached { 1 -> %MISSING }
