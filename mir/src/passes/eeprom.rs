//! Turns EEPROM addresses into numbers, and accesses through them into calls, so that no back end
//! has to know of EEPROM.

use rustc_hash::FxHashMap;
use terminac_base::{BinaryOp, CompareOp};

use crate::kernel::Service;
use crate::*;

/// Whether the module has a global in EEPROM, or a pointer into it.
pub(super) fn is_needed(module: &Module) -> bool {
    let has_address =
        |body: &Body| body.values.values().any(|value| pointee(&module.types, value.ty).is_some());
    module.functions.values().any(|function| has_address(&function.body))
        || !data::eeprom(module).is_empty()
}

pub fn run(module: &mut Module) {
    let mut accessors = Accessors::default();
    for function in (0..module.functions.len()).map(id) {
        rewrite(&mut Builder::new(module), function, &mut accessors);
    }
    for global in module.globals.values_mut() {
        if let Storage::Eeprom(address) = global.storage {
            global.ty = TypeId::USIZE;
            global.storage = Storage::Inline;
            global.value = Tree::Leaf(Datum::Constant(Constant::plain(address.into())));
        }
    }
}

/// What a pointer into EEPROM points to.
fn pointee(types: &Types, ty: TypeId) -> Option<TypeId> {
    types
        .as_pointer(ty)
        .filter(|pointer| pointer.access.space == Space::Eeprom)
        .map(|pointer| pointer.to)
}

/// The type with each pointer into EEPROM replaced by `usize`.
fn numbered(types: &mut Types, ty: TypeId) -> TypeId {
    match types.as_pointer(ty) {
        Some(pointer) if pointer.access.space == Space::Eeprom => TypeId::USIZE,
        Some(Pointer { to, mutable, access }) => {
            let to = numbered(types, to);
            types.pointer(to, mutable, access)
        }
        None => ty,
    }
}

/// Gives a function's pointers into EEPROM the type `usize`. Returns, by value, what each of them
/// pointed to.
fn retype(module: &mut Module, function: FunctionId) -> Vec<Option<TypeId>> {
    let Module { functions, types, globals, .. } = module;
    let Function { params, result, body, .. } = &mut functions[function];
    for ty in params.iter_mut().chain(result) {
        *ty = numbered(types, *ty);
    }
    let pointees: Vec<Option<TypeId>> =
        body.values.values().map(|value| pointee(types, value.ty)).collect();
    for value in body.values.values_mut() {
        value.ty = numbered(types, value.ty);
        if let Def::Global(global) = value.def
            && let Storage::Eeprom(address) = globals[global].storage
        {
            value.def =
                Def::Constant(Constant { bits: address.into(), spelling: Spelling::Named(global) });
        }
    }
    pointees
}

fn rewrite(b: &mut Builder<'_>, function: FunctionId, accessors: &mut Accessors) {
    let pointees = retype(b.module, function);
    b.edit(function);
    let mut replacements = FxHashMap::default();
    b.rewrite(|b, inst| {
        let at = |address: Value| pointees[index(address)];
        let outcome = match (&inst.op, inst.result) {
            (&Op::Load(from), _) if let Some(ty) = at(from) => {
                let load = accessors.get(b.module, ty, Direction::Load);
                b.call(load, &[from])
            }
            (&Op::Store { to, value }, _) if let Some(ty) = at(to) => {
                let store = accessors.get(b.module, ty, Direction::Store);
                b.call(store, &[to, value])
            }
            (&Op::Part(base, part), _) if let Some(whole) = at(base) => {
                let offset =
                    b.usize(b.module.types.part(whole, part).map_or(0, |(_, offset)| offset));
                Some(b.binary(BinaryOp::Add, base, offset))
            }
            (&(Op::Element(base, position) | Op::Slice(base, position)), _)
                if let Some(array) = at(base) =>
            {
                let types = &b.module.types;
                let stride =
                    b.usize(types.as_array(array).map_or(1, |(element, _)| types.size(element)));
                let offset = b.binary(BinaryOp::Mul, position, stride);
                Some(b.binary(BinaryOp::Add, base, offset))
            }
            (&Op::Bitcast(from), Some(result)) if at(from).or(at(result)).is_some() => {
                Some(b.cast(from, b.body.ty(result)))
            }
            _ => return b.push(inst),
        };
        replacements.extend(inst.result.zip(outcome));
    });
    b.body.replace_uses(&replacements);
    b.finish();
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Direction {
    Load,
    Store,
}

/// The functions that load or store one scalar. Each is made when it is first needed.
#[derive(Default)]
struct Accessors {
    made: FxHashMap<(TypeId, Direction), FunctionId>,
    transfers: FxHashMap<Direction, FunctionId>,
}

impl Accessors {
    fn get(&mut self, module: &mut Module, ty: TypeId, direction: Direction) -> FunctionId {
        *self.made.entry((ty, direction)).or_insert_with(|| {
            let transfer = *self
                .transfers
                .entry(direction)
                .or_insert_with(|| declare_transfer(module, direction));
            match direction {
                Direction::Load => define_load(module, ty, transfer),
                Direction::Store => define_store(module, ty, transfer),
            }
        })
    }
}

/// Declares the kernel's function that moves bytes or, where there is no kernel, avr-libc's.
fn declare_transfer(module: &mut Module, direction: Direction) -> FunctionId {
    let (service, in_libc) = match direction {
        Direction::Load => (Service::EepromRead, "eeprom_read_block"),
        Direction::Store => (Service::EepromWrite, "eeprom_update_block"),
    };
    let mut function = service.declaration(&mut module.types);
    if module.capabilities.own_start_up {
        function.name = in_libc.into();
    }
    module.functions.alloc(function)
}

fn define_load(module: &mut Module, ty: TypeId, transfer: FunctionId) -> FunctionId {
    let name = format!("termina_eeprom_load_{}", module.type_text(ty));
    let function = Function::new(name, Linkage::Internal, vec![TypeId::USIZE], Some(ty));
    let function = module.functions.alloc(function);
    let mut b = Builder::new(module);
    let params = b.begin(function);
    b.name_all(&params, &["address"]);
    // Erased EEPROM reads as 0xFF, which no `bool` may hold, and MIR text may load one as it is.
    let stored = if ty == TypeId::BOOL { TypeId::U8 } else { ty };
    let bytes = b.slot(stored, Some("bytes".into()));
    let size = b.usize(b.module.types.size(ty));
    b.call(transfer, &[bytes, params[0], size]);
    let mut value = b.load(bytes);
    if ty == TypeId::BOOL {
        value = b.compare_with(CompareOp::Ne, value, 0);
    }
    b.terminate(Terminator::Return(Some(value)));
    b.finish();
    function
}

fn define_store(module: &mut Module, ty: TypeId, transfer: FunctionId) -> FunctionId {
    let name = format!("termina_eeprom_store_{}", module.type_text(ty));
    let function = Function::new(name, Linkage::Internal, vec![TypeId::USIZE, ty], None);
    let function = module.functions.alloc(function);
    let mut b = Builder::new(module);
    let params = b.begin(function);
    b.name_all(&params, &["address", "value"]);
    let bytes = b.slot(ty, Some("bytes".into()));
    let size = b.usize(b.module.types.size(ty));
    b.store(bytes, params[1]);
    b.call(transfer, &[bytes, params[0], size]);
    b.terminate(Terminator::Return(None));
    b.finish();
    function
}
