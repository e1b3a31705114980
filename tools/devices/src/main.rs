//! Writes `base/data/devices.tsv` from the Microchip device descriptions in the `avr-mcu` crate.
//!
//! Reading those descriptions takes seconds, so the compiler carries only this table:
//!
//! ```text
//! cargo run --release --manifest-path tools/devices/Cargo.toml
//! ```

use avr_mcu::{Architecture, Interrupt, Mcu, MemorySegment};

fn segment<'a>(mcu: &'a Mcu, kind: &str) -> Option<&'a MemorySegment> {
    let mut segments = mcu.device.address_spaces.iter().flat_map(|space| &space.segments);
    segments.find(|segment| segment.ty == kind && !segment.name.starts_with("XRAM"))
}

fn space_size(mcu: &Mcu, id: &str) -> Option<u32> {
    mcu.device.address_spaces.iter().find(|space| space.id == id).map(|space| space.size)
}

fn row(mcu: &Mcu) -> Option<String> {
    // No compiler knows the few devices whose core family is unknown.
    if mcu.architecture == Architecture::Unknown {
        return None;
    }
    let ram = segment(mcu, "ram")?;
    let usable = |vector: &&Interrupt| vector.index > 0 && !vector.name.starts_with("Reserved");
    let mut interrupts: Vec<_> = mcu.device.interrupts.iter().filter(usable).collect();
    interrupts.sort_by_key(|vector| vector.index);
    let vectors: Vec<String> =
        interrupts.iter().map(|vector| format!("{}={}", vector.name, vector.index)).collect();
    Some(format!(
        "{}\t{}\t{}\t{}\t{}\t{}\t{}\t{}",
        mcu.device.name.to_lowercase(),
        format!("{:?}", mcu.architecture).to_lowercase(),
        space_size(mcu, "prog")?,
        ram.start_address,
        ram.size,
        segment(mcu, "eeprom").map_or(0, |eeprom| eeprom.size),
        mcu.registers()
            .find(|register| register.name == "PORTB")
            .map_or(0, |register| register.offset),
        vectors.join(" ")
    ))
}

fn main() -> std::io::Result<()> {
    let mut rows: Vec<String> = avr_mcu::microcontrollers().iter().filter_map(row).collect();
    rows.sort();
    rows.dedup_by_key(|row| row.split('\t').next().map(str::to_owned));
    let table = format!(
        "name\tarchitecture\tflash\tram_start\tram\teeprom\tport_b\tvectors\n{}\n",
        rows.join("\n")
    );
    std::fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/../../base/data/devices.tsv"), table)
}
