//! What worked with the release `bcf0a28` still works.
//!
//! `tests/released` holds sources as a user of that release wrote them, and `stored` holds what
//! that release made of them. None of those files may be edited or made again. These tests pass on
//! the release itself too, which `TERMINAC` can name.

mod support;

use support::*;

/// What `meter` prints on each of its first three starts.
const STARTS: [&str; 3] = [
    "1 0 0 -99998 0 -640 1 9 \n",
    "2 1 7 -199998 70000 -640 6 309 \n",
    "3 1 397 -399998 70000 -640 24 609 \n",
];
const PASSED: &str = "test result: ok. 1 passed; 0 failed";

/// Each command, and something that it prints on either stream.
const COMMANDS: &[(&str, &str)] = &[
    ("blink --backend llvm --target avr", "of 32768 bytes"),
    ("build blink --mcu ATmega2560 --clock 8MHz -Oz", "of 262144 bytes"),
    ("build blink --emit hex -o -", ":00000001FF"),
    ("build desk --backend c -g --timings", "read and check"),
    ("build desk --emit exe -O1 -o program", ""),
    ("filter.fin --emit hir -o -", "smooth"),
    ("filter.fin --emit mir -O0 -o -", "mir 1"),
    ("filter.fin --emit llvm-ir -O2 -o -", "@smooth("),
    ("filter.fin --emit clif -o -", "sdiv"),
    ("filter.fin --emit asm --target avr -Os -o -", "smooth:"),
    ("filter.fin --emit c --export settled -o -", "Filter settled(int16_t level)"),
    ("filter.fin --emit obj --backend cranelift -o filter.o", ""),
    ("filter.fin --emit asm --target thumbv7m-none-eabi -o -", "smooth:"),
    ("filter.fin --emit asm --target riscv32-unknown-none-elf -o -", "smooth:"),
    ("check filter.fin --report checks --message-format json", "5 checks: 1 proved, 4 kept"),
    ("check desk/termina.yaml --message-format human", ""),
    ("run blink --until 500ms --virtual-time --trace-pins", "PB5 high"),
    ("run sensor --until 300ms --virtual-time --measure-stacks", "stack sampler: used"),
    ("run digits.ik -I library --until 100ms --virtual-time", "40721\n"),
    ("test filter.fin --filter eighth", PASSED),
    ("test filter.fin --backend interpreter", PASSED),
    ("test filter.fin --target avr --backend c", PASSED),
    ("new lamp --platform avr-attiny85", "made `lamp`"),
    ("new clock --platform posix-gcc", "made `clock`"),
    ("fmt --check blink desk filter.fin", ""),
    ("diagram desk --format mermaid", "_tenth --> _counter"),
    ("diagram desk --format dot", "_tenth -> _counter"),
    ("diagram desk --format graphviz", "_tenth -> _counter"),
    ("explain E0303", "E0303"),
    ("completions bash", "terminac"),
    ("--version", "terminac "),
    // These wait for a board, a debugger or an editor, so here they are only parsed.
    ("flash --port P --programmer usbasp --baud 57600 --eeprom --mcu attiny85 --help", "--eeprom"),
    ("run --gdb 1234 --help", "--gdb"),
    ("lsp --stdio --help", "editor"),
];

fn released() -> Folder {
    Folder::copy_of(&repository("tests/released"))
}

#[test]
fn every_command_and_flag_is_still_taken() {
    let folder = released();
    for (arguments, expected) in COMMANDS {
        let ran = folder.run(&format!("terminac {arguments}")).ok();
        let printed = ran.out + &ran.err;
        assert!(printed.contains(expected), "`{arguments}` printed:\n{printed}");
        assert!(!printed.contains("warning"), "`{arguments}` printed:\n{printed}");
    }
    for output in ["blink/output/blink.elf", "blink/output/blink.hex", "desk/built/Makefile"] {
        assert!(folder.path(output).is_file(), "{output}");
    }
    assert_eq!(folder.run("./program --virtual-time --until 200").ok().out, "hi\n1\n2\n");
}

#[test]
fn projects_behave_as_they_did() {
    let folder = released();
    for flags in ["", "--backend llvm", "--backend c", "--target avr"] {
        let ran = folder.run(&format!("terminac run desk --virtual-time --until 300ms {flags}"));
        assert_eq!(ran.ok().out, "hi\n1\n2\n3\n", "{flags}");
    }
    let mut console = folder.command("terminac run console --virtual-time");
    assert_eq!(finish(&mut console, b"on\ncount\nquit\n").ok().out, "ok\n2 commands\nok\n");
    let sensor = folder.run("terminac run sensor --virtual-time --until 600ms").ok();
    assert_eq!(sensor.out, "5006 mV\n5006 mV\n");
}

#[test]
fn a_manifest_can_name_each_platform_of_the_release() {
    let folder = released();
    let manifest = folder.text("meter/termina.yaml");
    for platform in ["posix-gcc", "avr-attiny85", "avr-ATmega32U4", "rtems5-leon3-nexysa7"] {
        folder.write("meter/termina.yaml", manifest.replace("avr-atmega328p", platform));
        assert_eq!(folder.run("terminac check meter").ok().err, "", "{platform}");
    }
    folder.write("blink/termina.yaml", "name: blink\nplatform: freertos10-stm32l432xx\n");
    folder.run("terminac blink --emit obj").ok();
}

#[test]
fn a_manifest_with_no_clock_runs_at_16_mhz() {
    let folder = released();
    let app = folder.text("blink/app/app.fin");
    for (device, port) in [("atmega328p", "0x23"), ("attiny85", "0x36")] {
        folder.write("blink/app/app.fin", app.replace("0x23", port));
        let built = |clock: &str| {
            let manifest = format!("name: blink\nplatform: avr-{device}\n{clock}");
            folder.write("blink/termina.yaml", manifest);
            folder.run("terminac blink --emit hex -o -").ok().out
        };
        assert_eq!(built(""), built("clock: 16000000"), "{device}");
        assert_ne!(built(""), built("clock: 1000000"), "{device}");
    }
}

#[test]
fn every_device_keeps_its_memories_and_its_port() {
    let folder = released();
    let now = folder.run("terminac devices").ok().out;
    for before in folder.text("stored/devices.txt").lines() {
        // A device that had no port may have gained one.
        let kept = before.strip_suffix("  no").unwrap_or(before);
        let kept = kept.strip_suffix(", without a console").unwrap_or(kept);
        let row = now.lines().find(|row| row.starts_with(kept));
        assert!(row.is_some_and(|row| row == before || kept != before), "{before}");
    }
}

#[test]
fn eeprom_has_the_layout_that_devices_hold() {
    let folder = released();
    for backend in ["llvm", "c"] {
        folder.run(&format!("terminac meter --backend {backend} -o {backend}.elf")).ok();
        assert_eq!(folder.text(&format!("{backend}.eep")), folder.text("stored/meter.eep"));
    }
    let ran = folder.run("terminac run meter --virtual-time --reboots 2").ok();
    assert_eq!(ran.out, STARTS.concat());
}

/// The file was left by two starts on x86-64.
#[test]
fn the_hosts_eeprom_file_is_read_whole() {
    let folder = released();
    for backend in ["cranelift", "llvm", "c"] {
        folder.write("termina.eeprom", folder.read("stored/meter.eeprom"));
        let ran = folder.run(&format!("terminac run meter --target host --backend {backend}"));
        assert_eq!(ran.ok().out, STARTS[2], "{backend}");
    }
}

#[test]
fn stored_mir_runs_and_prints_as_it_was_written() {
    let folder = released();
    for (name, flags, expected) in [
        ("meter", "--reboots 2", &*STARTS.concat()),
        ("desk", "--until 200ms", "hi\n1\n2\n"),
        ("digits", "--until 100ms", "40721\n"),
    ] {
        let ran = folder.run(&format!("terminac run stored/{name}.mir --virtual-time {flags}"));
        assert_eq!(ran.ok().out, expected, "{name}");
    }
    for name in ["meter", "desk", "digits", "filter_thumb"] {
        let path = format!("stored/{name}.mir");
        let printed = folder.run(&format!("terminac {path} --emit mir -O0 -o -")).ok().out;
        assert_eq!(printed, folder.text(&path), "{name}");
    }
    folder.run("terminac stored/filter_thumb.mir --target thumbv7em-none-eabihf --emit obj").ok();
}

#[test]
fn a_stored_header_is_still_the_one_that_fits() {
    let folder = released();
    let header = folder.run("terminac filter.fin --emit header -o -").ok().out;
    assert_eq!(header, folder.text("stored/filter.h"));
    for backend in ["llvm", "cranelift"] {
        folder.run(&format!("terminac filter.fin --backend {backend} -o filter.o")).ok();
        folder.run(&format!("gcc {STRICT_C} caller.c filter.o -o caller")).ok();
        assert_eq!(folder.run("./caller").ok().out, "108 1 3\n", "{backend}");
    }
}
