//! Writes the chip tables in `base/data` from Microchip's device descriptions, which the `avr-mcu`
//! crate carries. `base/data/README.md` gives the form of each table.
//!
//! ```text
//! cargo run --release --manifest-path tools/devices/Cargo.toml
//! ```

mod dividers;
mod peripherals;
mod tables;
mod vectors;
mod xml;

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use avr_mcu::Architecture;

use tables::Tables;
use xml::Chip;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const TOOL_FOLDER: &str = env!("CARGO_MANIFEST_DIR");

/// Asks Cargo where the descriptions are. The crate's own model of them leaves out too much.
fn packs_folder() -> Result<PathBuf> {
    let mut cargo = Command::new(env!("CARGO"));
    let output =
        cargo.args(["metadata", "--format-version=1"]).current_dir(TOOL_FOLDER).output()?;
    let metadata: serde_json::Value = serde_json::from_slice(&output.stdout)?;
    let packages = metadata["packages"].as_array().ok_or("Cargo lists no packages")?;
    let package = packages.iter().find(|package| package["name"] == "avr-mcu");
    let manifest = package.and_then(|package| package["manifest_path"].as_str());
    Ok(Path::new(manifest.ok_or("Cargo does not list `avr-mcu`")?).with_file_name("packs"))
}

/// The name of each device with the path of its description, in the order of the names.
fn descriptions() -> Result<Vec<(String, PathBuf)>> {
    let mut found = Vec::new();
    for pack in packs_folder()?.read_dir()? {
        let pack = pack?.path();
        if !pack.is_dir() {
            continue;
        }
        for file in pack.read_dir()? {
            let file = file?;
            if let Some(name) = file.file_name().to_string_lossy().strip_suffix(".atdf") {
                found.push((name.to_lowercase(), file.path()));
            }
        }
    }
    found.sort();
    Ok(found)
}

fn main() -> Result<()> {
    let mut tables = Tables::default();
    for (name, path) in descriptions()? {
        // The descriptions do not give avr-gcc's family, but the crate does.
        let family = avr_mcu::microcontroller(&name).architecture;
        // No compiler knows a device of an unknown family, and those of `avr1` have no RAM.
        if matches!(family, Architecture::Unknown | Architecture::Avr1) {
            continue;
        }
        let text = fs::read_to_string(path)?;
        let document = roxmltree::Document::parse(&text)?;
        let family = format!("{family:?}").to_lowercase();
        tables.add(&Chip { name, family, root: document.root_element() });
    }
    Ok(tables.write(&Path::new(TOOL_FOLDER).join("../../base/data"))?)
}
