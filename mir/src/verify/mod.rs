//! Checks every invariant of MIR. A module that passes is safe to give to any pass or back end.

mod data;
mod functions;
mod instructions;
mod memory;

use terminac_base::Scalar;

use crate::*;

/// A broken invariant, in the function or global with this name.
#[derive(Debug)]
pub struct Violation {
    pub item: Name,
    pub message: String,
}

pub(crate) const NO_FLASH: &str = "this target has no address space for flash";

/// The type of a function's address, and of a number that can be taken for a pointer.
const WORD: TypeId = TypeId::of(Scalar::U16);

type Checked<T = ()> = Result<T, String>;

fn require(holds: bool, message: &str) -> Checked {
    if holds { Ok(()) } else { Err(message.to_owned()) }
}

/// In a debug build, stops the compiler if a pass has broken an invariant.
pub fn after_pass(module: &Module, pass: &str) {
    if cfg!(debug_assertions)
        && let Err(Violation { item, message }) = verify(module)
    {
        panic!("invalid MIR after {pass}, in `{item}`: {message}");
    }
}

pub fn verify(module: &Module) -> Result<(), Violation> {
    let violation = |item: &Name, message| Violation { item: item.clone(), message };
    for global in module.globals.values() {
        data::check_global(module, global).map_err(|message| violation(&global.name, message))?;
    }
    for function in module.functions.values() {
        let verifier = Verifier { module, function, body: &function.body, types: &module.types };
        verifier.function().map_err(|message| violation(&function.name, message))?;
    }
    if !module.capabilities.recursion {
        let calls = module.calls_from(module.functions.iter().map(|(id, _)| id));
        if let Some(&(caller, _)) = calls.back_edges.first() {
            let caller = &module.functions[id(caller)].name;
            return Err(violation(caller, "the function is recursive".to_owned()));
        }
    }
    Ok(())
}

/// Checks one function.
struct Verifier<'v> {
    module: &'v Module,
    function: &'v Function,
    body: &'v Body,
    types: &'v Types,
}

/// What each kind of operand has to be.
impl Verifier<'_> {
    fn scalar(&self, value: Value) -> Checked<Scalar> {
        self.body.ty(value).scalar().ok_or_else(|| "expected a scalar".to_owned())
    }

    fn pointer(&self, value: Value) -> Checked<Pointer> {
        let pointer = self.types.as_pointer(self.body.ty(value));
        let pointer = pointer.filter(|pointer| pointer.to != TypeId::VOID);
        let pointer = pointer.ok_or("expected a pointer to something")?;
        match pointer.access.space {
            Space::Ram => {}
            Space::Eeprom => require(pointer.access.volatile, "EEPROM is volatile")?,
            Space::Flash => require(self.module.target.capabilities().flash_space, NO_FLASH)?,
        }
        Ok(pointer)
    }

    /// The type that can be written through a pointer.
    fn writable(&self, value: Value) -> Checked<TypeId> {
        let pointer = self.pointer(value)?;
        let is_writable = pointer.mutable && pointer.access.space != Space::Flash;
        require(is_writable, "this memory is read-only")?;
        Ok(pointer.to)
    }

    /// The aggregate behind a pointer to plain memory.
    fn whole(&self, value: Value) -> Checked<TypeId> {
        let pointer = self.pointer(value)?;
        require(
            self.types.is_aggregate(pointer.to) && pointer.access == Access::PLAIN,
            "expected an aggregate in plain memory",
        )?;
        Ok(pointer.to)
    }

    /// Checks a value that stands where a `ty` is due. An aggregate is given by its address.
    fn supplies(&self, value: Value, ty: TypeId) -> Checked {
        let suits = if self.types.is_aggregate(ty) {
            self.whole(value)? == ty
        } else {
            self.types.coerces(self.body.ty(value), ty)
        };
        require(suits, "an operand has the wrong type")
    }

    /// Whether this is a pointer of which no analysis assumes anything.
    fn is_raw(&self, ty: TypeId) -> bool {
        self.types
            .as_pointer(ty)
            .is_some_and(|pointer| pointer.access == Access::shared(pointer.access.space))
    }
}
