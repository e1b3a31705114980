//! The hand-written C of a program, from its headers to one object that is ready to link.
//!
//! The program imports each `extern` function under a prefixed name. Where both sides lay out all
//! its values alike, that name is given to the C function itself. Otherwise it names one of the
//! `shims`, which use `conversions`. `object` joins these with the user's sources and libraries and
//! hides every other symbol, so C and the program cannot take each other's names. `folder` writes
//! the same steps as a Makefile, and `handover` chooses what a user who links gets.

mod conversions;
pub mod folder;
pub mod handover;
mod headers;
mod library;
mod object;
mod plan;
mod shims;
mod spelling;
mod symbols;

use std::path::Path;

use terminac_backends::names;
use terminac_hir::{self as hir, FunctionKind, Program};
use terminac_mir::{self as mir, Module, kernel};

use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::toolchain::Files;
use conversions::{Conversions, Ty};
pub use object::merge;
pub use plan::OWN_PREFIX;
use plan::Plan;
pub use spelling::identifier;
pub use symbols::Symbols;

/// The room that C gets on each stack of the host, which is what it gets in a process of its own.
const HOST_STACK_BYTES: u64 = 8 << 20;

/// The C that one module needs.
struct Externs<'e> {
    input: &'e Input,
    program: &'e Program,
    types: mir::Types,
    /// The headers for hand-written C.
    headers: Files,
    calls: Vec<Call<'e>>,
    has_kernel: bool,
}

/// An extern function that the module calls.
struct Call<'c> {
    declaration: &'c hir::Function,
    import: mir::FunctionId,
    /// Its name in C.
    name: String,
    /// The symbol that the program imports.
    symbol: String,
    params: Vec<Param>,
    result: Option<Ty>,
    /// Whether the C function can be the import itself.
    is_straight: bool,
}

struct Param {
    /// For a reference, this is the type that it refers to.
    ty: Ty,
    passing: Passing,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Passing {
    Value,
    Shared,
    Mutable,
}

fn live_imports(module: &Module) -> Vec<mir::FunctionId> {
    if module.functions.values().all(|function| function.extern_name().is_none()) {
        return Vec::new();
    }
    let mut imports = module.live_functions();
    imports.retain(|&id| module.functions[id].extern_name().is_some());
    imports
}

fn read(path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path).map_err(|error| Failure::file("read", path, &error))
}

fn has_kernel(module: &Module) -> bool {
    module.find(kernel::entry::START).is_some()
}

/// Whether the module has to be linked with C. An application gets its C even if it calls none,
/// since that may handle an interrupt.
pub fn is_needed(input: &Input, module: &Module) -> bool {
    let may_handle_interrupts =
        has_kernel(module) && input.test.is_none() && !input.c_files.sources.is_empty();
    may_handle_interrupts || !live_imports(module).is_empty()
}

/// The object of the module's C, if it needs any. The module is as lowering left it.
pub fn object(input: &Input, module: &Module) -> Result<Option<Vec<u8>>> {
    let Some(externs) = Externs::of(input, module)? else { return Ok(None) };
    Ok(Some(externs.build(Plan::default(), true)?.object))
}

/// What to add to each stack on the host, for the module's C.
pub fn host_stack_bytes(module: &Module) -> u64 {
    if live_imports(module).is_empty() { 0 } else { HOST_STACK_BYTES }
}

impl<'e> Externs<'e> {
    /// Gives `None` if the module needs no C.
    fn of(input: &'e Input, module: &Module) -> Result<Option<Self>> {
        if !is_needed(input, module) {
            return Ok(None);
        }
        let Some(program) = input.program() else {
            return Err(Failure::usage(
                "MIR does not say how to call its extern functions: build from the source, or use \
                 `--emit obj`",
            ));
        };
        let mut externs = Self {
            input,
            program,
            types: module.types.clone(),
            headers: headers::all(input, program, module),
            calls: Vec::new(),
            has_kernel: has_kernel(module),
        };
        let imports = live_imports(module);
        let symbols = names::Symbols::new(module).functions;
        let mut conversions = externs.conversions();
        let mut calls = Vec::new();
        for declaration in declarations(program) {
            let name = Some(program.name(declaration.origin.name));
            if let Some(&id) =
                imports.iter().find(|&&id| module.functions[id].extern_name() == name)
            {
                let mut call = Call::new(program, declaration, module, id, &symbols[id]);
                call.is_straight = call.passes_straight(&mut conversions);
                calls.push(call);
            }
        }
        externs.calls = calls;
        Ok(Some(externs))
    }

    fn conversions(&self) -> Conversions<'_> {
        Conversions::new(self.program, &self.types, self.input.target.capabilities().doubles)
    }

    fn has_own_c(&self) -> bool {
        !self.input.c_files.sources.is_empty() || !self.input.c_files.libraries.is_empty()
    }
}

/// Every extern function of a program.
pub fn declarations(program: &Program) -> impl Iterator<Item = &hir::Function> {
    program.functions.values().filter(|it| matches!(it.kind, FunctionKind::Extern { .. }))
}

impl<'c> Call<'c> {
    fn new(
        program: &Program,
        declaration: &'c hir::Function,
        module: &Module,
        import: mir::FunctionId,
        symbol: &str,
    ) -> Self {
        let function = &module.functions[import];
        let pointee = |ty| module.types.as_pointer(ty).map_or(ty, |pointer| pointer.to);
        // An aggregate result has become a first parameter.
        let (first, lowered) =
            function.params.split_at(function.params.len() - declaration.params.len());
        let result = first.first().copied().map(pointee).or(function.result);
        let mut params = Vec::new();
        for (&param, &lowered) in declaration.params.iter().zip(lowered) {
            let declared = program.locals[param].ty;
            let (source, passing) = match program.types[declared] {
                hir::Type::Ref { mutable: true, to } => (to, Passing::Mutable),
                hir::Type::Ref { mutable: false, to } => (to, Passing::Shared),
                _ => (declared, Passing::Value),
            };
            params.push(Param { ty: Ty { source, lowered: pointee(lowered) }, passing });
        }
        Self {
            declaration,
            import,
            name: identifier(program.name(declaration.origin.name)),
            symbol: symbol.to_owned(),
            params,
            result: result.map(|lowered| Ty { source: declaration.result, lowered }),
            is_straight: false,
        }
    }

    fn passes_straight(&self, conversions: &mut Conversions<'_>) -> bool {
        let values = self.params.iter().map(|param| (param.ty, param.passing));
        values.chain(self.result.map(|ty| (ty, Passing::Value))).all(|(ty, passing)| {
            (passing != Passing::Value || ty.source.scalar().is_some()) && !conversions.differs(ty)
        })
    }

    fn diverges(&self) -> bool {
        matches!(self.declaration.kind, FunctionKind::Extern { noreturn: true, .. })
    }
}
