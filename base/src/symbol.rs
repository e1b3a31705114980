//! Interned identifiers.

use rustc_hash::FxBuildHasher;
use string_interner::{DefaultBackend, StringInterner};

pub type Symbol = string_interner::DefaultSymbol;

/// The dense index of a symbol, for tables keyed by name.
pub fn symbol_index(symbol: Symbol) -> usize {
    string_interner::Symbol::to_usize(symbol)
}

#[derive(Debug)]
pub struct Interner(StringInterner<DefaultBackend, FxBuildHasher>);

impl Default for Interner {
    fn default() -> Self {
        Self(StringInterner::new())
    }
}

impl Interner {
    pub fn intern(&mut self, text: &str) -> Symbol {
        self.0.get_or_intern(text)
    }

    pub fn get(&self, text: &str) -> Option<Symbol> {
        self.0.get(text)
    }

    pub fn text(&self, symbol: Symbol) -> &str {
        self.0.resolve(symbol).expect("a symbol is used with the interner that made it")
    }

    pub fn iter(&self) -> impl Iterator<Item = (Symbol, &str)> {
        self.0.iter()
    }
}
