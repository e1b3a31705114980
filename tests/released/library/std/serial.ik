const %UCSR0A: u8 = 0xC0
const %UCSR0B: u8 = 0xC1
const %UDR0: u8 = 0xC6

@send($byte: u8) {
    8 -> %UCSR0B
    loop * { ? %UCSR0A & 0x20 { $byte -> %UDR0
        return } }
}
