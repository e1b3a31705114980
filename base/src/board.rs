//! Boards. Each is a chip with a clock, names for its pins, and a way to put firmware on it.
//!
//! A new board is one row of [`BOARDS`].

use crate::{Device, Target};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Board {
    /// The name of the board as a platform.
    pub name: &'static str,
    pub chip: &'static str,
    pub clock_hz: u32,
    pub pins: Pins,
    pub flashing: Flashing,
}

/// The chip's name for each pin of a board. The lists are separated by spaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pins {
    /// D0, D1 and so on.
    digital: &'static str,
    /// A0, A1 and so on. An input that belongs to no port has its channel's name, such as `ADC6`.
    analog: &'static str,
    pub led: Option<&'static str>,
}

/// How firmware gets onto a board.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flashing {
    BootLoader(BootLoader),
    /// The board is a bare chip, and the user has to name a programmer for it.
    Programmer {
        /// The setting of the fuses that gives the board's clock.
        factory_fuses: &'static str,
    },
}

/// A boot loader that avrdude talks to through a serial port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BootLoader {
    pub name: &'static str,
    /// What avrdude calls the protocol.
    pub protocol: &'static str,
    pub baud: u32,
    /// The bytes of flash that are left for firmware.
    pub room: u32,
    pub entry: Entry,
    /// Whether it both writes and reads EEPROM correctly.
    pub handles_eeprom: bool,
    /// Whether it is sure to start the firmware after a watchdog reset. If not, the kernel has to
    /// restart without one.
    pub survives_watchdog: bool,
}

/// What makes a board run its boot loader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry {
    /// Opening the serial port resets the chip, through the DTR line.
    Reset,
    /// The firmware itself provides the port, and resets when that is closed at 1200 baud.
    Touch,
}

/// What a boot loader demands of the firmware that shares its chip. The default demands nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Constraints {
    /// The bytes of flash that the firmware may use, if not all of them.
    pub room: Option<u32>,
    /// Whether the firmware has to restart without the help of the watchdog.
    pub avoids_watchdog: bool,
}

pub const BOARDS: &[Board] = &[
    Board {
        name: "arduino-uno",
        chip: "atmega328p",
        clock_hz: 16_000_000,
        pins: UNO_PINS,
        flashing: optiboot(32_256),
    },
    Board {
        name: "arduino-nano",
        chip: "atmega328p",
        clock_hz: 16_000_000,
        pins: NANO_PINS,
        // The boot loader is the Uno's, but the fuses start it from a section of 2 KiB.
        flashing: optiboot(30_720),
    },
    Board {
        name: "arduino-nano-old",
        chip: "atmega328p",
        clock_hz: 16_000_000,
        pins: NANO_PINS,
        flashing: atmega_boot(57_600, 30_720),
    },
    Board {
        name: "arduino-pro-mini-16mhz",
        chip: "atmega328p",
        clock_hz: 16_000_000,
        pins: NANO_PINS,
        flashing: atmega_boot(57_600, 30_720),
    },
    Board {
        name: "arduino-pro-mini-8mhz",
        chip: "atmega328p",
        clock_hz: 8_000_000,
        pins: NANO_PINS,
        flashing: atmega_boot(57_600, 30_720),
    },
    Board {
        name: "arduino-diecimila",
        chip: "atmega168",
        clock_hz: 16_000_000,
        pins: UNO_PINS,
        flashing: atmega_boot(19_200, 14_336),
    },
    Board {
        name: "arduino-mega-2560",
        chip: "atmega2560",
        clock_hz: 16_000_000,
        pins: MEGA_PINS,
        flashing: stk500v2(253_952),
    },
    Board {
        name: "arduino-mega-1280",
        chip: "atmega1280",
        clock_hz: 16_000_000,
        pins: MEGA_PINS,
        flashing: atmega_boot(57_600, 126_976),
    },
    Board {
        name: "arduino-leonardo",
        chip: "atmega32u4",
        clock_hz: 16_000_000,
        pins: LEONARDO_PINS,
        flashing: caterina(28_672),
    },
    Board {
        name: "attiny85",
        chip: "attiny85",
        clock_hz: 1_000_000,
        pins: Pins { digital: "PB0 PB1 PB2 PB3 PB4 PB5", analog: "PB5 PB2 PB4 PB3", led: None },
        flashing: Flashing::Programmer {
            factory_fuses: "the internal 8 MHz oscillator, divided by 8",
        },
    },
];

const UNO_PINS: Pins = Pins {
    digital: "PD0 PD1 PD2 PD3 PD4 PD5 PD6 PD7 PB0 PB1 PB2 PB3 PB4 PB5",
    analog: "PC0 PC1 PC2 PC3 PC4 PC5",
    led: Some("PB5"),
};

const NANO_PINS: Pins = Pins { analog: "PC0 PC1 PC2 PC3 PC4 PC5 ADC6 ADC7", ..UNO_PINS };

const MEGA_PINS: Pins = Pins {
    digital: "PE0 PE1 PE4 PE5 PG5 PE3 PH3 PH4 PH5 PH6 PB4 PB5 PB6 PB7 PJ1 PJ0 PH1 PH0 PD3 PD2 \
        PD1 PD0 PA0 PA1 PA2 PA3 PA4 PA5 PA6 PA7 PC7 PC6 PC5 PC4 PC3 PC2 PC1 PC0 PD7 PG2 \
        PG1 PG0 PL7 PL6 PL5 PL4 PL3 PL2 PL1 PL0 PB3 PB2 PB1 PB0",
    analog: "PF0 PF1 PF2 PF3 PF4 PF5 PF6 PF7 PK0 PK1 PK2 PK3 PK4 PK5 PK6 PK7",
    led: Some("PB7"),
};

const LEONARDO_PINS: Pins = Pins {
    digital: "PD2 PD3 PD1 PD0 PD4 PC6 PD7 PE6 PB4 PB5 PB6 PB7 PD6 PC7 PB3 PB1 PB2 PB0",
    analog: "PF7 PF6 PF5 PF4 PF1 PF0 PD4 PD7 PB4 PB5 PB6 PD6",
    led: Some("PC7"),
};

/// Optiboot 4.4 takes every page for flash, even one that is meant for EEPROM.
const fn optiboot(room: u32) -> Flashing {
    Flashing::BootLoader(BootLoader {
        name: "Optiboot",
        protocol: "arduino",
        baud: 115_200,
        room,
        entry: Entry::Reset,
        handles_eeprom: false,
        survives_watchdog: true,
    })
}

/// Arduino builds ATmegaBOOT without `WATCHDOG_MODS`. It then leaves the watchdog running, which
/// resets the chip again before the firmware starts.
const fn atmega_boot(baud: u32, room: u32) -> Flashing {
    Flashing::BootLoader(BootLoader {
        name: "ATmegaBOOT",
        protocol: "arduino",
        baud,
        room,
        entry: Entry::Reset,
        handles_eeprom: true,
        survives_watchdog: false,
    })
}

/// This boot loader doubles the address of an EEPROM read, so a write cannot be verified. After a
/// watchdog reset it jumps to the 128 KiB mark, and runs whatever flash holds there.
const fn stk500v2(room: u32) -> Flashing {
    Flashing::BootLoader(BootLoader {
        name: "stk500v2",
        protocol: "wiring",
        baud: 115_200,
        room,
        entry: Entry::Reset,
        handles_eeprom: false,
        survives_watchdog: false,
    })
}

const fn caterina(room: u32) -> Flashing {
    Flashing::BootLoader(BootLoader {
        name: "Caterina",
        protocol: "avr109",
        baud: 57_600,
        room,
        entry: Entry::Touch,
        handles_eeprom: true,
        survives_watchdog: true,
    })
}

impl Board {
    pub fn find(name: &str) -> Option<&'static Board> {
        BOARDS.iter().find(|board| board.name.eq_ignore_ascii_case(name))
    }

    /// The boards with this chip, or with the twin that takes its place on some of them. The best
    /// known comes first.
    pub fn like(device: &Device) -> impl Iterator<Item = &'static Board> + use<> {
        let chip = match device.name {
            "atmega328" => "atmega328p",
            "atmega168p" => "atmega168",
            name => name,
        };
        BOARDS.iter().filter(move |board| board.chip == chip)
    }

    pub fn device(&self) -> Device {
        Device::find(self.chip).expect("every board's chip is in the table of devices")
    }

    pub fn target(&self) -> Target {
        Target::avr(self.device())
    }

    pub fn boot_loader(&self) -> Option<BootLoader> {
        match self.flashing {
            Flashing::BootLoader(loader) => Some(loader),
            Flashing::Programmer { .. } => None,
        }
    }
}

impl BootLoader {
    pub fn constraints(&self) -> Constraints {
        Constraints { room: Some(self.room), avoids_watchdog: !self.survives_watchdog }
    }
}

impl Constraints {
    pub fn on(board: Option<&Board>) -> Self {
        let loader = board.and_then(Board::boot_loader);
        loader.map(|loader| loader.constraints()).unwrap_or_default()
    }
}

impl Pins {
    /// Each pin's name on the board, such as `D13`, `A0` or `LED`, with the chip's name for it.
    pub fn all(&self) -> Vec<(String, &'static str)> {
        let mut pins = Vec::new();
        for (letter, list) in [('D', self.digital), ('A', self.analog)] {
            for (number, pin) in list.split_whitespace().enumerate() {
                pins.push((format!("{letter}{number}"), pin));
            }
        }
        if let Some(pin) = self.led {
            pins.push(("LED".to_owned(), pin));
        }
        pins
    }
}
