//! What the kernel's AVR port needs of a chip, looked up in the chip's tables.

pub mod restart;

use terminac_base::Device;
use terminac_base::device::{Divider, Register};

use crate::settings::DEFAULT_TICK_MICROSECONDS;
use crate::{Settings, console_baud};

/// A longer tick is several periods of the timer. This is `TERMINA_LONGEST_POLL_MICROSECONDS`.
const LONGEST_PERIOD_MICROSECONDS: u32 = 10_000;
/// The kernel needs most of this many cycles to take a tick and start the task that it wakes.
const FEWEST_CYCLES_PER_TICK: u64 = 1000;
/// The tick's interrupt takes up to about this many cycles for each event that it sends to a task.
const CYCLES_PER_EVENT: u64 = 550;
/// The most whole counts that a period of an 8-bit timer can have, with room for a fraction on top.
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

    /// The finest divider with which a period fits the timer. The next is at most eight times as
    /// fine, so a period has over 30 counts, and its 256ths make it exact to one part in 10,000.
    fn fitting_divider(&self, clock_hz: u32, microseconds: u32) -> Option<Divider> {
        let periods = microseconds.div_ceil(LONGEST_PERIOD_MICROSECONDS);
        let periods_per_second = u64::from(1_000_000 / microseconds * periods);
        let fits = |it: &Divider| {
            u64::from(clock_hz) <= u64::from(it.divisor * MOST_COUNTS) * periods_per_second
        };
        self.dividers.iter().copied().filter(fits).min_by_key(|divider| divider.divisor)
    }

    /// If no divider fits, this is the coarsest, and the port refuses to compile for a program that
    /// needs the tick.
    fn divider(&self, clock_hz: u32, microseconds: u32) -> Option<Divider> {
        let coarsest = || self.dividers.iter().copied().max_by_key(|divider| divider.divisor);
        self.fitting_divider(clock_hz, microseconds).or_else(coarsest)
    }
}

/// The fewest cycles in a tick with which none is lost. The timer remembers one tick, so the
/// interrupt may last until the second. The default tick is accepted for any program.
fn cycles_needed(microseconds: u32, events: usize) -> u64 {
    if microseconds >= DEFAULT_TICK_MICROSECONDS {
        return FEWEST_CYCLES_PER_TICK;
    }
    FEWEST_CYCLES_PER_TICK.max((FEWEST_CYCLES_PER_TICK + CYCLES_PER_EVENT * events as u64) / 2)
}

/// Says why a chip cannot keep time with a tick of this length, which divides a second. One tick
/// sends at most `events` events to tasks.
pub fn check_tick(
    device: &Device,
    clock_hz: u32,
    microseconds: u32,
    events: usize,
) -> Result<(), String> {
    let cycles = |tick: u32| u64::from(clock_hz) * u64::from(tick) / 1_000_000;
    let is_long_enough = |tick: u32| cycles(tick) >= cycles_needed(tick, events);
    if !is_long_enough(microseconds) {
        let mut longer = (microseconds..1_000_000).filter(|tick| 1_000_000 % tick == 0);
        let shortest = longer.find(|&tick| is_long_enough(tick)).unwrap_or(1_000_000);
        let needed = cycles_needed(microseconds, events);
        let mut message = format!(
            "a tick of {microseconds} microseconds is only {} cycles at {clock_hz} Hz, and the \
             kernel needs {needed}",
            cycles(microseconds)
        );
        if needed > FEWEST_CYCLES_PER_TICK {
            message += &format!(" to wake tasks for {events} emitters");
        }
        return Err(format!("{message}: set `microseconds-per-tick` to {shortest} or more"));
    }
    if Tick::of(device).and_then(|tick| tick.fitting_divider(clock_hz, microseconds)).is_none() {
        return Err(format!(
            "timer 0 of the {} cannot make a tick of {microseconds} microseconds from a clock of \
             {clock_hz} Hz: choose a shorter `microseconds-per-tick`",
            device.name
        ));
    }
    Ok(())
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

/// The macros that fit the port to a chip, its clock and the tick, each with its value.
pub fn macros(
    device: &Device,
    clock_hz: u32,
    tick_microseconds: u32,
) -> Vec<(&'static str, String)> {
    let mut macros = vec![
        (Settings::CLOCK_MACRO, format!("{clock_hz}UL")),
        ("TERMINA_BAUD", format!("{}UL", console_baud(clock_hz))),
    ];
    if let Some(tick) = Tick::of(device)
        && let Some(divider) = tick.divider(clock_hz, tick_microseconds)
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
