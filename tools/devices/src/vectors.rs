//! The names of a chip's interrupt vectors.

use crate::xml::{Chip, children, named, number, text};

pub struct Vectors {
    /// The true names, by number. A vector that serves two modes of a peripheral has two.
    pub named: Vec<(String, u32)>,
    /// Other names that programs may use, each different from all the rest.
    pub aliases: Vec<(String, u32)>,
}

/// No hardware raises a reserved vector.
fn is_reserved(name: &str) -> bool {
    name == "NOT_USED" || name.to_uppercase().starts_with("RESERVED")
}

fn true_names(chip: &Chip<'_>) -> Vec<(String, u32)> {
    let mut found = Vec::new();
    for entry in chip.all("interrupts").flat_map(|list| list.children()) {
        if entry.has_tag_name("interrupt") {
            let mut name = text(entry, "name").to_owned();
            if chip.names_by_peripheral() {
                name = format!("{}_{name}", text(entry, "module-instance"));
            }
            found.push((name, number(entry, "index")));
        } else if entry.has_tag_name("interrupt-group") {
            let group = named(chip.all("interrupt-group"), text(entry, "name-in-module"));
            for member in children(group.expect("each group is defined"), "interrupt") {
                let name = format!("{}_{}", text(entry, "module-instance"), text(member, "name"));
                found.push((name, number(entry, "index") + number(member, "index")));
            }
        }
    }
    found.retain(|(name, number)| *number > 0 && !is_reserved(name));
    found.sort_by_key(|&(_, number)| number);
    found
}

/// The names that terminac 0.1.0 gave: a vector's without its peripheral, and `INT` with its number
/// for the first of a group. Where several vectors had one name, it meant the lowest. A few
/// reserved vectors had names too.
fn short_names(chip: &Chip<'_>) -> Vec<(String, u32)> {
    let mut found = Vec::new();
    let entries = chip.all("interrupts").flat_map(|list| list.children());
    for entry in entries.filter(|entry| entry.is_element()) {
        let number = number(entry, "index");
        let name = entry.attribute("name").map_or(format!("INT{number}"), str::to_owned);
        if number > 0 && !name.starts_with("Reserved") {
            found.push((name, number));
        }
    }
    found.sort_by_key(|&(_, number)| number);
    found
}

pub fn read(chip: &Chip<'_>) -> Vectors {
    let named = true_names(chip);
    let mut aliases: Vec<(String, u32)> = Vec::new();
    for (name, number) in short_names(chip) {
        if !named.iter().chain(&aliases).any(|(taken, _)| taken.eq_ignore_ascii_case(&name)) {
            aliases.push((name, number));
        }
    }
    Vectors { named, aliases }
}
