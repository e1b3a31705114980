//! Memory, as the range analysis sees it: one cell for each scalar part of each aggregate type.
//!
//! A cell stands for that part of every object of the type, so copying whole objects changes no
//! cell. A cell is open, and may hold anything, if it can be written other than by name.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::*;

/// An aggregate type, and a part of it; nothing for the elements of an array.
pub type Cell = (TypeId, Option<Part>);

#[derive(Default)]
pub struct Cells {
    open_cells: FxHashSet<Cell>,
    open_types: FxHashSet<TypeId>,
    /// A slice makes arrays of two lengths share elements, so sliced arrays share one cell.
    sliced: FxHashMap<TypeId, TypeId>,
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

impl Cells {
    pub fn new(module: &Module, functions: &[FunctionId]) -> Self {
        let types = &module.types;
        let mut cells = Self::default();
        let mut escaped = Vec::new();
        types
            .records()
            .filter(|(_, record)| record.external)
            .for_each(|(ty, _)| cells.open(types, ty));
        for function in functions.iter().map(|&function| &module.functions[function]) {
            if function.linkage != Linkage::Internal {
                function
                    .params
                    .iter()
                    .chain(&function.result)
                    .for_each(|&ty| cells.open(types, ty));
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
            match types[ty] {
                _ if ty.scalar().is_some() || !self.open_types.insert(ty) => {}
                Type::Pointer(Pointer { to: inner, .. }) | Type::Array { element: inner, .. } => {
                    pending.push(inner)
                }
                _ => {
                    pending.extend(
                        types.fields(ty).unwrap_or_default().iter().map(|&(_, field)| field),
                    );
                    pending.extend(
                        types
                            .variants(ty)
                            .unwrap_or_default()
                            .iter()
                            .flat_map(|(_, payload)| payload),
                    );
                }
            }
        }
    }

    fn scan(&mut self, module: &Module, body: &Body, escaped: &mut Vec<Cell>) {
        let types = &module.types;
        let mut addresses: Vec<Option<Cell>> = vec![None; body.values.len()];
        for inst in body.insts() {
            inst.result
                .into_iter()
                .for_each(|result| addresses[index(result)] = addressed(body, types, &inst.op));
        }
        for data in body
            .values
            .values()
            .filter(|data| matches!(data.def, Def::Constant(_)) && data.ty.scalar().is_none())
        {
            if types.as_pointer(data.ty).is_some_and(|pointer| pointer.access.volatile)
                || data.def != Def::Constant(Constant::plain(0))
            {
                self.open(types, data.ty);
            }
        }
        // A pool hands out blocks that have only ever held their own type.
        let is_alloc = |inst: &&Inst| matches!(inst.op, Op::Call { callee, .. } if module.functions[callee].name == kernel::Service::Alloc.name());
        let from_kernel =
            |value: Value| body.insts().filter(is_alloc).any(|inst| inst.result == Some(value));
        let mut kept = Vec::new();
        for inst in body.insts() {
            match inst.op {
                Op::Store { value, .. } => kept.push(value),
                Op::Init { ref tree, .. } => tree.for_each_leaf(&mut |&leaf| kept.push(leaf)),
                Op::Call { callee, ref args, .. } => {
                    let callee = &module.functions[callee];
                    // The kernel only moves whole messages between objects of one type.
                    let moves =
                        [kernel::Service::Send, kernel::Service::Take, kernel::Service::Free]
                            .iter()
                            .any(|service| callee.name == service.name());
                    for (&arg, &ty) in args.iter().zip(&callee.params) {
                        let writes = types.as_pointer(ty).is_some_and(|pointer| pointer.mutable);
                        kept.extend(writes.then_some(arg));
                        if writes
                            && !moves
                            && types
                                .as_pointer(ty)
                                .is_some_and(|pointer| pointer.to == TypeId::VOID)
                        {
                            self.open(types, body.ty(arg));
                        }
                    }
                }
                Op::Bitcast(from)
                    if types
                        .as_pointer(body.ty(from))
                        .is_none_or(|pointer| pointer.to != TypeId::VOID)
                        || !from_kernel(from) =>
                {
                    kept.push(from);
                    [from]
                        .into_iter()
                        .chain(inst.result)
                        .for_each(|pointer| self.open(types, body.ty(pointer)));
                }
                Op::SetBytes { to, byte: 1.. } => self.open(types, body.ty(to)),
                Op::Slice(base, _) => {
                    for array in [base]
                        .into_iter()
                        .chain(inst.result)
                        .map(|pointer| body.pointer(types, pointer).to)
                    {
                        let (element, _) = types.as_array(array).unwrap_or((array, 0));
                        self.sliced.insert(array, *self.by_element.entry(element).or_insert(array));
                    }
                }
                _ => {}
            }
        }
        let edges = body.blocks.values().map(|block| &block.terminator);
        edges.for_each(|terminator| terminator.for_each_operand(|value| kept.push(value)));
        for value in kept {
            if let Some(cell) = addresses[index(value)]
                && body.pointer(types, value).to.scalar().is_some()
            {
                escaped.push(cell);
            }
        }
    }

    fn canonical(&self, (ty, part): Cell) -> Cell {
        (if part.is_none() { self.sliced.get(&ty).copied().unwrap_or(ty) } else { ty }, part)
    }

    /// The cell for a part of a type, unless it is open. Tags are always open.
    pub fn closed(&self, cell: Cell) -> Option<Cell> {
        let cell = self.canonical(cell);
        let is_open = cell.1 == Some(Part::Tag)
            || self.open_types.contains(&cell.0)
            || self.open_cells.contains(&cell);
        (!is_open).then_some(cell)
    }

    /// The closed cell whose address an operation yields.
    pub fn of(&self, body: &Body, types: &Types, op: &Op) -> Option<Cell> {
        self.closed(addressed(body, types, op)?)
    }
}

/// Visits the scalars of a tree with their cells: each a leaf, or else the bytes of a text.
pub fn for_each_scalar<Leaf>(
    types: &Types,
    tree: &Tree<Leaf>,
    ty: TypeId,
    visit: &mut impl FnMut(Cell, Result<&Leaf, &[u8]>),
) {
    if let Tree::Text(bytes) = tree {
        return visit((ty, None), Err(bytes));
    }
    for (at, child) in tree.children().iter().enumerate() {
        let part = match *tree {
            Tree::Variant(variant, _) => Some(Part::Payload(variant, at as u32)),
            _ => types.fields(ty).map(|_| Part::Field(at as u32)),
        };
        match (child, tree.child_place(types, ty, at)) {
            (Tree::Leaf(leaf), Some((inner, _))) if inner.scalar().is_some() => {
                visit((ty, part), Ok(leaf))
            }
            (_, Some((inner, _))) => for_each_scalar(types, child, inner, visit),
            (_, None) => {}
        }
    }
}
