//! A header and a source file for each source module.
//!
//! Each item has a *home*, which is the index of the source file that it comes from. The home after
//! the last file has the items that belong to no file, such as the helpers.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use terminac_base::Position;
use terminac_mir::*;

use super::context::{Context, Feature, Needs};
use super::files::{
    banner, functions_in_order, guarded, is_defined, is_scalar_constant, uses_runtime,
};
use super::functions::{Convention, Placement};
use super::text::spaced;

/// The stem of the files for what belongs to no module.
const SUPPORT: &str = "termina_program";

/// A header and a source file for each module, as names and contents.
pub fn per_module(module: &Module) -> Vec<(String, String)> {
    let functions = functions_in_order(module);
    let homes = Homes::new(module);
    let mut output = Output {
        context: Context::new(module, &functions),
        shared: shared_functions(&homes, &functions),
        homes,
        functions: &functions,
        pairs: file_stems(module).into_iter().map(Pair::new).collect(),
    };
    // The bodies are made first, because they show which typedefs and helpers are needed.
    let bodies = output.function_bodies();
    output.add_helpers();
    output.add_records();
    output.add_globals();
    output.add_prototypes();
    for (pair, body) in output.pairs.iter_mut().zip(bodies) {
        pair.source.text = spaced(std::mem::take(&mut pair.source.text)) + &body;
    }
    output.into_files()
}

/// The items of one file, and what they need to have declared.
#[derive(Default)]
struct Contents {
    text: String,
    needs: Needs,
}

impl Contents {
    /// Runs `make`, and records what its C needs as a need of this file.
    fn charge<'c>(
        &mut self,
        context: &mut Context<'c>,
        make: impl FnOnce(&mut Context<'c>) -> String,
    ) -> String {
        std::mem::swap(&mut context.needs, &mut self.needs);
        let text = make(context);
        std::mem::swap(&mut context.needs, &mut self.needs);
        text
    }

    /// Adds the C that `make` returns to this file.
    fn add<'c>(
        &mut self,
        context: &mut Context<'c>,
        make: impl FnOnce(&mut Context<'c>) -> String,
    ) {
        let text = self.charge(context, make);
        self.text += &text;
    }
}

/// The two files of one home.
struct Pair {
    stem: String,
    header: Contents,
    source: Contents,
}

impl Pair {
    fn new(stem: String) -> Self {
        Self { stem, header: Contents::default(), source: Contents::default() }
    }
}

/// Finds the home of each item.
struct Homes<'m> {
    module: &'m Module,
    records: FxHashMap<TypeId, usize>,
}

impl<'m> Homes<'m> {
    fn new(module: &'m Module) -> Self {
        let mut homes = Self { module, records: FxHashMap::default() };
        for (ty, record) in module.types.records() {
            let home = if record.position == Position(0) {
                homes.of_made_up_record(ty)
            } else {
                homes.at(record.position)
            };
            homes.records.insert(ty, home);
        }
        homes
    }

    /// The home of what belongs to no source file.
    fn support(&self) -> usize {
        self.module.files.len()
    }

    /// The source file of a home, unless it is the support's.
    fn file(&self, home: usize) -> Option<usize> {
        if home == self.support() { None } else { Some(home) }
    }

    fn at(&self, position: Position) -> usize {
        self.module.locate(position).map_or(self.support(), |(file, _)| file)
    }

    fn of_function(&self, function: FunctionId) -> usize {
        self.at(self.module.functions[function].position)
    }

    /// A record of no module, such as `Option<Point>`, goes with the latest record inside it.
    fn of_made_up_record(&self, ty: TypeId) -> usize {
        let types = &self.module.types;
        let variants = types.variants(ty).unwrap_or_default();
        let latest = variants
            .iter()
            .flat_map(|(_, payload)| payload)
            .map(|&member| innermost(types, member))
            .filter(|inner| self.records.get(inner).is_some_and(|&home| home != self.support()))
            .max();
        latest.map_or(self.support(), |inner| self.records[&inner])
    }

    /// The source files whose headers a file in `home` needs, besides that of `home` itself.
    fn needed_by(&self, needs: &Needs, home: usize) -> BTreeSet<usize> {
        let mut homes = BTreeSet::new();
        homes.extend(needs.records.iter().map(|ty| self.records[ty]));
        homes.extend(needs.globals.iter().map(|&id| self.at(self.module.globals[id].position)));
        homes.extend(needs.functions.iter().map(|&id| self.of_function(id)));
        homes.remove(&home);
        homes.remove(&self.support());
        homes
    }
}

/// The type that is left when all arrays and pointers are taken away.
fn innermost(types: &Types, ty: TypeId) -> TypeId {
    match types[ty] {
        Type::Array { element, .. } => innermost(types, element),
        Type::Pointer(pointer) => innermost(types, pointer.to),
        _ => ty,
    }
}

/// The functions that cannot be `static`.
fn shared_functions(homes: &Homes<'_>, functions: &[FunctionId]) -> BTreeSet<FunctionId> {
    let mut shared = BTreeSet::new();
    for &id in functions {
        let function = &homes.module.functions[id];
        // A task's loop always has its private symbol, by which its stack is measured.
        if function.is_exported() || function.purpose == Purpose::Task {
            shared.insert(id);
        }
        for callee in function.body.callees() {
            if homes.of_function(callee) != homes.of_function(id) {
                shared.insert(callee);
            }
        }
    }
    shared
}

/// A file name for each home, distinct even where letter case is ignored.
fn file_stems(module: &Module) -> Vec<String> {
    let plain = |c: char| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '_' };
    let mut taken = BTreeSet::from(["termina".to_owned()]);
    let mut stems = Vec::new();
    for file in &module.files {
        let mut stem: String = file.module.chars().map(plain).collect();
        // The names of the runtime's files start with `termina_`.
        if stem.starts_with("termina_") || stem.is_empty() {
            stem = format!("module_{stem}");
        }
        while !taken.insert(stem.clone()) {
            stem.push('_');
        }
        stems.push(stem);
    }
    stems.push(SUPPORT.to_owned());
    stems
}

struct Output<'m> {
    context: Context<'m>,
    homes: Homes<'m>,
    functions: &'m [FunctionId],
    shared: BTreeSet<FunctionId>,
    /// The files of each home.
    pairs: Vec<Pair>,
}

impl Output<'_> {
    /// The definitions of each home's functions.
    fn function_bodies(&mut self) -> Vec<String> {
        let mut bodies = vec![String::new(); self.pairs.len()];
        for &function in self.functions {
            if !is_defined(self.context.module, function) {
                continue;
            }
            let home = self.homes.of_function(function);
            let is_shared = self.shared.contains(&function);
            let placement = if is_shared { Placement::InHeader } else { Placement::Static };
            bodies[home] += &self.pairs[home].source.charge(&mut self.context, |context| {
                context.function_definition(function, self.homes.file(home), placement)
            });
        }
        bodies
    }

    fn add_helpers(&mut self) {
        let module = self.context.module;
        let mut undeclared = self.functions.to_vec();
        undeclared.retain(|&id| !module.functions[id].is_declared_in_source());
        let header = &mut self.pairs[self.homes.support()].header;
        header.add(&mut self.context, Context::helper_definitions);
        header.add(&mut self.context, Context::unaligned_scalar_typedefs);
        header.add(&mut self.context, |context| context.imports(&undeclared));
    }

    fn add_records(&mut self) {
        for (ty, record) in self.context.module.types.records() {
            if !record.external {
                self.pairs[self.homes.records[&ty]].header.add(&mut self.context, |context| {
                    context.record_definition(ty, record) + &context.unaligned_typedef(ty)
                });
            }
        }
    }

    fn add_globals(&mut self) {
        let module = self.context.module;
        // A library offers its tables to C, but the data of an application are its own.
        let is_private = module.find(kernel::entry::START).is_some();
        let live = BTreeSet::from_iter(module.live_globals(self.functions));
        for (id, global) in module.globals.iter() {
            let Pair { header, source, .. } = &mut self.pairs[self.homes.at(global.position)];
            if is_scalar_constant(global) {
                header.add(&mut self.context, |context| context.global_definition(id, true));
            } else if live.contains(&id) {
                header.add(&mut self.context, |context| {
                    format!("extern {};\n", context.global_declaration(id, is_private))
                });
                source.add(&mut self.context, |context| context.global_definition(id, false));
            }
        }
    }

    fn add_prototypes(&mut self) {
        let module = self.context.module;
        for pair in &mut self.pairs {
            pair.header.text.push('\n');
        }
        for &id in self.functions {
            let is_extern = module.functions[id].is_declared_in_source();
            let is_shared = self.shared.contains(&id) && is_defined(module, id);
            if !is_extern && !is_shared {
                continue;
            }
            let header = &mut self.pairs[self.homes.of_function(id)].header;
            if is_extern || module.functions[id].is_exported() {
                header.add(&mut self.context, |context| context.prototype(id, Convention::ByValue));
            } else {
                header.add(&mut self.context, |context| context.private_prototype(id));
            }
        }
    }

    fn into_files(mut self) -> Vec<(String, String)> {
        let all = self.assumed_anywhere();
        let mut files = Vec::new();
        for home in 0..self.pairs.len() {
            let stem = self.pairs[home].stem.clone();
            files.push((format!("{stem}.h"), self.header_file(home, &all)));
            files.push((format!("{stem}.c"), self.source_file(home, &all)));
        }
        files
    }

    /// The features of all the files together. The support's header provides for them, since every
    /// file includes it.
    fn assumed_anywhere(&self) -> Needs {
        let mut all = Needs::default();
        for pair in &self.pairs {
            for needs in [&pair.header.needs, &pair.source.needs] {
                all.features.extend(&needs.features);
                all.size_bits = all.size_bits.max(needs.size_bits);
            }
        }
        all
    }

    fn include(&self, home: usize) -> String {
        format!("#include \"{}.h\"\n", self.pairs[home].stem)
    }

    fn header_file(&self, home: usize, all: &Needs) -> String {
        let module = self.context.module;
        let Pair { stem, header, .. } = &self.pairs[home];
        let mut text = String::new();
        if home == self.homes.support() {
            let uses_runtime = uses_runtime(module, self.functions);
            text += &self.context.opening(uses_runtime, all.has(Feature::Traps));
            text += &self.context.assumptions(all);
        } else {
            text += &self.include(self.homes.support());
            for other in self.homes.needed_by(&header.needs, home) {
                text += &self.include(other);
            }
            text.push('\n');
        }
        text += &spaced(header.text.trim_start().to_owned());
        banner(module, self.homes.file(home)) + &guarded(stem, &text.replace("\n\n\n", "\n\n"))
    }

    fn source_file(&mut self, home: usize, all: &Needs) -> String {
        let Pair { header, source, .. } = &self.pairs[home];
        let file = self.homes.file(home);
        let mut text = banner(self.context.module, file) + &self.include(home);
        let included = self.homes.needed_by(&header.needs, home);
        for &other in self.homes.needed_by(&source.needs, home).difference(&included) {
            text += &self.include(other);
        }
        text.push('\n');
        if let Some(file) = file
            && source.needs.has(Feature::Positions)
        {
            text += &self.context.position_macro(file);
        }
        text += &source.text;
        if home == self.homes.support() && all.has(Feature::Traps) {
            let code: String = self
                .pairs
                .iter()
                .flat_map(|pair| [&*pair.header.text, &pair.source.text])
                .collect();
            text += &self.context.default_handler(&code);
        }
        text.trim_end().to_owned() + "\n"
    }
}
