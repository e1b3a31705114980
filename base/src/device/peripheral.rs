//! A chip's peripherals, and what more is known of its timers and serial ports.

use super::{Device, Register, table};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Peripheral {
    /// Microchip's name for it, such as `ADC`, `TC0`, `USART1` or `TCC0`.
    pub name: &'static str,
    base: u32,
    layout_at: u32,
    /// Whether the names of its registers start with its own, as in `TCC0_CTRLA`.
    prefixes_registers: bool,
}

impl Peripheral {
    pub(super) fn from_cell(cell: &'static str, prefixes_registers: bool) -> Option<Self> {
        let mut words = cell.split(' ');
        Some(Self {
            name: words.next()?,
            base: words.next()?.parse().ok()?,
            layout_at: words.next()?.parse().ok()?,
            prefixes_registers,
        })
    }

    fn layout(&self) -> impl Iterator<Item = &'static str> + use<> {
        table::line(table::LAYOUTS, self.layout_at).split('\t')
    }

    fn prefix(&self) -> String {
        if self.prefixes_registers { format!("{}_", self.name) } else { String::new() }
    }

    /// Its registers, in the order of their addresses. Another peripheral may share one.
    pub fn registers(&self) -> impl Iterator<Item = Register> + use<> {
        let prefix = self.prefix();
        let base = self.base;
        let offsets = self.layout().next().unwrap_or_default().split(' ');
        offsets.filter_map(move |offset| {
            Register::from_line(table::line(table::REGISTERS, offset.parse().ok()?), &prefix, base)
        })
    }

    /// One of its registers, by a name that may leave out which peripheral of its kind this is. So
    /// `UCSRA` finds the `UCSR1A` of `USART1`, and `CTRLA` finds the `TCC0_CTRLA` of `TCC0`.
    pub fn register(&self, name: &str) -> Option<Register> {
        let number = self.name.trim_start_matches(|letter: char| !letter.is_ascii_digit());
        let own_part = if self.prefixes_registers { self.prefix() } else { number.to_owned() };
        self.registers().find(|it| it.name == name || it.name.replacen(&own_part, "", 1) == name)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Timer {
    pub peripheral: Peripheral,
    /// The register that holds its clock select, and the bits of that field.
    pub clock_register: Register,
    pub clock_mask: u32,
    /// In the order of the clock select's values. It is empty if Microchip describes none.
    pub dividers: Vec<Divider>,
}

/// A value of a timer's clock select, and how many clock cycles then make one count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Divider {
    pub select: u32,
    pub divisor: u32,
}

impl Timer {
    pub(super) fn of(peripheral: Peripheral) -> Option<Self> {
        let mut cells = peripheral.layout().skip(1);
        let divider = |(select, divisor): (&str, u32)| {
            Some(Divider { select: select.parse().ok()?, divisor })
        };
        Some(Self {
            peripheral,
            clock_register: peripheral.register(cells.next()?)?,
            clock_mask: cells.next()?.parse().ok()?,
            dividers: table::pairs(cells.next()?).filter_map(divider).collect(),
        })
    }
}

/// A USART, with the numbers of its vectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SerialPort {
    pub peripheral: Peripheral,
    /// A byte has arrived.
    pub receive_vector: u32,
    /// There is room for another byte to send.
    pub empty_vector: u32,
    /// The last byte has been sent.
    pub sent_vector: u32,
}

impl SerialPort {
    pub(super) fn of(peripheral: Peripheral, device: &Device) -> Option<Self> {
        if !peripheral.name.starts_with("USART") {
            return None;
        }
        // A chip with one USART may number it in the names of its registers or of its vectors only.
        let vector = |events: [&str; 2]| {
            [peripheral.name, "USART", "USART0"].into_iter().find_map(|owner| {
                events.iter().find_map(|event| device.vector(&format!("{owner}_{event}")))
            })
        };
        Some(Self {
            peripheral,
            receive_vector: vector(["RX", "RXC"])?,
            empty_vector: vector(["UDRE", "DRE"])?,
            sent_vector: vector(["TX", "TXC"])?,
        })
    }
}
