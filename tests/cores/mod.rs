//! ik's machine operations on the devices that differ most from the ATmega328P.

use terminac_base::Device;

use crate::support::*;

const WAYS: [&str; 4] = ["-Os", "-O0", "--backend c -Os", "--backend c -O0"];

/// `extra` defines `@extra`, which runs last. The aliases lie 40 bytes into RAM, clear of the
/// variables.
fn program(name: &str, boot: u32, extra: &str) -> Folder {
    let device = Device::find(name).unwrap();
    let (port, cell) = (device.port_b, device.ram_start + 40);
    let (main, other) = (cell + 1, cell + 3);
    let (address_bytes, page) = (if device.flash_bytes > 1 << 17 { 3 } else { 2 }, boot >> 17);
    let source = format!(
        "target {name}\nboot {boot}\nconst %PORTB: u8 = {port}\nconst %DDRB: u8 = {}\nconst %CELL: u8 = {cell}\n\
         const %MAIN_STACK: u16 = {main}\nconst MAIN_SLOT: u16 = {main}\n\
         const %OTHER_STACK: u16 = {other}\nconst OTHER_SLOT: u16 = {other}\n\
         const ADDRESS_BYTES: u16 = {address_bytes}\nconst PAGE: u8 = {page}\nconst RAM_END: u16 = {}\n{}\n{extra}\n",
        port - 1,
        device.ram_start + device.ram_bytes - 1,
        include_str!("operations.ik"),
    );
    Folder::with("program.ik", source)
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
         @extra {{\n{READS_FLASH}\n&@double -> %OTHER_STACK\n1 -> %CELL\n1 -> %CONTROL\n{enable} -> %MASK\n@sei()\n\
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
