//! Turns EEPROM addresses into numbers, and accesses through them into calls. No back end sees EEPROM.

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

fn rewrite(b: &mut Builder<'_>, function: FunctionId, accessors: &mut Accessors) {
    let Module { functions, types, globals, .. } = &mut *b.module;
    let Function { params, result, body, .. } = &mut functions[function];
    params.iter_mut().chain(result).for_each(|ty| *ty = numbered(types, *ty));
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
    b.edit(function);
    let mut replacements = FxHashMap::default();
    b.rewrite(|b, inst| {
        let at = |address: Value| pointees[index(address)];
        let outcome = match (&inst.op, inst.result) {
            (&Op::Load(from), _) if let Some(ty) = at(from) => {
                let load = accessors.get(b.module, ty, false);
                b.call(load, &[from])
            }
            (&Op::Store { to, value }, _) if let Some(ty) = at(to) => {
                let store = accessors.get(b.module, ty, true);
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

/// The functions that load or store one scalar.
#[derive(Default)]
struct Accessors {
    made: FxHashMap<(TypeId, bool), FunctionId>,
    transfers: [Option<FunctionId>; 2],
}

impl Accessors {
    /// The kernel's function that moves bytes or, where there is no kernel, avr-libc's.
    fn transfer(&mut self, module: &mut Module, writes: bool) -> FunctionId {
        *self.transfers[usize::from(writes)].get_or_insert_with(|| {
            let service = if writes { Service::EepromWrite } else { Service::EepromRead };
            let mut function = service.declaration(&mut module.types);
            if module.capabilities.own_start_up {
                function.name =
                    if writes { "eeprom_update_block" } else { "eeprom_read_block" }.into();
            }
            module.functions.alloc(function)
        })
    }

    fn get(&mut self, module: &mut Module, ty: TypeId, writes: bool) -> FunctionId {
        if let Some(&known) = self.made.get(&(ty, writes)) {
            return known;
        }
        let transfer = self.transfer(module, writes);
        let (verb, params, result) = if writes {
            ("store", vec![TypeId::USIZE, ty], None)
        } else {
            ("load", vec![TypeId::USIZE], Some(ty))
        };
        let name = format!("termina_eeprom_{verb}_{}", module.type_text(ty));
        let accessor =
            module.functions.alloc(Function::new(name, Linkage::Internal, params, result));
        let mut b = Builder::new(module);
        let params = b.begin(accessor);
        b.body.names.extend(params.iter().copied().zip(["address".into(), "value".into()]));
        // Erased EEPROM reads as 0xFF, which no `bool` may hold, and MIR text may load one as it is.
        let is_flag = ty == TypeId::BOOL && !writes;
        let (bytes, size) = (
            b.slot(if is_flag { TypeId::U8 } else { ty }, Some("bytes".into())),
            b.usize(b.module.types.size(ty)),
        );
        params.get(1).into_iter().for_each(|&value| b.store(bytes, value));
        b.call(transfer, &[bytes, params[0], size]);
        let loaded = result.map(|_| b.load(bytes));
        let loaded = loaded
            .map(|value| if is_flag { b.compare_with(CompareOp::Ne, value, 0) } else { value });
        b.terminate(Terminator::Return(loaded));
        b.finish();
        self.made.insert((ty, writes), accessor);
        accessor
    }
}
