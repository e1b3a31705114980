//! `terminac flash` with the real avrdude, against Arduino's boot loaders in the simulator.

use std::os::unix::fs::PermissionsExt;

use crate::rig::{Observed, Rig};
use crate::support::{Ran, finish};
use crate::{COUNTER, INITIAL_EEPROM, filler};

/// This is enough for the slowest boot loader to give way, and for the program to restart twice.
const SETTLING_MILLISECONDS: u32 = 1800;

/// Checks that the counter found its initial values, and came back from a reboot and from a trap.
#[track_caller]
fn assert_three_starts(seen: &Observed) {
    let lines: Vec<&str> = seen.serial.split_whitespace().collect();
    let ["1:12345", "2:12345", report, "3:12345"] = lines[..] else { panic!("{lines:?}") };
    assert!(report.starts_with('!'), "{report}");
    assert_eq!(seen.eeprom[1..INITIAL_EEPROM.len()], INITIAL_EEPROM[1..]);
    assert!(seen.eeprom[INITIAL_EEPROM.len()..].iter().all(|&byte| byte == 0xFF));
}

/// Gives a new board the counter with its initial values, and watches it run.
#[track_caller]
fn flash_counter(board: &str, options: &str) -> (Rig, Ran) {
    let mut rig = Rig::new(board);
    let ran = rig.flash(COUNTER, &format!("--eeprom {options}")).ok();
    assert_three_starts(&rig.run(SETTLING_MILLISECONDS));
    (rig, ran)
}

#[test]
fn an_uno_gets_its_initial_values_and_then_keeps_what_it_stored() {
    let (mut rig, _) = flash_counter("arduino-uno", "--platform arduino-uno");
    let changed = COUNTER.replace("':'", "'='");
    let ran = rig.flash(&changed, "--platform arduino-uno").ok();
    assert!(ran.err.contains("a new device needs `--eeprom`"), "{}", ran.err);
    assert_eq!(rig.run(200).serial.trim(), "4=12345");
    assert_eq!(rig.power_on_and_run(200).serial.trim(), "5=12345");
}

#[test]
fn eeprom_is_safe_with_a_programmer_named_and_no_board() {
    flash_counter("arduino-nano", "--programmer arduino");
}

#[test]
fn boards_with_the_old_boot_loader_take_their_rate_and_restart() {
    for board in ["arduino-nano-old", "arduino-pro-mini-8mhz", "arduino-mega-1280"] {
        flash_counter(board, &format!("--platform {board}"));
    }
}

#[test]
fn a_mega_2560_gets_its_initial_values_and_restarts() {
    flash_counter("arduino-mega-2560", "--platform arduino-mega-2560");
}

#[test]
fn the_old_boot_loader_is_recognised_by_its_chip_or_its_rate() {
    let (_, ran) = flash_counter("arduino-diecimila", "--platform avr-atmega168");
    assert!(ran.err.contains("ATmegaBOOT, at 19200 baud"), "{}", ran.err);

    // Without initial values, the count wraps from 255 to 0 and the program stays up.
    let mut rig = Rig::new("arduino-nano-old");
    rig.flash(COUNTER, "--platform arduino-nano --baud 57600").ok();
    assert_eq!(rig.run(1200).serial.trim(), "0:65535");
    let seen = rig.power_on_and_run(SETTLING_MILLISECONDS);
    assert_eq!((seen.serial.matches(":65535").count(), seen.watchdog_resets), (3, 0));
}

/// This shows that the rig has the fault that the tests above see cured.
#[test]
fn firmware_for_an_uno_never_comes_back_on_the_old_boot_loader() {
    let mut rig = Rig::with_firmware("arduino-nano-old", COUNTER, "--platform arduino-uno");
    rig.power_on_and_run(SETTLING_MILLISECONDS);
    let seen = rig.power_on_and_run(SETTLING_MILLISECONDS);
    assert_eq!(seen.serial.trim(), "1:65535");
    assert!(seen.watchdog_resets > 10, "{}", seen.watchdog_resets);
}

#[test]
fn an_image_that_would_reach_the_boot_loader_is_never_sent() {
    let mut rig = Rig::new("arduino-uno");
    let before = rig.run(0).flash;
    let cases = [
        ("--platform arduino-uno", 32_000, 32_256),
        ("--platform arduino-nano", 31_000, 30_720),
        ("--mcu atmega328p", 31_000, 30_720),
        ("--mcu atmega328p --baud 38400", 29_000, 28_672),
        ("--mcu atmega328p --programmer urclock", 29_000, 28_672),
        ("--platform arduino-uno --room 400", 1000, 400),
    ];
    for (options, table_bytes, room) in cases {
        let refusal = format!("the boot loader leaves {room}. The largest users are:");
        rig.flash(&filler(table_bytes), options).fails(1, &refusal);
    }
    assert!(rig.run(0).flash == before);
}

#[test]
fn an_uno_takes_more_than_a_nano() {
    let mut rig = Rig::new("arduino-uno");
    let ran = rig.flash(&filler(31_000), "--platform arduino-uno").ok();
    assert!(ran.bytes_of("flash") > 31_000 && ran.err.contains("of 32256 bytes"));
    assert_eq!(rig.run(100).serial, "42");
}

#[test]
fn the_wrong_rate_fails_and_changes_nothing() {
    let mut rig = Rig::new("arduino-nano-old");
    let before = rig.run(0).flash;
    rig.flash(COUNTER, "--platform arduino-nano")
        .fails(2, "at 115200 baud, and the board is as it was")
        .fails(2, "`arduino-nano-old`");
    assert!(rig.run(0).flash == before);
}

/// The board claims a boot loader that writes EEPROM, but has Optiboot.
#[test]
fn a_boot_loader_that_takes_eeprom_for_flash_is_caught_and_the_firmware_survives() {
    let mut rig = Rig::with_clock("arduino-uno", 8_000_000);
    rig.flash(COUNTER, "--platform arduino-pro-mini-8mhz --eeprom")
        .fails(2, "EEPROM may not have its initial values");
    assert_eq!(rig.run(200).serial.trim(), "0:65535");
}

#[test]
fn a_failure_after_the_eeprom_writer_says_what_the_board_holds() {
    let mut rig = Rig::new("arduino-uno");
    // This avrdude loses the board after the first upload.
    let script = "#!/bin/sh\n\
        case \"$*\" in *flash:w*) mkdir \"$MARK\" || exit 1;; esac\n\
        exec /usr/bin/avrdude \"$@\"\n";
    rig.folder.write("bin/avrdude", script);
    std::fs::set_permissions(rig.folder.path("bin/avrdude"), PermissionsExt::from_mode(0o755))
        .unwrap();
    let path = format!("{}:{}", rig.folder.path("bin").display(), std::env::var("PATH").unwrap());
    let mut flash = rig.flash_command(COUNTER, "--platform arduino-uno --eeprom");
    finish(flash.env("PATH", path).env("MARK", rig.folder.path("mark")), b"")
        .fails(2, "EEPROM has its initial values and the boot loader is unharmed");
    assert_eq!(rig.run(0).eeprom[..INITIAL_EEPROM.len()], INITIAL_EEPROM);
}

#[test]
fn a_writer_that_is_never_heard_is_reported() {
    let rig = Rig::new("arduino-uno");
    let mut flash = rig.flash_command(COUNTER, "--platform arduino-uno --eeprom --clock 8MHz");
    finish(flash.env("TERMINAC_TOOL_TIMEOUT", "8"), b"")
        .fails(2, "the clock may not be 8000000 Hz. The board now holds the EEPROM writer");
}

#[test]
fn options_that_cannot_be_followed_are_refused_before_anything_is_sent() {
    let mut rig = Rig::new("arduino-uno");
    let before = rig.run(0).flash;
    let cases = [
        ("--room 0", "from 1 to 32768"),
        ("--room 32769", "from 1 to 32768"),
        ("--erase-eeprom", "`arduino` is a boot loader"),
        ("--restore-eeprom --programmer stk500v1", "cannot read `program.eeprom-backup`"),
        ("--platform posix-gcc", "only AVR firmware"),
    ];
    for (options, refusal) in cases {
        rig.flash(COUNTER, options).fails(2, refusal);
    }
    assert!(rig.run(0).flash == before);
    // The writer could be uploaded through such a port, but never heard.
    rig.folder
        .run("terminac flash program.fin --eeprom --port program.fin")
        .fails(2, "is not a serial port");
}
