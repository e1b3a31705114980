//! What all the functions of a module share: its names, and a record of what its code needs.

use std::collections::{BTreeMap, BTreeSet};

use la_arena::ArenaMap;
use rustc_hash::{FxHashMap, FxHashSet};
use terminac_mir::analysis::Effects;
use terminac_mir::*;

use super::ast::Expr;
use super::doubles::Doubles;
use super::helpers::Helper;
use crate::names::{Namer, Symbols, identifier};

pub struct Context<'c> {
    pub module: &'c Module,
    pub symbols: Symbols,
    pub doubles: Doubles<'c>,
    pub effects: ArenaMap<FunctionId, Effects>,
    records: FxHashMap<TypeId, RecordNames>,
    /// For each name that the compiler wanted for itself, the name that it got.
    made_up: FxHashMap<Name, Name>,
    pub helpers: BTreeMap<Helper, Name>,
    /// The types that are reached through unaligned pointers, and the typedef for each.
    pub unaligned: BTreeMap<TypeId, Name>,
    /// What the code written so far relies on. Where there are several files, each has its own.
    pub needs: Needs,
    /// The names of all locals, fields and variants, which a made-up name must avoid.
    locals: FxHashSet<Name>,
}

struct RecordNames {
    typedef: Name,
    /// For a struct, each field. For an enum, the union member that holds each variant's payload.
    members: Vec<Name>,
    /// For an enum, the constant of each variant.
    tags: Vec<Name>,
}

/// What has to be declared before some code.
#[derive(Default)]
pub struct Needs {
    pub records: BTreeSet<TypeId>,
    pub globals: BTreeSet<GlobalId>,
    pub functions: BTreeSet<FunctionId>,
    pub features: BTreeSet<Feature>,
    /// The least width of `size_t` at which the code is right.
    pub size_bits: u32,
}

impl Needs {
    pub fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }
}

/// Something in the code that calls for a declaration, an assertion or a pragma in its file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Feature {
    Traps,
    /// The code uses the macro that turns a line into a trap's position.
    Positions,
    Memcpy,
    Memset,
    FlashCopy,
    Floats,
    Doubles,
    DoublesAsBits,
    SignedShift,
    /// The source has a comparison whose outcome a C compiler can see, and would warn of.
    PlainComparison,
    /// The source compares a value whose bits were flipped, which gcc would warn of.
    ComparedComplement,
}

impl<'c> Context<'c> {
    pub fn new(module: &'c Module, functions: &[FunctionId]) -> Self {
        let mut symbols = Symbols::new(module);
        let records = name_records(&module.types, &mut symbols.namer);
        Self {
            module,
            symbols,
            doubles: Doubles::new(module),
            effects: analysis::function_effects(module, functions),
            records,
            made_up: FxHashMap::default(),
            helpers: BTreeMap::new(),
            unaligned: BTreeMap::new(),
            needs: Needs::default(),
            locals: local_names(module, functions),
        }
    }

    /// A file-scope name of the compiler's own, clear of every name in the program.
    pub fn made_up(&mut self, wanted: &str) -> Name {
        if let Some(known) = self.made_up.get(wanted) {
            return known.clone();
        }
        let mut name = wanted.to_owned();
        while self.locals.contains(name.as_str()) {
            name.push('_');
        }
        let name = self.symbols.namer.claim(&name);
        self.made_up.insert(wanted.into(), name.clone());
        name
    }

    /// Whether anything in the program is called this, in any scope.
    pub fn has_name(&self, name: &str) -> bool {
        self.locals.contains(name) || self.symbols.namer.is_taken(name)
    }

    pub fn need(&mut self, feature: Feature) {
        self.needs.features.insert(feature);
    }

    pub fn need_size_bits(&mut self, bits: u32) {
        self.needs.size_bits = self.needs.size_bits.max(bits);
    }

    pub fn record_name(&mut self, ty: TypeId) -> Name {
        self.needs.records.insert(ty);
        self.records[&ty].typedef.clone()
    }

    pub fn tag_name(&mut self, ty: TypeId, variant: usize) -> Name {
        self.needs.records.insert(ty);
        self.records[&ty].tags[variant].clone()
    }

    /// The member for the field or the variant at index `at`.
    pub fn member_name(&self, ty: TypeId, at: usize) -> Name {
        self.records[&ty].members[at].clone()
    }

    pub fn function_name(&mut self, id: FunctionId) -> Name {
        self.needs.functions.insert(id);
        self.symbols.functions[id].clone()
    }

    pub fn global(&mut self, id: GlobalId) -> Expr {
        self.needs.globals.insert(id);
        Expr::Atom(self.symbols.globals[id].clone())
    }
}

fn name_records(types: &Types, namer: &mut Namer) -> FxHashMap<TypeId, RecordNames> {
    let mut records = FxHashMap::default();
    for (ty, record) in types.records() {
        // The runtime's header defines an external record, so it keeps its name.
        let typedef = if record.external && record.name.is_ascii() {
            record.name.clone()
        } else {
            namer.claim(&record.name)
        };
        let mut tags = Vec::new();
        for (variant, _) in types.variants(ty).unwrap_or_default() {
            tags.push(namer.claim(&format!("{}_{variant}", record.name)));
        }
        records.insert(ty, RecordNames { typedef, members: member_names(record), tags });
    }
    records
}

/// Two names may have one spelling in C, as `año` and `a_uf1_o` do. The name that had to be changed
/// then gains underscores until it is free.
fn member_names(record: &Record) -> Vec<Name> {
    let spellings: Vec<(&Name, Name)> = match &record.shape {
        Shape::Struct { fields, .. } => {
            fields.iter().map(|(name, _)| (name, identifier(name))).collect()
        }
        Shape::Enum { variants } => {
            variants.iter().map(|(name, _)| (name, variant_member(name))).collect()
        }
    };
    let mut taken = FxHashSet::default();
    for (name, member) in &spellings {
        if member == *name {
            taken.insert(member.clone());
        }
    }
    let mut members = Vec::new();
    for (name, mut member) in spellings {
        if member != *name {
            while !taken.insert(member.clone()) {
                member = format!("{member}_").into();
            }
        }
        members.push(member);
    }
    members
}

/// An enum has a member called `tag` already, so no variant's may be.
fn variant_member(name: &str) -> Name {
    if name.trim_end_matches('_') == "tag" { format!("{name}_").into() } else { identifier(name) }
}

fn local_names(module: &Module, functions: &[FunctionId]) -> FxHashSet<Name> {
    let mut names = FxHashSet::default();
    for &function in functions {
        names.extend(module.functions[function].body.names.values().cloned());
    }
    for (_, record) in module.types.records() {
        match &record.shape {
            Shape::Struct { fields, .. } => {
                names.extend(fields.iter().map(|(name, _)| name.clone()));
            }
            Shape::Enum { variants } => {
                names.extend(variants.iter().map(|(name, _)| name.clone()));
            }
        }
    }
    names
}
