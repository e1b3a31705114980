//! What Arduino itself says of its boards, and the tests that hold the table of boards to it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use terminac_base::board::{BOARDS, Entry};

use crate::support::{Folder, finish};

pub fn path(name: &str) -> PathBuf {
    Path::new("/usr/share/arduino/hardware/arduino/avr").join(name)
}

/// The settings that boards.txt has for one of our boards.
pub fn facts(board: &str) -> HashMap<String, String> {
    let (id, processor) = match board {
        "arduino-uno" => ("uno", ""),
        "arduino-nano" => ("nano", "atmega328"),
        "arduino-nano-old" => ("nano", "atmega328old"),
        "arduino-pro-mini-16mhz" => ("pro", "16MHzatmega328"),
        "arduino-pro-mini-8mhz" => ("pro", "8MHzatmega328"),
        "arduino-diecimila" => ("diecimila", "atmega168"),
        "arduino-mega-2560" => ("mega", "atmega2560"),
        "arduino-mega-1280" => ("mega", "atmega1280"),
        "arduino-leonardo" => ("leonardo", ""),
        _ => panic!("say which entry of boards.txt `{board}` is"),
    };
    let text = std::fs::read_to_string(path("boards.txt")).unwrap();
    let mut facts = HashMap::new();
    for prefix in [format!("{id}."), format!("{id}.menu.cpu.{processor}.")] {
        for line in text.lines() {
            if let Some((key, value)) = line.strip_prefix(&prefix).and_then(|it| it.split_once('='))
            {
                facts.insert(key.to_owned(), value.to_owned());
            }
        }
    }
    facts
}

#[test]
fn the_table_agrees_with_boards_txt() {
    for board in BOARDS.iter().filter(|board| board.name.starts_with("arduino")) {
        let facts = facts(board.name);
        let loader = board.boot_loader().unwrap();
        let ours = [
            ("build.mcu", board.chip.to_owned()),
            ("build.f_cpu", format!("{}L", board.clock_hz)),
            ("upload.protocol", loader.protocol.to_owned()),
            ("upload.speed", loader.baud.to_string()),
            ("upload.maximum_size", loader.room.to_string()),
            ("upload.maximum_data_size", board.device().ram_bytes.to_string()),
        ];
        for (key, value) in ours {
            assert_eq!(value, facts[key], "{key} of {}", board.name);
        }
        let image = facts["bootloader.file"].to_lowercase();
        assert!(image.contains(&loader.name.to_lowercase()), "{}: {image}", board.name);
        assert_eq!(loader.entry == Entry::Touch, facts.contains_key("upload.use_1200bps_touch"));
    }
}

/// C that compiles only if a pin has this place in Arduino's tables.
fn pin_check(name: &str, pin: &str) -> String {
    let number = match name {
        "LED" => "LED_BUILTIN",
        _ => name.strip_prefix('D').unwrap_or(name),
    };
    let is_right = match pin.strip_prefix("ADC") {
        Some(channel) => format!("{number} == A0 + {channel} && {channel} < NUM_ANALOG_INPUTS"),
        None => format!(
            "digital_pin_to_port_PGM[{number}] == {} && \
             digital_pin_to_bit_mask_PGM[{number}] == 1 << {}",
            &pin[..2],
            &pin[2..]
        ),
    };
    format!(
        "void wrong_{name}(void) __attribute__((error(\"{name} is not {pin}\")));\n\
         void check_{name}(void) {{ if (!({is_right})) wrong_{name}(); }}\n"
    )
}

#[test]
fn the_pins_agree_with_arduinos_headers() {
    for board in BOARDS.iter().filter(|board| board.name.starts_with("arduino")) {
        let pins = board.pins.all();
        let analog = pins.iter().filter(|(name, _)| name.starts_with('A')).count();
        let mut source = format!(
            "#define ARDUINO_MAIN\n#include <Arduino.h>\n\
             _Static_assert(NUM_ANALOG_INPUTS == {analog}, \"analog inputs\");\n"
        );
        for (name, pin) in &pins {
            source += &pin_check(name, pin);
        }
        let folder = Folder::with("pins.c", source);
        let mut compile = folder.command(&format!("avr-gcc -Os -c pins.c -mmcu={}", board.chip));
        compile.arg("-I").arg(path("cores/arduino"));
        compile.arg("-I").arg(path("variants").join(&facts(board.name)["build.variant"]));
        finish(&mut compile, b"").ok();
    }
}

#[test]
fn every_pin_is_on_its_boards_chip() {
    for board in BOARDS {
        for (name, pin) in board.pins.all() {
            let register = match pin.strip_prefix('P') {
                Some(place) => format!("PORT{}", &place[..1]),
                None => "ADMUX".to_owned(),
            };
            assert!(board.device().register(&register).is_some(), "{name} of {}", board.name);
        }
    }
}
