//! What goes with an output that terminac does not link itself.

use std::path::Path;

use terminac_backends::names;
use terminac_mir::{Linkage, Module, Purpose};

use super::folder::{self, Contents};
use super::library::is_standard_name;
use super::plan::Plan;
use super::{Externs, Passing, Symbols, declarations, headers, is_needed};
use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::toolchain;

/// The headers for hand-written C, if the program has any use for them.
pub fn headers(input: &Input, module: &Module) -> Option<Contents> {
    let program = input.program()?;
    let has_c = declarations(program).next().is_some() || !input.c_files.sources.is_empty();
    if has_c { Some(folder::contents(headers::all(input, program, module))) } else { None }
}

pub fn advice_on_headers(folder: &Path) -> String {
    let headers = folder.join(headers::MODULES);
    format!("the headers for the C of the extern functions are in `{}`", headers.display())
}

pub fn advice_on_linking(folder: Option<&Path>) -> String {
    let Some(folder) = folder else {
        return "the extern functions need more files, which are written only beside an output \
                file"
            .to_owned();
    };
    format!(
        "for the extern functions, run `make` in `{}`, and link the `{}` that it makes",
        folder.display(),
        folder::OBJECT
    )
}

/// MIR that was read as text keeps its imports, for the user to supply.
fn externs_of<'e>(input: &'e Input, module: &Module) -> Result<Option<Externs<'e>>> {
    if input.program().is_none() || !is_needed(input, module) {
        return Ok(None);
    }
    Externs::of(input, module)
}

/// The object to merge with the module's. If the manifest lists no C, the user's own link supplies
/// the functions, and most of them then need no such object.
pub fn object(input: &Input, module: &mut Module) -> Result<Option<Vec<u8>>> {
    let Some(mut externs) = externs_of(input, module)? else { return Ok(None) };
    let has_own_c = externs.has_own_c();
    if !has_own_c {
        externs.call_plainly(module);
    }
    if externs.is_empty() {
        return Ok(None);
    }
    let plan = Plan { is_linked_by_user: true, ..Plan::default() };
    let object = externs.build(plan, has_own_c)?.object;
    keep_exports_from_c(input, module, &object)?;
    Ok(Some(object))
}

/// The folder from which the user makes the object of the module's C, if it needs one.
pub fn folder(input: &Input, module: &mut Module) -> Result<Option<Contents>> {
    let Some(mut externs) = externs_of(input, module)? else { return Ok(None) };
    let has_compiler = toolchain::of(&input.target).compiler().is_ok();
    let mut plan = Plan { is_linked_by_user: true, ..Plan::default() };
    if !has_compiler || !externs.has_own_c() {
        plan.plain = externs.call_plainly(module);
    }
    if externs.is_empty() {
        return Ok(None);
    }
    if has_compiler {
        plan = externs.build(plan, false)?.plan;
    }
    externs.folder(&plan).map(Some)
}

/// The folder that an application's own Makefile builds, and the object that it will make there.
pub fn for_makefile(input: &Input, module: &mut Module) -> Result<Option<(Contents, Vec<u8>)>> {
    let Some(externs) = Externs::of(input, module)? else { return Ok(None) };
    let built = externs.build(Plan::default(), true)?;
    keep_exports_from_c(input, module, &built.object)?;
    Ok(Some((externs.folder(&built.plan)?, built.object)))
}

/// An export would take the place of the library's function that the C means. An application has no
/// need of that export.
fn keep_exports_from_c(input: &Input, module: &mut Module, c_object: &[u8]) -> Result {
    let needed = Symbols::of(c_object).unwrap_or_default().undefined;
    let symbols = names::Symbols::new(module).functions;
    for (id, function) in module.functions.iter_mut() {
        let is_export =
            function.linkage == Linkage::Export && function.purpose == Purpose::Ordinary;
        if !is_export || !needed.contains(&*symbols[id]) {
            continue;
        }
        if !input.is_application() {
            return Err(Failure::program(format!(
                "the C calls the library's `{}`, which the program's function of that name would \
                 replace: rename it, or leave it out with `--export`",
                function.name
            )));
        }
        function.linkage = Linkage::Internal;
    }
    Ok(())
}

impl Externs<'_> {
    /// For an output that the user links, this lets the module call by their own names the
    /// functions that need no shim. Returns those names.
    fn call_plainly(&mut self, module: &mut Module) -> Vec<String> {
        let has_wide_int = module.target.pointer_bits() >= 32;
        let mut names = Vec::new();
        self.calls.retain(|call| {
            // The library may declare a function with other types, which only its header gives.
            let has_only_scalars = call.params.iter().all(|it| it.passing == Passing::Value);
            let suits_library = has_wide_int && has_only_scalars;
            let is_plain = call.is_straight
                && !call.name.starts_with("termina_")
                && (suits_library || !is_standard_name(&call.name));
            if is_plain {
                module.functions[call.import].name = call.name.as_str().into();
                names.push(call.name.clone());
            }
            !is_plain
        });
        names
    }

    /// Whether there is neither a shim to write nor any C of the user's.
    fn is_empty(&self) -> bool {
        self.calls.is_empty() && !self.has_own_c()
    }
}
