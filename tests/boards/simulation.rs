//! What firmware does at a reset, and what the simulator shows of EEPROM and the watchdog.

use terminac_base::Device;

use crate::COUNTER;
use crate::rig::{Rig, firmware};
use crate::support::{Folder, Ran, repository};

/// Registers, each with a value that sets something going, and with its value after a reset.
const UNTIDY: [(&str, u8, u8); 19] = [
    ("DDRB", 0x3F, 0),
    ("PORTB", 0x15, 0),
    ("DDRD", 0xF0, 0),
    ("GPIOR1", 0x55, 0),
    ("EICRA", 0x0F, 0),
    ("EIMSK", 0x01, 0),
    ("PCMSK0", 0x80, 0),
    ("TCCR1A", 0x01, 0),
    ("TCCR1B", 0x09, 0),
    ("OCR2A", 0x80, 0),
    ("TCCR2B", 0x01, 0),
    ("SPCR", 0x50, 0),
    ("ADMUX", 0x41, 0),
    ("DIDR0", 0x03, 0),
    ("TWBR", 0x48, 0),
    ("TWAR", 0x20, 0xFE),
    ("UCSR0C", 0x2E, 0x06),
    ("UCSR0B", 0x18, 0),
    ("MCUCR", 0x10, 0),
];

/// A program that makes those stores on its first start, and has a task reboot 100 ms later.
fn untidy_program(device: &Device) -> String {
    let mut fields = String::new();
    let mut stores = String::new();
    let mut wiring = String::new();
    for (name, value, _) in UNTIDY {
        let field = name.to_lowercase();
        fields += &format!("{field} : loc u8;\n");
        stores += &format!("self->{field} = {value};\n");
        wiring += &format!("{field} @ {}, ", device.register(name).unwrap().address);
    }
    include_str!("untidy.fin")
        .replace("// FIELDS", &fields)
        .replace("// STORES", &stores)
        .replace("// WIRING", &wiring)
}

#[test]
fn a_restart_without_the_watchdog_leaves_the_registers_as_a_reset_would() {
    for (board, chip) in [("arduino-nano-old", "atmega328p"), ("arduino-mega-2560", "atmega2560")] {
        let device = Device::find(chip).unwrap();
        let address = |name| device.register(name).unwrap().address as usize;
        let flash = firmware(&untidy_program(&device), &format!("--platform {board}"));
        let mut rig = Rig::with_flash(chip, 16_000_000, &flash, 0);
        let before = rig.power_on_and_run(50).data;
        let after = rig.run(100);
        assert_eq!((after.eeprom[0], after.watchdog_resets), (1, 0), "{board}");
        for (name, value, after_reset) in UNTIDY {
            let seen = [before[address(name)], after.data[address(name)]];
            assert_eq!(seen, [value, after_reset], "{name} on {board}");
        }
        for flags in ["TIFR1", "TIFR2"].map(address) {
            assert_ne!(before[flags], 0, "{flags:#x} on {board}");
            assert_eq!(after.data[flags], 0, "{flags:#x} on {board}");
        }
    }
}

#[test]
fn such_a_restart_stays_within_the_stack_bound_on_each_back_end() {
    let folder = Folder::with("counter.fin", COUNTER);
    folder.write("untidy.fin", untidy_program(&Device::find("atmega328p").unwrap()));
    for backend in ["llvm", "c"] {
        let options = format!(
            "--platform arduino-nano-old --backend {backend} --virtual-time --until 250ms \
             --reboots 2 --measure-stacks"
        );
        folder.run(&format!("terminac run untidy.fin {options}")).ok().stays_within_its_stacks();
        let ran = folder.run(&format!("terminac run counter.fin {options}")).ok();
        ran.stays_within_its_stacks();
        assert_eq!(ran.out, "1:12345\n2:12345\n3:12345\n");
    }
}

#[test]
fn the_cause_of_a_reset_is_kept_unless_the_boot_loader_clears_it() {
    const POWER_ON: u8 = 1;
    const WATCHDOG: u8 = 8;
    let folder = Folder::with("a.fin", COUNTER);
    let cause_at = |platform: &str| {
        folder.run(&format!("terminac a.fin --platform {platform}")).ok();
        let symbols = folder.run("avr-nm a.elf").ok().out;
        let line = symbols.lines().find(|line| line.ends_with(" termina_reset_cause")).unwrap();
        usize::from_str_radix(&line[4..8], 16).unwrap()
    };
    let flash = firmware(COUNTER, "--platform avr-atmega328p");
    let mut bare = Rig::with_flash("atmega328p", 16_000_000, &flash, 0);
    let address = cause_at("avr-atmega328p");
    assert_eq!(bare.power_on_and_run(20).data[address], POWER_ON);
    assert_eq!(bare.power_on_and_run(100).data[address], WATCHDOG);

    for (board, cause) in [("arduino-nano-old", POWER_ON), ("arduino-uno", 0)] {
        let mut rig = Rig::with_firmware(board, COUNTER, &format!("--platform {board}"));
        let seen = rig.power_on_and_run(1800);
        assert_eq!((seen.serial.trim(), seen.data[cause_at(board)]), ("0:65535", cause));
    }
}

#[test]
fn usb_interrupts_that_a_boot_loader_left_on_are_turned_off() {
    const USBCON: u16 = 0xD8;
    const UDIEN: u16 = 0xE2;
    const BOOT_ADDRESS: u32 = 28_672;
    // This is `ldi r16, 0x91`, `sts USBCON, r16`, `ldi r16, 0x09`, `sts UDIEN, r16` and `jmp 0`.
    let loader = [0xE901, 0x9300, USBCON, 0xE009, 0x9300, UDIEN, 0x940C, 0];
    for platform in ["arduino-leonardo", "avr-atmega32u4"] {
        let mut flash = firmware(COUNTER, &format!("--platform {platform}"));
        flash.resize(BOOT_ADDRESS as usize, 0xFF);
        flash.extend(loader.into_iter().flat_map(u16::to_le_bytes));
        let mut rig = Rig::with_flash("atmega32u4", 16_000_000, &flash, BOOT_ADDRESS);
        let seen = rig.power_on_and_run(20);
        assert_eq!(seen.serial.trim(), "0:65535");
        assert_eq!([USBCON, UDIEN].map(|address| seen.data[usize::from(address)]), [0x20, 0]);
    }
}

fn run_file(name: &str, options: &str) -> Ran {
    let folder = Folder::with(name, std::fs::read(repository("tests/boards").join(name)).unwrap());
    folder.run(&format!("terminac run {name} --virtual-time --trace-pins {options}"))
}

#[test]
fn writing_eeprom_takes_its_real_time() {
    // The pin falls once the last of 64 writes has begun, and 63 of them take 214 ms.
    let ran = run_file("slow_eeprom.fin", "--target avr").ok();
    let [(0, "PB5 high"), (end, "PB5 low")] = ran.pin_changes()[..] else { panic!("{}", ran.err) };
    assert!((214..=216).contains(&end), "{end}");
}

#[test]
fn the_eeprom_interrupt_comes_when_no_write_is_busy() {
    let ran = run_file("eeprom_ready.ik", "--until 50ms").ok();
    let times: Vec<u64> = ran.pin_changes().iter().map(|(time, _)| *time).collect();
    let [first, _, _, last] = times[..] else { panic!("{}", ran.err) };
    assert!(first <= 1 && (10..=11).contains(&(last - first)), "{times:?}");
}

#[test]
fn a_reset_by_the_watchdog_ends_a_run_unless_reboots_are_allowed() {
    run_file("unfed.ik", "--until 1s").fails(3, "error: the watchdog reset the chip after 16.");
    run_file("unfed.ik", "--until 1s --reboots 1")
        .fails(3, "warning: the watchdog reset the chip after 16.")
        .fails(3, "error: the watchdog reset the chip after 32.");
    let ran =
        Folder::with("a.fin", COUNTER).run("terminac run a.fin --target avr --reboots 2").ok();
    assert!(ran.out.ends_with("3:12345\n") && !ran.err.contains("watchdog"), "{}", ran.err);
}
