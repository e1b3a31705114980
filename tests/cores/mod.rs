//! ik's machine operations on the devices that differ most from the ATmega328P.

use std::ops::Range;

use terminac_base::Device;

use crate::support::*;

const WAYS: [&str; 4] = ["-Os", "-O0", "--backend c -Os", "--backend c -O0"];

/// `extra` defines `@extra`, which runs last. The aliases lie 40 bytes into RAM, clear of the
/// variables.
fn program(name: &str, boot: u32, extra: &str) -> Folder {
    let device = Device::find(name).unwrap();
    let cell = device.ram_start + 40;
    let constants = [
        ("%PORTB: u8", device.port_b),
        ("%DDRB: u8", device.port_b - 1),
        ("%CELL: u8", cell),
        ("%MAIN_STACK: u16", cell + 1),
        ("MAIN_SLOT: u16", cell + 1),
        ("%OTHER_STACK: u16", cell + 3),
        ("OTHER_SLOT: u16", cell + 3),
        ("ADDRESS_BYTES: u16", if device.flash_bytes > 1 << 17 { 3 } else { 2 }),
        ("PAGE: u8", boot >> 17),
        ("RAM_END: u16", device.ram_start + device.ram_bytes - 1),
    ];
    let constants = declarations(&constants);
    let operations = include_str!("operations.ik");
    Folder::with(
        "program.ik",
        format!("target {name}\nboot {boot}\n{constants}{operations}{extra}\n"),
    )
}

fn declarations(constants: &[(&str, u32)]) -> String {
    constants.iter().map(|(name, value)| format!("const {name} = {value}\n")).collect()
}

#[track_caller]
fn passes(folder: &Folder, steps: usize) {
    for way in WAYS {
        let ran = folder
            .run(&format!("terminac run program.ik --virtual-time --until 1s --trace-pins {way}"))
            .ok();
        let changes: Vec<&str> = ran.pin_changes().into_iter().map(|(_, change)| change).collect();
        assert_eq!(
            changes,
            (0..steps).map(|pin| format!("PB{pin} high")).collect::<Vec<_>>(),
            "{way}"
        );
    }
}

const READS_FLASH: &str =
    "flash imut $table: u16[3] = 0x1234\n? $table[@hidden(2)] == 0x1234 { @pass() }";

/// A handler that calls through a pointer interrupts a loop.
fn interrupted(control: u32, mask: u32, enable: u8) -> String {
    format!(
        "const %CONTROL: u8 = {control}\nconst %MASK: u8 = {mask}\n\
         isr TIMER0_OVF {{\nram imut $f: fn(u8) -> u8 = %OTHER_STACK\n@$f(%CELL) -> %CELL\n}}\n\
         @extra {{\n{READS_FLASH}\n&@double -> %OTHER_STACK\n\
         1 -> %CELL\n1 -> %CONTROL\n{enable} -> %MASK\n@sei()\n\
         loop * {{ ? %CELL == 8 {{\n@cli()\n@pass()\nreturn\n}} }}\n}}"
    )
}

#[test]
fn return_addresses_of_three_bytes() {
    passes(&program("atmega2560", 0, &interrupted(0x45, 0x6E, 1)), 5);
}

#[test]
fn a_stack_pointer_of_one_byte() {
    let folder = program("attiny2313", 0, &interrupted(0x53, 0x59, 2));
    passes(&folder, 5);
    for backend in ["llvm", "c"] {
        folder.run(&format!("terminac program.ik --backend {backend} -o program.elf")).ok();
        let listing = folder.run("avr-objdump -d program.elf").ok().out;
        assert!(
            listing.contains("out\t0x3d") && !listing.contains("out\t0x3e"),
            "{backend}: {listing}"
        );
    }
}

/// `switches.ik` for a device, whose second stack ends at `top`. No stack may reach `untouched`.
fn switches(name: &str, top: u32, untouched: Range<u32>) -> Folder {
    let device = Device::find(name).unwrap();
    let address = |register| device.register(register).unwrap().address;
    let mask = device.peripheral("TC0").unwrap().register("TIMSK").unwrap();
    let slots = device.ram_start;
    let constants = declarations(&[
        ("%PORTB: u8", address("PORTB")),
        ("%DDRB: u8", address("DDRB")),
        ("%SREG: u8", address("SREG")),
        ("%TCCR0A: u8", address("TCCR0A")),
        ("%TCCR0B: u8", address("TCCR0B")),
        ("%OCR0A: u8", address("OCR0A")),
        ("%TIMSK: u8", mask.address),
        ("OCIE0A: u8", 1 << mask.bit("OCIE0A").unwrap()),
        ("%INTERRUPTED: u8", address("GPIOR0")),
        ("%OTHER_FLAG: u8", address("GPIOR1")),
        ("%MAIN_STACK: u16", slots + 2),
        ("MAIN_SLOT: u16", slots + 2),
        ("%OTHER_STACK: u16", slots + 4),
        ("OTHER_SLOT: u16", slots + 4),
        ("%ENTRY_LOW: u8", top),
        ("%ENTRY_HIGH: u8", top - 1),
        ("NEW_STACK: u16", top - if device.flash_bytes > 1 << 17 { 3 } else { 2 }),
        ("UNTOUCHED: u16", untouched.start),
        ("UNTOUCHED_BYTES: u16", untouched.end - untouched.start),
    ]);
    let source = format!("target {name}\n{constants}{}", include_str!("switches.ik"));
    Folder::with("program.ik", source)
}

/// An interrupt that came between the two writes of the stack pointer would push on one stack's
/// page, at the other's place in it. That is within the memory that has to stay untouched.
#[test]
fn switching_stacks_is_safe_from_interrupts_and_keeps_their_flag() {
    passes(&switches("atmega328p", 0x480, 0x481..0x890), 4);
    passes(&switches("atmega2560", 0x1E80, 0x1E81..0x2190), 4);
    passes(&switches("attiny2313", 0x9F, 0x66..0x6C), 4);
}

/// No simulator runs an XMEGA, so this reads the code.
#[test]
fn an_xmega_switches_stacks_low_byte_first_with_interrupts_off() {
    let source = "target atxmega32a4\nconst %NEXT: u16 = 0x2002\n@main { @swtch(0x2000, %NEXT) }";
    let folder = Folder::with("main.ik", source);
    for way in WAYS {
        folder.run(&format!("terminac main.ik {way} -o main.elf")).ok();
        let listing = folder.run("avr-objdump -d --no-show-raw-insn main.elf").ok().out;
        let (_, mut rest) = listing.split_once("in\tr18, 0x3f").unwrap();
        rest = rest.split_once("\tret").unwrap().0;
        for step in ["cli", "out\t0x3d", "out\t0x3e", "out\t0x3f, r18"] {
            rest = rest.split_once(step).unwrap_or_else(|| panic!("{way}: {step}: {listing}")).1;
        }
    }
}

#[test]
fn a_core_with_no_movw_or_jmp() {
    passes(&program("attiny26", 0, &format!("@extra {{\n{READS_FLASH}\n}}")), 4);
}

/// The boot loader has data of its own to copy. It writes `jmp 0x3E000` to the first page, and goes
/// there.
#[test]
fn a_boot_loader_above_128_kib() {
    let loader = "const %SPMCSR: u8 = 0x57\nconst %VISITS: u8 = 0x4A\n@extra {
        ram str $text = \"a\"
        1 ->+ %VISITS
        ? %VISITS == 2 { return }
        @spm(%SPMCSR, 3, 0x100, 0)
        @spm(%SPMCSR, 1, 0x100, 0x940D)
        @spm(%SPMCSR, 1, 0x102, 0xF000)
        @spm(%SPMCSR, 5, 0x100, 0)
        @spm(%SPMCSR, 0x11, 0, 0)
        flash ptr u16 $written = 0x100
        ? $written[1] == 0xF000 && $text[@hidden(0)] == 'a' { @pass() }
        @goto(0x80)
    }";
    passes(&program("atmega2560", 0x3E000, loader), 7);
}

#[test]
fn a_core_compiles_the_operations_that_it_has_and_refuses_the_others() {
    let calls = "&@main -> %CELL\nram imut $f: fn() = %CELL\n@$f()\n@break()\n@goto(5)";
    for device in ["attiny20", "attiny26", "attiny817"] {
        let source =
            |body: &str| format!("target {device}\nconst %CELL: u16 = 0x70\n@main {{\n{body}\n}}");
        Folder::with("has.ik", source(calls)).run("terminac has.ik --emit obj").ok();
        let folder = Folder::with("lacks.ik", source("@spm(0x57, 1, 2, 3)"));
        folder.run("terminac lacks.ik --emit obj").fails(1, &format!("the {device} has no `@spm`"));
    }
}
