//! The chip tables against avr-libc's headers, for every device that it knows.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;

use terminac_base::Device;

use crate::support::rotation::for_each_seed;
use crate::support::*;

type Macros = BTreeMap<String, String>;

/// Where avr-libc 2.0 differs and the tables follow Microchip: the fact, and the devices.
const KNOWN_DIFFERENCES: [(&str, &str); 7] = [
    (
        "SIGNATURE",
        "atmega164a atmega164p atmega169a atmega325p atmega3250p atmega329pa atmega3290p \
         atmega645p atmega6450p atmega6490p attiny4 attiny5",
    ),
    ("SPM_PAGESIZE", "atmega32hvbrevb"),
    ("TWAMR.TWAM", "atmega48p atmega88p atmega168p atmega328 atmega328p atmega32hvbrevb"),
    ("EIFR.PCIF", "atmega169a"),
    ("MCUCR.BODS", "atmega645p"),
    ("PORTCR.PUDB", "attiny87"),
    ("UBRR1.UBRR1", "atmega324pa"),
];

fn is_known_difference(device: &str, fact: &str) -> bool {
    KNOWN_DIFFERENCES.iter().any(|(known, devices)| {
        fact.starts_with(known) && devices.split_whitespace().any(|name| name == device)
    })
}

/// The macros of `<avr/io.h>`, unless avr-gcc or avr-libc does not know the device.
fn macros(device: &Device) -> Option<Macros> {
    let folder = Folder::with("io.c", "#include <avr/io.h>\n");
    let ran = folder.run(&format!("avr-gcc -mmcu={} -dM -E io.c", device.name));
    if ran.status != Some(0) || !ran.out.contains("_VECTORS_SIZE") {
        return None;
    }
    let definition = |line: &str| {
        let (name, value) = line.strip_prefix("#define ")?.split_once(' ')?;
        Some((name.to_owned(), value.to_owned()))
    };
    Some(ran.out.lines().filter_map(definition).collect())
}

fn number(text: &str) -> Option<u32> {
    let text = text.trim_matches(['(', ')', ' ', 'U']);
    match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(digits) => u32::from_str_radix(digits, 16).ok(),
        None => text.parse().ok(),
    }
}

/// The data address in a definition such as `_SFR_IO8(0x05)`.
fn address(device: &Device, definition: &str) -> Option<u32> {
    let (kind, rest) = definition.strip_prefix("_SFR_")?.split_once('(')?;
    Some(number(rest)? + if kind.starts_with("IO") { device.first_port() } else { 0 })
}

/// The vectors for which Microchip's name is none of avr-libc's: avr-libc's, and Microchip's.
const OTHER_SPELLINGS: [(&str, &str); 3] =
    [("WATCHDOG", "WDT"), ("EE_READY", "EE_RDY"), ("OSC_XOSCF", "OSC_OSCF")];

/// Checks that each vector that avr-libc numbers has one of its names, and that no name of its has
/// another number.
fn check_vectors(device: &Device, macros: &Macros) {
    let mut theirs = BTreeSet::new();
    let mut matched = BTreeSet::new();
    for (name, value) in macros {
        let Some(vector) = name.strip_suffix("_vect_num") else { continue };
        let expected = number(value).unwrap();
        if vector == "NOT_USED" {
            continue;
        }
        if expected > 0 {
            theirs.insert(expected);
        }
        let spelling = OTHER_SPELLINGS.iter().find(|(theirs, _)| *theirs == vector);
        if let Some(own) = device.vector(vector).or_else(|| device.vector(spelling?.1)) {
            assert_eq!(own, expected, "{}: {vector}", device.name);
            matched.insert(own);
        }
    }
    assert!(!theirs.is_empty(), "{}", device.name);
    assert_eq!(matched, theirs, "{}", device.name);
}

/// What the table and the header both have, by name, and whether they agree on it.
fn compare(device: &Device, macros: &Macros) -> Vec<(String, bool)> {
    let mut compared = Vec::new();
    let mut check = |name: &str, own: u32, theirs: Option<u32>| {
        if let Some(theirs) = theirs {
            compared.push((name.to_owned(), own == theirs));
        }
    };
    let defined = |name: &str| number(macros.get(name)?);
    if device.flash_page_bytes > 0 {
        check("SPM_PAGESIZE", device.flash_page_bytes, defined("SPM_PAGESIZE"));
    }
    for (at, byte) in device.signature.into_iter().enumerate() {
        check("SIGNATURE", byte.into(), defined(&format!("SIGNATURE_{at}")));
    }
    for register in device.registers() {
        let theirs = macros.get(&register.name).and_then(|text| address(device, text));
        check(&register.name, register.address, theirs);
        for (name, position) in register.bits() {
            // avr-libc numbers the bits of a wide register within their bytes, or within the whole.
            let theirs = defined(&name).map(|theirs| theirs % 8);
            check(&format!("{}.{name}", register.name), position % 8, theirs);
        }
    }
    compared
}

#[test]
fn the_tables_agree_with_avr_libc() {
    let devices: Vec<Device> = Device::all().collect();
    let results = Mutex::new(Vec::new());
    for_each_seed(0..devices.len() as u64, |at| {
        let device = &devices[at as usize];
        let Some(macros) = macros(device) else { return };
        check_vectors(device, &macros);
        results.lock().unwrap().push((device.name, compare(device, &macros)));
    });
    let results = results.into_inner().unwrap();
    assert!(results.len() >= 220);
    let mut differences = BTreeSet::new();
    for (device, compared) in results {
        assert!(compared.len() > 50, "{device}");
        for (fact, agrees) in compared {
            if !agrees && !is_known_difference(device, &fact) {
                differences.insert(format!("{device} {fact}"));
            }
        }
    }
    assert!(differences.is_empty(), "{differences:#?}");
}
