# The image sits in the boot section, erases and writes a page of flash, and jumps to what it wrote.
target atmega328p
boot 0x7000
import std/console

const %SPMCSR: u8 = 0x57
const %VISITS: u8 = 0x4A

@main {
    1 ->+ %VISITS
    @show(%VISITS)
    ? %VISITS == 2 { return }
    # `jmp 0x7000`
    @spm(%SPMCSR, 3, 0x100, 0)
    @spm(%SPMCSR, 1, 0x100, 0x940C)
    @spm(%SPMCSR, 1, 0x102, 0x3800)
    @spm(%SPMCSR, 5, 0x100, 0)
    @spm(%SPMCSR, 0x11, 0, 0)
    flash ptr u16 $written = 0x100
    @show($written[1])
    @goto(0x80)
}
