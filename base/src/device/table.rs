//! The generated tables, whose forms `base/data/README.md` gives. One refers to a line of another
//! by its offset in bytes, so no table but the list of devices is ever searched.

const DEVICES: &str = include_str!("../../data/devices.tsv");
pub static VECTORS: &str = include_str!("../../data/vectors.tsv");
pub static PERIPHERALS: &str = include_str!("../../data/peripherals.tsv");
pub static LAYOUTS: &str = include_str!("../../data/layouts.tsv");
pub static REGISTERS: &str = include_str!("../../data/registers.tsv");

pub fn device_rows() -> impl Iterator<Item = &'static str> {
    DEVICES.lines().skip(1)
}

pub fn name_of(row: &'static str) -> &'static str {
    row.split_once('\t').map_or(row, |(name, _)| name)
}

/// The line of a table that starts at an offset.
pub fn line(table: &'static str, offset: u32) -> &'static str {
    table[offset as usize..].lines().next().unwrap_or_default()
}

/// Reads a list such as `INT0=1 INT1=2`.
pub fn pairs(list: &'static str) -> impl Iterator<Item = (&'static str, u32)> {
    list.split(' ').filter_map(|pair| {
        let (key, value) = pair.split_once('=')?;
        Some((key, value.parse().ok()?))
    })
}

/// Reads a register or a field, each of which is a name, two numbers and a caption.
pub fn entry(cell: &'static str) -> Option<(&'static str, u32, u32, &'static str)> {
    let mut words = cell.splitn(4, ' ');
    Some((words.next()?, words.next()?.parse().ok()?, words.next()?.parse().ok()?, words.next()?))
}
