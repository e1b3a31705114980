# Recurses and calls through an address, which only a program with no kernel may do.
target atmega328p
import std/serial

@print($n: u16, $put: fn(u8)) {
    ? $n > 9 { @print($n / 10, $put) }
    @$put('0' + ($n % 10) & 0xFF)
}

@main {
    @print(40721, &@send)
    @send('\n')
}
