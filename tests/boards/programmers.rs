//! `terminac flash` with the real avrdude, against imitations of a programmer and of a Leonardo.

use std::io::{BufRead, BufReader};
use std::os::unix::fs::symlink;
use std::process::Stdio;
use std::time::Duration;

use rustix::termios::{self, ControlModes};

use crate::imitations::{Imitation, Terminal, avr109, stk500};
use crate::rig::{Rig, firmware};
use crate::support::{Folder, Ran};
use crate::{COUNTER, INITIAL_EEPROM};

const BACKUP: &str = "counter.eeprom-backup";

struct Bench {
    folder: Folder,
    programmer: Imitation,
}

impl Bench {
    /// An ATmega328P whose EEPROM holds something within the counter's part, and something beyond.
    fn new() -> Self {
        let programmer = Imitation::new("atmega328p", stk500);
        let mut chip = programmer.chip.lock().unwrap();
        chip.eeprom[..INITIAL_EEPROM.len()].copy_from_slice(&INITIAL_EEPROM);
        chip.eeprom[0] = 8;
        chip.eeprom[100] = 99;
        drop(chip);
        Self { folder: Folder::with("counter.fin", COUNTER), programmer }
    }

    fn flash(&self, options: &str) -> Ran {
        let port = &self.programmer.terminal.path;
        self.folder.run(&format!(
            "terminac flash counter.fin --programmer stk500v1 --port {port} {options}"
        ))
    }

    fn eeprom(&self) -> Vec<u8> {
        self.programmer.chip.lock().unwrap().eeprom.clone()
    }
}

#[test]
fn a_programmer_keeps_eeprom_through_its_erase() {
    let bench = Bench::new();
    let mut expected = bench.eeprom();
    let ran = bench.flash("--platform arduino-uno").ok();
    assert!(ran.err.contains("the arduino-uno loses Optiboot"), "{}", ran.err);
    assert!(bench.eeprom() == expected && !bench.folder.path(BACKUP).exists());
    let flash = bench.programmer.chip.lock().unwrap().flash.clone();
    let mut rig = Rig::with_flash("atmega328p", 16_000_000, &flash, 0);
    assert_eq!(rig.power_on_and_run(50).serial.trim(), "0:65535");

    bench.flash("--eeprom").ok();
    expected[0] = 0;
    assert!(bench.eeprom() == expected);

    let ran = bench.flash("--erase-eeprom").ok();
    assert!(ran.err.contains("will erase EEPROM"), "{}", ran.err);
    assert!(bench.eeprom().iter().all(|&byte| byte == 0xFF));
}

#[test]
fn eeprom_outlives_a_failure_after_the_erase() {
    let bench = Bench::new();
    let expected = bench.eeprom();
    bench.programmer.chip.lock().unwrap().loses_writes = true;
    bench.flash("").fails(2, &format!("What its EEPROM held is in `{BACKUP}`"));
    assert!(bench.eeprom() != expected);

    bench.programmer.chip.lock().unwrap().loses_writes = false;
    bench.flash("").fails(2, "add `--restore-eeprom`");
    bench.flash("--restore-eeprom").ok();
    assert!(bench.eeprom() == expected && !bench.folder.path(BACKUP).exists());
}

#[test]
fn a_chip_that_avrdude_knows_by_another_name_is_written() {
    let programmer = Imitation::new("ata6614q", stk500);
    let folder = Folder::with("a.ik", "target ata6614q\n@main { @sleep() }\n");
    let options =
        format!("--programmer stk500v1 --port {} --erase-eeprom", programmer.terminal.path);
    folder.run(&format!("terminac flash a.ik {options}")).fails(0, "as the ATmega328P");
    assert_ne!(programmer.chip.lock().unwrap().flash[..2], [0xFF, 0xFF]);

    folder.write("a.ik", "target atmega16m1\n@main { @sleep() }\n");
    folder.run(&format!("terminac flash a.ik {options}")).fails(2, "no part for the atmega16m1");
}

#[test]
fn a_bare_chip_needs_a_programmer_and_its_factory_clock() {
    let programmer = Imitation::new("attiny85", stk500);
    let folder = Folder::new();
    folder.run("terminac new tiny --platform attiny85").ok();
    let flash = format!("terminac flash tiny --port {}", programmer.terminal.path);
    folder.run(&flash).fails(2, "name a programmer");
    let options = "--programmer stk500v1 --clock 8MHz --erase-eeprom";
    folder.run(&format!("{flash} {options}")).fails(0, "terminac sets no fuses");
}

/// A folder with the counter, and with a `dev` in which another board has a port.
fn desk(bystander: &Terminal) -> Folder {
    let folder = Folder::with("counter.fin", COUNTER);
    std::fs::create_dir(folder.path("dev")).unwrap();
    symlink(&bystander.path, folder.path("dev/ttyACM0")).unwrap();
    folder
}

const FLASH_LEONARDO: &str =
    "terminac flash counter.fin --platform arduino-leonardo --port dev/ttyACM1";

#[test]
fn a_leonardo_is_touched_and_then_found_under_its_new_name() {
    let bystander = Terminal::new();
    let sketch = Terminal::new();
    let loader = Imitation::new("atmega32u4", avr109);
    let folder = desk(&bystander);
    symlink(&sketch.path, folder.path("dev/ttyACM1")).unwrap();
    let mut flash = folder.command(&format!("{FLASH_LEONARDO} --eeprom"));
    let mut flash = flash.stderr(Stdio::null()).spawn().unwrap();
    let is_touched = || {
        let settings = termios::tcgetattr(&sketch.held).unwrap();
        settings.output_speed() == 1200 && settings.control_modes.contains(ControlModes::HUPCL)
    };
    while !is_touched() {
        assert!(flash.try_wait().unwrap().is_none(), "the port was never touched");
        std::thread::sleep(Duration::from_millis(5));
    }
    std::fs::remove_file(folder.path("dev/ttyACM1")).unwrap();
    symlink(&loader.terminal.path, folder.path("dev/ttyACM2")).unwrap();
    assert!(flash.wait().unwrap().success());

    let chip = loader.chip.lock().unwrap();
    assert!(chip.flash.starts_with(&firmware(COUNTER, "--platform arduino-leonardo")));
    assert_eq!(chip.eeprom[..INITIAL_EEPROM.len()], INITIAL_EEPROM);
    assert_eq!(rustix::io::ioctl_fionread(&bystander.master).unwrap(), 0);
}

#[test]
fn a_leonardo_with_no_port_is_written_once_its_button_is_pressed() {
    let bystander = Terminal::new();
    let loader = Imitation::new("atmega32u4", avr109);
    let folder = desk(&bystander);
    let mut flash = folder.command(FLASH_LEONARDO).stderr(Stdio::piped()).spawn().unwrap();
    for line in BufReader::new(flash.stderr.take().unwrap()).lines() {
        if line.unwrap().contains("press its reset button") {
            symlink(&loader.terminal.path, folder.path("dev/ttyACM1")).unwrap();
        }
    }
    assert!(flash.wait().unwrap().success());
    let expected = firmware(COUNTER, "--platform arduino-leonardo");
    assert!(loader.chip.lock().unwrap().flash.starts_with(&expected));
}
