//! Boards as platforms, and how they combine with the other ways to choose a machine.

use terminac_base::board::BOARDS;

use crate::support::{Folder, Ran};
use crate::{COUNTER, filler};

/// A project that prints, so that its summary shows the clock by the console's rate.
fn project(settings: &str) -> Folder {
    let folder = Folder::with("app/app.fin", COUNTER);
    let manifest = "name: counter\nenable-system-init: true\nenable-system-port: true\n";
    folder.write("termina.yaml", format!("{manifest}{settings}"));
    folder
}

#[track_caller]
fn assert_says(ran: Ran, text: &str) {
    ran.fails(0, text);
}

#[test]
fn a_new_project_blinks_its_boards_led_twice_a_second() {
    let folder = Folder::new();
    let boards = BOARDS.iter().map(|board| (board.name, board.pins.led.unwrap_or("PB0")));
    for (platform, led) in boards.chain([("avr-attiny85", "PB0"), ("avr-atmega32u4", "PC7")]) {
        folder.run(&format!("terminac new {platform} --platform {platform}")).ok();
        let run = format!("terminac run {platform} --virtual-time --until 1s --trace-pins");
        let ran = folder.run(&run).ok();
        let [(first, on), (second, off)] = ran.pin_changes()[..] else { panic!("{}", ran.err) };
        assert_eq!([on, off], [format!("{led} high"), format!("{led} low")], "{platform}");
        assert!(first.abs_diff(500) <= 2 && second - first == 500, "{platform}: {}", ran.err);
    }
    assert!(folder.text("avr-attiny85/termina.yaml").contains("clock: 1000000\n"));
    assert!(!folder.text("arduino-uno/termina.yaml").contains("clock"));
}

#[test]
fn every_board_is_listed() {
    let listing = Folder::new().run("terminac boards").ok().out;
    let rows: Vec<String> =
        listing.lines().map(|row| row.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(rows.len(), BOARDS.len() + 1);
    assert_eq!(rows[1], "arduino-uno atmega328p 16 MHz 32256 PB5 Optiboot at 115200 baud");
    assert!(rows.contains(&"attiny85 attiny85 1 MHz 8192 - a programmer".to_owned()));
}

#[test]
fn only_a_board_takes_the_boot_loaders_room_from_a_build() {
    let folder = Folder::with("a.fin", filler(32_000));
    assert_says(folder.run("terminac a.fin --platform avr-atmega328p"), "of 32768 bytes");
    for backend in ["llvm", "c"] {
        folder
            .run(&format!("terminac a.fin --platform arduino-uno --backend {backend} -o {backend}"))
            .fails(1, "but the boot loader leaves 32256");
    }
}

#[test]
fn options_override_a_board() {
    let folder = project("platform: arduino-pro-mini-8mhz\n");
    let cases = [
        ("", "atmega328p on arduino-pro-mini-8mhz, console at 57600 baud"),
        ("--target avr --mcu atmega328p", "on arduino-pro-mini-8mhz, console at 57600"),
        ("--clock 16MHz", "on arduino-pro-mini-8mhz, console at 115200"),
        ("--mcu atmega168", "atmega168, console at 115200"),
        ("--platform avr-atmega328p", "atmega328p, console at 115200"),
    ];
    for (options, summary) in cases {
        assert_says(folder.run(&format!("terminac {options}")), summary);
    }
    for options in ["--target host", "--platform posix-gcc"] {
        let printed = folder.run(&format!("terminac run {options}")).out;
        assert!(printed.contains(":12345"), "{options}: {printed}");
    }
    folder.run("terminac --platform arduino-uno --mcu atmega168").fails(2, "does not have the");
}

#[test]
fn a_manifests_clock_holds_for_its_own_board_only() {
    let folder = project("platform: arduino-uno\nclock: 1000000\n");
    assert_says(folder.run("terminac --platform arduino-uno"), "console at 9600");
    assert_says(folder.run("terminac --platform avr-atmega328p"), "console at 9600");
    assert_says(folder.run("terminac --platform arduino-pro-mini-8mhz"), "console at 57600");
}

#[test]
fn the_flags_of_the_chosen_platform_are_read() {
    let folder = project("platform-flags:\n  arduino-uno:\n    enable-kbd-irq: maybe\n");
    folder.run("terminac check").ok();
    folder.run("terminac check --platform arduino-uno").fails(1, "expected `true` or `false`");
    let folder = project("platform-flags:\n  arduino-nao:\n    enable-kbd-irq: true\n");
    assert_says(folder.run("terminac check"), "did you mean `arduino-nano`?");
}

#[test]
fn a_program_that_names_its_chip_takes_only_a_board_with_that_chip() {
    let folder = Folder::with("a.ik", "target atmega328p\n@main { @sleep() }\n");
    folder.run("terminac a.ik --emit mir -o b.mir").ok();
    for (file, refusal) in [("a.ik", "edit its `target` line"), ("b.mir", "cannot change")] {
        let build = |platform| folder.run(&format!("terminac {file} --platform {platform}"));
        assert_says(build("arduino-nano"), "of 30720 bytes");
        build("arduino-mega-2560").fails(2, refusal);
        build("posix-gcc").fails(2, refusal);
    }
}

#[test]
fn an_unknown_platform_gets_the_nearest_names() {
    let folder = project("platform: arduino-leonrdo\n");
    folder.run("terminac check").fails(1, "`arduino-leonardo`");
    let cases = [
        ("uno", "did you mean `arduino-uno`?"),
        ("nano", "`arduino-nano` and `arduino-nano-old`"),
        ("atmega328p", "did you mean `avr-atmega328p`?"),
        ("zx81", "`terminac boards`"),
    ];
    for (name, hint) in cases {
        folder.run(&format!("terminac check --platform {name}")).fails(2, hint);
        folder.run(&format!("terminac new other --platform {name}")).fails(2, hint);
    }
}
