//! A chip's registers, and their bits.

use super::table;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Register {
    pub name: String,
    /// The address of its lowest byte in the data space.
    pub address: u32,
    pub bytes: u32,
    /// Microchip's few words on what it is for. It may be empty.
    pub caption: &'static str,
    fields: &'static str,
}

/// One bit of a register, or several that make a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    pub name: &'static str,
    /// Its bits in the register, which need not be next to each other.
    pub mask: u32,
    /// The number that the data sheet gives its lowest bit. That is 2 for the `WGM1` of `TCCR1B`,
    /// as bits 0 and 1 of that value are in `TCCR1A`.
    pub first_bit: u32,
    pub caption: &'static str,
}

impl Register {
    /// Reads a line of the table, for a peripheral with this prefix and base address.
    pub(super) fn from_line(line: &'static str, prefix: &str, base: u32) -> Option<Self> {
        let (own, fields) = line.split_once('\t').unwrap_or((line, ""));
        let (name, offset, bytes, caption) = table::entry(own)?;
        Some(Self { name: [prefix, name].concat(), address: base + offset, bytes, caption, fields })
    }

    /// The fields, from the lowest bit up. A register that is one number, or a port, may have none.
    pub fn fields(&self) -> impl Iterator<Item = Field> + use<> {
        let entries = self.fields.split('\t').filter_map(table::entry);
        entries.map(|(name, mask, first_bit, caption)| Field { name, mask, first_bit, caption })
    }

    pub fn field(&self, name: &str) -> Option<Field> {
        self.fields().find(|field| field.name == name)
    }

    /// The name and the position of each bit of the fields.
    pub fn bits(&self) -> impl Iterator<Item = (String, u32)> + use<> {
        self.fields().flat_map(Field::bits)
    }

    /// The position of a bit, such as `OCIE0A` or `WGM01`.
    pub fn bit(&self, name: &str) -> Option<u32> {
        self.bits().find(|(own, _)| own == name).map(|(_, position)| position)
    }
}

impl Field {
    /// The name and the position of each bit. Those of a wider field are numbered, so `CS0` has
    /// `CS00`, `CS01` and `CS02`.
    pub fn bits(self) -> Vec<(String, u32)> {
        if self.mask.is_power_of_two() && self.first_bit == 0 {
            return vec![(self.name.to_owned(), self.mask.trailing_zeros())];
        }
        let positions = (0..u32::BITS).filter(|position| self.mask >> position & 1 == 1);
        let names = (self.first_bit..).map(|number| format!("{}{number}", self.name));
        names.zip(positions).collect()
    }
}
