//! Memory, as the range analysis sees it: one cell for each scalar part of each aggregate type.
//!
//! A cell stands for that part of every object of the type, so copying whole objects changes no
//! cell. A cell is open, and may hold anything, if it can be written other than by name.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::kernel::Service;
use crate::*;

/// An aggregate type and one of its parts. The cell for the elements of an array has no part.
pub type Cell = (TypeId, Option<Part>);

/// Which cells of a module are open.
#[derive(Default)]
pub struct Cells {
    open_cells: FxHashSet<Cell>,
    open_types: FxHashSet<TypeId>,
    /// A slice makes arrays of two lengths share elements, so sliced arrays share one cell.
    sliced: FxHashMap<TypeId, TypeId>,
    /// For each type of element, the array type that stands for all those that are sliced.
    by_element: FxHashMap<TypeId, TypeId>,
}

/// The part whose address an operation yields.
fn addressed(body: &Body, types: &Types, op: &Op) -> Option<Cell> {
    match *op {
        Op::Part(base, part) => Some((body.pointer(types, base).to, Some(part))),
        Op::Element(base, _) => Some((body.pointer(types, base).to, None)),
        _ => None,
    }
}

/// These functions of the kernel only move whole messages between objects of one type.
fn moves_whole_objects(function: &Function) -> bool {
    [Service::Send, Service::Take, Service::Free]
        .iter()
        .any(|service| function.name == service.name())
}

/// Whether a value is a block from a pool. Such a block has only ever held its own type.
fn is_pool_block(module: &Module, body: &Body, value: Value) -> bool {
    let allocates = |inst: &Inst| match inst.op {
        Op::Call { callee, .. } => module.functions[callee].name == Service::Alloc.name(),
        _ => false,
    };
    module.types.as_pointer(body.ty(value)).is_some_and(|pointer| pointer.to == TypeId::VOID)
        && body.insts().any(|inst| inst.result == Some(value) && allocates(inst))
}

impl Cells {
    pub fn new(module: &Module, functions: &[FunctionId]) -> Self {
        let types = &module.types;
        let mut cells = Self::default();
        let mut escaped = Vec::new();
        // The kernel writes its own structs.
        for (ty, record) in types.records() {
            if record.external {
                cells.open(types, ty);
            }
        }
        for function in functions.iter().map(|&function| &module.functions[function]) {
            if function.linkage != Linkage::Internal {
                for &ty in function.params.iter().chain(&function.result) {
                    cells.open(types, ty);
                }
            }
            cells.scan(module, &function.body, &mut escaped);
        }
        let arrays: Vec<TypeId> =
            cells.open_types.iter().copied().filter(|&ty| types.as_array(ty).is_some()).collect();
        for cell in escaped.into_iter().chain(arrays.into_iter().map(|array| (array, None))) {
            cells.open_cells.insert(cells.canonical(cell));
        }
        cells
    }

    /// Opens every part of a type, and of all that it points to.
    fn open(&mut self, types: &Types, ty: TypeId) {
        let mut pending = vec![ty];
        while let Some(ty) = pending.pop() {
            if ty.scalar().is_some() || !self.open_types.insert(ty) {
                continue;
            }
            if let Type::Pointer(Pointer { to: inner, .. }) | Type::Array { element: inner, .. } =
                types[ty]
            {
                pending.push(inner);
            }
            for &(_, field) in types.fields(ty).unwrap_or_default() {
                pending.push(field);
            }
            for (_, payload) in types.variants(ty).unwrap_or_default() {
                pending.extend(payload);
            }
        }
    }

    /// Opens what a body can write other than by name. It adds to `escaped` each scalar part whose
    /// address is kept or passed on.
    fn scan(&mut self, module: &Module, body: &Body, escaped: &mut Vec<Cell>) {
        let types = &module.types;
        self.open_fixed_addresses(types, body);
        let mut addresses: Vec<Option<Cell>> = vec![None; body.values.len()];
        let mut kept = Vec::new();
        for inst in body.insts() {
            if let Some(result) = inst.result {
                addresses[index(result)] = addressed(body, types, &inst.op);
            }
            self.scan_inst(module, body, inst, &mut kept);
        }
        for block in body.blocks.values() {
            block.terminator.for_each_operand(|value| kept.push(value));
        }
        for value in kept {
            if let Some(cell) = addresses[index(value)]
                && body.pointer(types, value).to.scalar().is_some()
            {
                escaped.push(cell);
            }
        }
    }

    /// A constant pointer leads to memory that the program did not lay out, unless it is null.
    fn open_fixed_addresses(&mut self, types: &Types, body: &Body) {
        for data in body.values.values() {
            if let Def::Constant(address) = data.def
                && let Some(pointer) = types.as_pointer(data.ty)
                && (pointer.access.volatile || address != Constant::plain(0))
            {
                self.open(types, data.ty);
            }
        }
    }

    /// Adds to `kept` the operands through which memory might be written later, if they are
    /// addresses.
    fn scan_inst(&mut self, module: &Module, body: &Body, inst: &Inst, kept: &mut Vec<Value>) {
        let types = &module.types;
        match (&inst.op, inst.result) {
            (&Op::Store { value, .. }, _) => kept.push(value),
            (Op::Init { tree, .. }, _) => tree.for_each_leaf(&mut |&leaf| kept.push(leaf)),
            (&Op::Call { callee, ref args, .. }, _) => {
                let callee = &module.functions[callee];
                for (&arg, &ty) in args.iter().zip(&callee.params) {
                    if let Some(Pointer { to, mutable: true, .. }) = types.as_pointer(ty) {
                        kept.push(arg);
                        if to == TypeId::VOID && !moves_whole_objects(callee) {
                            self.open(types, body.ty(arg));
                        }
                    }
                }
            }
            (&Op::Bitcast(from), Some(result)) if !is_pool_block(module, body, from) => {
                kept.push(from);
                self.open(types, body.ty(from));
                self.open(types, body.ty(result));
            }
            (&Op::SetBytes { to, byte: 1.. }, _) => self.open(types, body.ty(to)),
            (&Op::Slice(base, _), Some(result)) => {
                for pointer in [base, result] {
                    let array = body.pointer(types, pointer).to;
                    let (element, _) = types.as_array(array).unwrap_or((array, 0));
                    self.sliced.insert(array, *self.by_element.entry(element).or_insert(array));
                }
            }
            _ => {}
        }
    }

    /// The one cell that stands for the elements of all sliced arrays of a kind, or else `cell`.
    fn canonical(&self, cell: Cell) -> Cell {
        match cell {
            (array, None) if let Some(&shared) = self.sliced.get(&array) => (shared, None),
            _ => cell,
        }
    }

    /// The cell for a part of a type, unless it is open. Tags are always open.
    pub fn closed(&self, cell: Cell) -> Option<Cell> {
        let cell = self.canonical(cell);
        let is_open = cell.1 == Some(Part::Tag)
            || self.open_types.contains(&cell.0)
            || self.open_cells.contains(&cell);
        if is_open { None } else { Some(cell) }
    }

    /// The closed cell whose address an operation yields.
    pub fn of(&self, body: &Body, types: &Types, op: &Op) -> Option<Cell> {
        self.closed(addressed(body, types, op)?)
    }
}

/// Visits each scalar leaf of a tree with its cell. The bytes of a text are one visit, with no
/// leaf.
pub fn for_each_scalar<Leaf>(
    types: &Types,
    tree: &Tree<Leaf>,
    ty: TypeId,
    visit: &mut impl FnMut(Cell, Option<&Leaf>),
) {
    if let Tree::Text(_) = tree {
        return visit((ty, None), None);
    }
    for (at, child) in tree.children().iter().enumerate() {
        let part = match *tree {
            Tree::Variant(variant, _) => Some(Part::Payload(variant, at as u32)),
            _ => types.fields(ty).map(|_| Part::Field(at as u32)),
        };
        match (child, tree.child_place(types, ty, at)) {
            (Tree::Leaf(leaf), Some((inner, _))) if inner.scalar().is_some() => {
                visit((ty, part), Some(leaf))
            }
            (_, Some((inner, _))) => for_each_scalar(types, child, inner, visit),
            (_, None) => {}
        }
    }
}
