//! A header and a source file for each source module.

use std::collections::BTreeSet;

use terminac_base::Position;
use terminac_mir::*;

use super::context::{Context, Feature, Needs};
use super::files::{
    banner, functions_in_order, guarded, is_defined, is_scalar_constant, spaced, uses_runtime,
};
use super::items::Convention;

/// The stem of the files for what belongs to no module.
const SUPPORT: &str = "termina_program";

/// One source module's share of the output. The last part has what belongs to no module.
#[derive(Default)]
struct Part {
    stem: String,
    header: String,
    header_needs: Needs,
    source: String,
    source_needs: Needs,
}

/// Which part each thing belongs to.
struct Homes<'h> {
    module: &'h Module,
    records: rustc_hash::FxHashMap<TypeId, usize>,
}

impl Homes<'_> {
    fn at(&self, position: Position) -> usize {
        self.module.locate(position).map_or(self.module.files.len(), |(file, _)| file)
    }

    /// A record of no module, such as `Option<Point>`, goes with the latest record inside it.
    fn place_records(&mut self) {
        let types = &self.module.types;
        for (ty, record) in types.records() {
            let innermost = |mut ty: TypeId| loop {
                match types[ty] {
                    Type::Array { element: inner, .. }
                    | Type::Pointer(Pointer { to: inner, .. }) => ty = inner,
                    _ => return ty,
                }
            };
            let payloads =
                types.variants(ty).unwrap_or_default().iter().flat_map(|(_, payload)| payload);
            let latest = payloads
                .map(|&ty| innermost(ty))
                .filter(|ty| {
                    self.records.get(ty).is_some_and(|&home| home < self.module.files.len())
                })
                .max();
            let home = latest
                .filter(|_| record.position == Position(0))
                .map_or(self.at(record.position), |inner| self.records[&inner]);
            self.records.insert(ty, home);
        }
    }

    fn needed_by(&self, needs: &Needs) -> BTreeSet<usize> {
        let globals =
            needs.globals.iter().map(|&global| self.at(self.module.globals[global].position));
        let functions = needs
            .functions
            .iter()
            .map(|&function| self.at(self.module.functions[function].position));
        needs.records.iter().map(|ty| self.records[ty]).chain(globals).chain(functions).collect()
    }
}

/// A header and a source file for each module, as names and contents.
pub fn per_module(module: &Module) -> Vec<(String, String)> {
    let functions = functions_in_order(module);
    let mut context = Context::new(module, &functions);
    let mut homes = Homes { module, records: Default::default() };
    homes.place_records();
    let support = module.files.len();
    let mut parts: Vec<Part> =
        file_stems(module).into_iter().map(|stem| Part { stem, ..Part::default() }).collect();

    let home_of = |function: FunctionId| homes.at(module.functions[function].position);
    // A task's loop always has its private symbol, by which its stack is measured.
    let is_visible =
        |function: &Function| function.is_exported() || function.purpose == Purpose::Task;
    let mut shared: BTreeSet<FunctionId> = functions
        .iter()
        .copied()
        .filter(|&function| is_visible(&module.functions[function]))
        .collect();
    // A library offers its tables to C, but the data of an application are its own.
    let is_application = module.find(kernel::entry::START).is_some();
    for &caller in &functions {
        shared.extend(
            module.functions[caller]
                .body
                .callees()
                .filter(|&callee| home_of(callee) != home_of(caller)),
        );
    }
    let mut write = |context: &mut Context<'_>,
                     home: usize,
                     in_header: bool,
                     text: &mut dyn FnMut(&mut Context<'_>) -> String| {
        let Part { header, header_needs, source, source_needs, .. } = &mut parts[home];
        let (out, needs) = if in_header { (header, header_needs) } else { (source, source_needs) };
        std::mem::swap(&mut context.needs, needs);
        *out += &text(context);
        std::mem::swap(&mut context.needs, needs);
    };
    // Bodies come first in time, because they show which typedefs and helpers are needed.
    let mut bodies = vec![String::new(); support + 1];
    for &function in functions.iter().filter(|&&function| is_defined(module, function)) {
        let (home, is_static) = (home_of(function), !shared.contains(&function));
        write(&mut context, home, false, &mut |context| {
            bodies[home] += &context.function_definition(
                function,
                (home < support).then_some(home),
                is_static,
                is_static,
            );
            String::new()
        });
    }
    write(&mut context, support, true, &mut |context| {
        context.helper_definitions() + &context.scalar_typedefs() + &context.imports(&functions)
    });
    for (ty, record) in module.types.records().filter(|(_, record)| !record.external) {
        write(&mut context, homes.records[&ty], true, &mut |context| {
            context.record_definition(ty, record) + &context.unaligned_typedef(ty)
        });
    }
    let live = BTreeSet::from_iter(module.live_globals(&functions));
    for (id, global) in module.globals.iter() {
        let home = homes.at(global.position);
        if is_scalar_constant(global) {
            write(&mut context, home, true, &mut |context| context.global_definition(id, true));
        } else if live.contains(&id) {
            write(&mut context, home, true, &mut |context| {
                format!("extern {};\n", context.global_declaration(id, is_application))
            });
            write(&mut context, home, false, &mut |context| context.global_definition(id, false));
        }
    }
    (0..=support).for_each(|home| write(&mut context, home, true, &mut |_| "\n".to_owned()));
    for &function in functions
        .iter()
        .filter(|&function| shared.contains(function) && is_defined(module, *function))
    {
        write(
            &mut context,
            home_of(function),
            true,
            &mut |context| match module.functions[function].is_exported() {
                true => context.prototype(function, Convention::ByValue),
                false => context.private_prototype(function),
            },
        );
    }
    for (part, body) in parts.iter_mut().zip(bodies) {
        part.source = spaced(std::mem::take(&mut part.source)) + &body;
    }
    assemble(&mut context, &homes, &parts, uses_runtime(module, &functions))
}

/// A file name for each part, distinct even where letter case is ignored.
fn file_stems(module: &Module) -> Vec<String> {
    let mut taken = BTreeSet::from(["termina".to_owned()]);
    let stem = |file: &File| {
        let plain: String = file
            .module
            .chars()
            .map(|c| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '_' })
            .collect();
        let mut stem = if plain.starts_with("termina_") || plain.is_empty() {
            format!("module_{plain}")
        } else {
            plain
        };
        while !taken.insert(stem.clone()) {
            stem.push('_');
        }
        stem
    };
    module.files.iter().map(stem).chain([SUPPORT.to_owned()]).collect()
}

fn assemble(
    context: &mut Context<'_>,
    homes: &Homes<'_>,
    parts: &[Part],
    runtime: bool,
) -> Vec<(String, String)> {
    let (module, support) = (context.module, parts.len() - 1);
    let mut all = Needs::default();
    for needs in parts.iter().flat_map(|part| [&part.header_needs, &part.source_needs]) {
        all.features.extend(&needs.features);
        all.size_bits = all.size_bits.max(needs.size_bits);
    }
    let traps = all.features.contains(&Feature::Traps);
    let includes = |homes: BTreeSet<usize>| {
        homes
            .into_iter()
            .map(|home| format!("#include \"{}.h\"\n", parts[home].stem))
            .collect::<String>()
    };
    let mut files = Vec::new();
    for (home, part) in parts.iter().enumerate() {
        let file = (home < support).then_some(home);
        let mut needed = homes.needed_by(&part.header_needs);
        needed.retain(|&other| other != home && other != support);
        let opening = match file {
            Some(_) => includes([support].into()) + &includes(needed.clone()) + "\n",
            None => context.opening(runtime, traps) + &context.assumptions(&all),
        };
        let header = opening + &spaced(part.header.trim_start().to_owned());
        files.push((
            format!("{}.h", part.stem),
            banner(module, file) + &guarded(&part.stem, &header.replace("\n\n\n", "\n\n")),
        ));

        let mut more = homes.needed_by(&part.source_needs);
        more.retain(|other| ![home, support].contains(other) && !needed.contains(other));
        let mut source = banner(module, file) + &includes([home].into()) + &includes(more) + "\n";
        if let Some(file) =
            file.filter(|_| part.source_needs.features.contains(&Feature::Positions))
        {
            source += &context.position_macro(file);
        }
        source += &part.source;
        if home == support && traps {
            source += &context.default_handler(
                &parts.iter().flat_map(|part| [&*part.header, &part.source]).collect::<String>(),
            );
        }
        files.push((format!("{}.c", part.stem), source.trim_end().to_owned() + "\n"));
    }
    files
}
