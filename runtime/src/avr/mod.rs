//! What the kernel's AVR port needs of a chip, looked up in the chip's tables.

pub mod restart;

use terminac_base::Device;
use terminac_base::device::{Divider, Register};

use crate::{Settings, console_baud};

/// This is `TERMINA_TICKS_PER_SECOND`. The port does not compile with a divider that is unfit for
/// it.
const TICKS_PER_SECOND: u32 = 100;
/// The most whole counts that a tick of an 8-bit timer can have, with room for a fraction on top.
const MOST_COUNTS: u32 = 255;

/// The port would suit these, but avr-libc 2.0 does not know them, so it cannot be tested on them.
const UNTESTED: [&str; 1] = ["atmega328pb"];

/// Timer 0, if it is of the ATmega328P's design: it can count up to a compare value, start again,
/// and interrupt as it does.
pub struct Tick {
    pub vector: u32,
    dividers: Vec<Divider>,
}

impl Tick {
    pub fn of(device: &Device) -> Option<Self> {
        let timer = device.timers().find(|timer| timer.peripheral.name == "TC0")?;
        let register = |name| timer.peripheral.register(name);
        register("TCCR0A")?.bit("WGM01")?;
        register("TIMSK")?.bit("OCIE0A")?;
        if register("OCR0A")?.bytes != 1 || timer.clock_register.name != "TCCR0B" {
            return None;
        }
        let names = ["TIMER0_COMPA", "TIM0_COMPA", "TIMER0_COMP_A"];
        let vector = names.into_iter().find_map(|name| device.vector(name))?;
        Some(Self { vector, dividers: timer.dividers })
    }

    /// The finest divider with which a tick fits the timer. If none does, this is the coarsest, and
    /// the port refuses to compile for a program that needs the tick.
    fn divider(&self, clock_hz: u32) -> Option<Divider> {
        let dividers = || self.dividers.iter().copied();
        let fits = |it: &Divider| clock_hz <= it.divisor * MOST_COUNTS * TICKS_PER_SECOND;
        let finest = dividers().filter(fits).min_by_key(|divider| divider.divisor);
        finest.or_else(|| dividers().max_by_key(|divider| divider.divisor))
    }
}

/// The addresses of the first USART's registers, if it is of the classic design.
pub struct Console {
    pub receive_vector: u32,
    data: u32,
    status: u32,
    control: u32,
    baud_low: u32,
    baud_high: u32,
}

impl Console {
    pub fn of(device: &Device) -> Option<Self> {
        let port = device.serial_ports().next()?;
        let address = |name| port.peripheral.register(name).map(|register| register.address);
        // The two bytes of the rate are one register where they lie side by side.
        let (baud_low, baud_high) = match address("UBRR") {
            Some(low) => (low, low + 1),
            None => (address("UBRRL")?, address("UBRRH")?),
        };
        Some(Self {
            receive_vector: port.receive_vector,
            data: address("UDR")?,
            status: address("UCSRA")?,
            control: address("UCSRB")?,
            baud_low,
            baud_high,
        })
    }
}

/// Whether the watchdog is unlocked by a bit of its own register. Newer chips use a key instead.
fn has_classic_watchdog(device: &Device) -> bool {
    let unlocks = |control: Register| control.bit("WDCE").or(control.bit("WDTOE")).is_some();
    ["WDTCSR", "WDTCR"].into_iter().filter_map(|name| device.register(name)).any(unlocks)
}

/// Whether the AVR port runs on a device. It needs a classic core with `movw`, an EEPROM, and the
/// timer 0 and the watchdog of the ATmega328P's generation.
pub fn has_port(device: &Device) -> bool {
    device.family().is_enhanced
        && !device.is_xmega()
        && !UNTESTED.contains(&device.name)
        && Tick::of(device).is_some_and(|tick| !tick.dividers.is_empty())
        && has_classic_watchdog(device)
        && ["MCUSR", "EECR", "EEDR"].into_iter().all(|name| device.register(name).is_some())
}

/// Whether a device has a USART that the port can print through.
pub fn has_console(device: &Device) -> bool {
    Console::of(device).is_some()
}

/// The macros that fit the port to a chip and its clock, each with its value.
pub fn macros(device: &Device, clock_hz: u32) -> Vec<(&'static str, String)> {
    let mut macros = vec![
        (Settings::CLOCK_MACRO, format!("{clock_hz}UL")),
        ("TERMINA_BAUD", format!("{}UL", console_baud(clock_hz))),
    ];
    if let Some(tick) = Tick::of(device)
        && let Some(divider) = tick.divider(clock_hz)
    {
        macros.extend([
            ("TERMINA_TICK_DIVISOR", format!("{}UL", divider.divisor)),
            ("TERMINA_TICK_CLOCK_SELECT", divider.select.to_string()),
            ("TERMINA_TICK_VECTOR", format!("__vector_{}", tick.vector)),
        ]);
    }
    if let Some(console) = Console::of(device) {
        macros.extend([
            ("TERMINA_CONSOLE_DATA", format!("{:#04X}", console.data)),
            ("TERMINA_CONSOLE_STATUS", format!("{:#04X}", console.status)),
            ("TERMINA_CONSOLE_CONTROL", format!("{:#04X}", console.control)),
            ("TERMINA_CONSOLE_BAUD_LOW", format!("{:#04X}", console.baud_low)),
            ("TERMINA_CONSOLE_BAUD_HIGH", format!("{:#04X}", console.baud_high)),
            ("TERMINA_CONSOLE_VECTOR", format!("__vector_{}", console.receive_vector)),
        ]);
    }
    macros
}
