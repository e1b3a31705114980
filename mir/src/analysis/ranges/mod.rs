//! The range of every integer in the program, across calls and through memory.
//!
//! Ranges start empty and only grow, until nothing changes. A sweep of a function follows its
//! dominator tree, so that what a branch or a check establishes holds in the code below it. A range
//! that keeps growing jumps to the next constant that the code compares with, and in the end to the
//! limit of its type. Functions share one range per parameter and result, and memory has [`Cells`].

mod cells;
mod instructions;
mod interval;
mod loops;
mod sweep;

use la_arena::ArenaMap;
use rustc_hash::{FxHashMap, FxHashSet};

pub use cells::{Cell, Cells};
pub use interval::Interval;

use super::Cfg;
use crate::*;

/// What is known of a function that can run.
pub struct Ranges {
    /// The range of each value. It is empty for a value that is never computed, and meaningless
    /// for a pointer or a float.
    pub values: Vec<Interval>,
    /// For each address, all that the memory there can hold, in any object of its kind.
    pub cells: FxHashMap<Value, Interval>,
    /// For each trap, whether its operation is reached and cannot fail.
    pub proved: Vec<bool>,
}

/// A range that cycles of the program feed, and that therefore has to be made to settle.
#[derive(Clone, Copy)]
struct Growing {
    range: Interval,
    growths: u8,
}

impl Growing {
    /// Includes `more`, and returns whether that changed anything. After `patience` growths, a
    /// bound jumps to the next of the sorted `stops`, and in the end to that of the type, `ty`.
    fn absorb(&mut self, more: Interval, ty: Interval, patience: u8, stops: &[i128]) -> bool {
        const MOST_STOPS: u8 = 10;
        let old = self.range;
        let mut new = self.range.join(more);
        if new == old {
            return false;
        }
        self.growths = self.growths.saturating_add(1);
        if self.growths > patience {
            let stops = if self.growths > patience + MOST_STOPS { &[] } else { stops };
            if new.high > old.high {
                new.high = stops
                    .get(stops.partition_point(|&stop| stop < new.high))
                    .map_or(ty.high, |&stop| stop.min(ty.high));
            }
            if new.low < old.low {
                new.low = stops[..stops.partition_point(|&stop| stop <= new.low)]
                    .last()
                    .map_or(ty.low, |&stop| stop.max(ty.low));
            }
            new = Interval::new(new.low, new.high);
        }
        self.range = new;
        true
    }
}

/// What functions learn from each other.
struct Summary {
    params: Vec<Growing>,
    result: Growing,
    called: bool,
    /// Something that it depends on has grown since its last sweep.
    stale: bool,
    callers: Vec<FunctionId>,
    /// The constants that it compares with, and their neighbours, sorted.
    stops: Vec<i128>,
}

struct Analysis<'a> {
    module: &'a Module,
    cells: &'a Cells,
    summaries: ArenaMap<FunctionId, Summary>,
    /// A function's state is taken out of this map while it is being swept.
    states: ArenaMap<FunctionId, Box<sweep::State<'a>>>,
    /// What each cell can hold, and the functions that have read it since it last grew.
    memory: FxHashMap<Cell, (Growing, Vec<FunctionId>)>,
    worklist: Vec<FunctionId>,
    /// How many sweeps are under way, one inside another.
    depth: u32,
}

/// Analyses `functions`, which must be all that are live, each after those it calls.
pub fn ranges(
    module: &Module,
    functions: &[FunctionId],
    cells: &Cells,
) -> ArenaMap<FunctionId, Ranges> {
    let mut analysis = Analysis {
        module,
        cells,
        summaries: ArenaMap::with_capacity(module.functions.len()),
        states: ArenaMap::with_capacity(module.functions.len()),
        memory: FxHashMap::default(),
        worklist: Vec::new(),
        depth: 0,
    };
    analysis.declare_all(functions);
    analysis.initialize_globals();
    while let Some(function) = analysis.worklist.pop() {
        analysis.settle(function);
    }
    let mut found = ArenaMap::default();
    for (function, state) in std::mem::take(&mut analysis.states) {
        found.insert(function, state.finish(analysis.contents(&module.functions[function].body)));
    }
    found
}

/// The bounds that a growing range tries before it gives up and takes those of its type.
fn stops(body: &Body) -> Vec<i128> {
    let mut stops = vec![-1, 0, 255];
    for inst in body.insts() {
        let limit = match inst.op {
            Op::Compare(_, left, right) => body
                .number(right)
                .or(body.number(left))
                .filter(|limit| limit.ty.is_integer())
                .map(|limit| limit.as_integer()),
            Op::Check(_, Check::Index(len) | Check::Slice { len, .. }) => Some(len.into()),
            _ => None,
        };
        if let Some(limit) = limit {
            stops.extend([limit - 1, limit]);
        }
    }
    stops.sort_unstable();
    stops.dedup();
    stops
}

impl Analysis<'_> {
    fn type_range(&self, ty: TypeId) -> Interval {
        Interval::of(
            ty.scalar().unwrap_or(terminac_base::Scalar::Usize),
            self.module.target.pointer_bits(),
        )
    }

    /// Every value of the type that a cell holds.
    fn cell_type(&self, (ty, part): Cell) -> Interval {
        let types = &self.module.types;
        let held = match part {
            Some(part) => types.part(ty, part),
            None => types.as_array(ty),
        };
        self.type_range(held.map_or(TypeId::U64, |(inner, _)| inner))
    }

    fn declare_all(&mut self, functions: &[FunctionId]) {
        let all = &self.module.functions;
        let mut addressed = FxHashSet::default();
        for inst in functions.iter().flat_map(|&id| all[id].body.insts()) {
            if let Op::AddressOf(function) = inst.op {
                addressed.insert(function);
            }
        }
        for &id in functions {
            self.declare(id, all[id].is_exported() || addressed.contains(&id));
        }
        for &id in functions {
            for callee in all[id].body.callees() {
                let callers = &mut self.summaries[callee].callers;
                if callers.last() != Some(&id) {
                    callers.push(id);
                }
            }
        }
    }

    fn initialize_globals(&mut self) {
        let module = self.module;
        for global in module.globals.values() {
            cells::for_each_scalar(&module.types, &global.value, global.ty, &mut |cell, leaf| {
                let ty = self.cell_type(cell);
                let range = match leaf {
                    Some(Datum::Constant(signed)) if ty.low < 0 => {
                        Interval::exactly((signed.bits as i64).into())
                    }
                    Some(Datum::Constant(unsigned)) => Interval::exactly(unsigned.bits.into()),
                    _ => ty,
                };
                self.initialize(cell, range);
            });
        }
    }

    /// What the memory can hold at each address of a closed cell that a body computes.
    fn contents(&self, body: &Body) -> FxHashMap<Value, Interval> {
        let types = &self.module.types;
        let mut contents = FxHashMap::default();
        for inst in body.insts() {
            if let Some(address) = inst.result
                && let Some(cell) = self.cells.of(body, types, &inst.op)
                && !body.pointer(types, address).access.volatile
                && let Some((held, _)) = self.memory.get(&cell)
            {
                contents.insert(address, held.range);
            }
        }
        contents
    }

    /// A root can be called with anything.
    fn declare(&mut self, id: FunctionId, is_root: bool) {
        let function = &self.module.functions[id];
        let is_foreign = !matches!(function.linkage, Linkage::Internal | Linkage::Export);
        let param = |&ty: &TypeId| Growing {
            range: if is_root { self.type_range(ty) } else { Interval::EMPTY },
            growths: 0,
        };
        let summary = Summary {
            params: function.params.iter().map(param).collect(),
            result: Growing {
                range: if is_foreign { self.result_type(id) } else { Interval::EMPTY },
                growths: 0,
            },
            called: is_root,
            stale: is_root,
            callers: Vec::new(),
            stops: stops(&function.body),
        };
        self.summaries.insert(id, summary);
        if function.linkage != Linkage::Import {
            self.states
                .insert(id, Box::new(sweep::State::new(&function.body, Cfg::new(&function.body))));
            if is_root {
                self.worklist.push(id);
            }
        }
    }

    fn invalidate(&mut self, function: FunctionId) {
        let summary = &mut self.summaries[function];
        if summary.called && !std::mem::replace(&mut summary.stale, true) {
            self.worklist.push(function);
        }
    }

    /// Sweeps a function until its ranges stop growing.
    fn settle(&mut self, function: FunctionId) {
        let Some(mut state) = self.states.remove(function) else { return };
        self.depth += 1;
        while std::mem::take(&mut self.summaries[function].stale) {
            sweep::sweep(self, function, &mut state);
        }
        self.depth -= 1;
        self.states.insert(function, state);
    }

    /// The result of a call. The callee is analysed at once, so that the caller's sweep can go on.
    fn call(&mut self, callee: FunctionId, args: &[Interval]) -> Interval {
        const PATIENCE: u8 = 8;
        const DEEPEST: u32 = 100;
        let mut changed = !std::mem::replace(&mut self.summaries[callee].called, true);
        for (at, (&arg, &ty)) in args.iter().zip(&self.module.functions[callee].params).enumerate()
        {
            let ty = self.type_range(ty);
            let summary = &mut self.summaries[callee];
            changed |= summary.params[at].absorb(arg, ty, PATIENCE, &summary.stops);
        }
        if changed {
            self.invalidate(callee);
        }
        if self.depth < DEEPEST && self.summaries[callee].stale {
            self.settle(callee);
        }
        self.summaries[callee].result.range
    }

    fn result_type(&self, function: FunctionId) -> Interval {
        self.type_range(self.module.functions[function].result.unwrap_or(TypeId::BOOL))
    }

    fn returned(&mut self, function: FunctionId, range: Interval) {
        // Only recursion makes a result feed itself.
        const PATIENCE: u8 = 64;
        let ty = self.result_type(function);
        if self.summaries[function].result.absorb(range, ty, PATIENCE, &[]) {
            for caller in self.summaries[function].callers.clone() {
                self.invalidate(caller);
            }
        }
    }

    /// Memory that the kernel or an initializer leaves unwritten is zero, so every cell can be.
    fn cell(&mut self, cell: Cell) -> &mut (Growing, Vec<FunctionId>) {
        self.memory
            .entry(cell)
            .or_insert((Growing { range: Interval::exactly(0), growths: 0 }, Vec::new()))
    }

    fn read(&mut self, cell: Cell, reader: FunctionId) -> Interval {
        let (contents, readers) = self.cell(cell);
        if readers.last() != Some(&reader) {
            readers.push(reader);
        }
        contents.range
    }

    fn initialize(&mut self, cell: Cell, range: Interval) {
        if let Some(cell) = self.cells.closed(cell) {
            let (contents, _) = self.cell(cell);
            contents.range = contents.range.join(range);
        }
    }

    fn write(&mut self, cell: Cell, range: Interval, writer: FunctionId) {
        const PATIENCE: u8 = 4;
        let ty = self.cell_type(cell);
        let mut contents = self.cell(cell).0;
        if contents.absorb(range, ty, PATIENCE, &self.summaries[writer].stops) {
            let (_, readers) = std::mem::replace(self.cell(cell), (contents, Vec::new()));
            for reader in readers {
                self.invalidate(reader);
            }
        }
    }
}
