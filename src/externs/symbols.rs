//! What an object file defines and needs.

use std::collections::BTreeSet;

use object::{Object, ObjectKind, ObjectSymbol, SymbolKind};

/// The global symbols of an object.
#[derive(Default)]
pub struct Symbols {
    /// What it defines that is not data.
    pub functions: BTreeSet<String>,
    /// What it defines in such a way that no other object may.
    pub exclusive: BTreeSet<String>,
    pub undefined: BTreeSet<String>,
}

impl Symbols {
    /// Gives `None` for anything but a relocatable ELF object.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let file = object::File::parse(bytes).ok()?;
        if file.kind() != ObjectKind::Relocatable {
            return None;
        }
        let mut symbols = Self::default();
        for symbol in file.symbols().filter(|symbol| symbol.is_global()) {
            let name = symbol.name().ok()?.to_owned();
            if symbol.is_undefined() {
                symbols.undefined.insert(name);
                continue;
            }
            if !symbol.is_weak() && !symbol.is_common() {
                symbols.exclusive.insert(name.clone());
            }
            if !matches!(symbol.kind(), SymbolKind::Data | SymbolKind::Tls) {
                symbols.functions.insert(name);
            }
        }
        Some(symbols)
    }
}
