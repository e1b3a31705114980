//! The range of every integer in the program, across calls and through memory.
//!
//! Ranges start empty and only grow, until nothing changes. A sweep of a function follows its
//! dominator tree, so that what a branch or a check establishes holds in the code below it. A range
//! that keeps growing jumps to the next constant that the code compares with, and in the end to the
//! limit of its type. Functions share one range per parameter and result, and memory has [`Cells`].

mod cells;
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
    /// By value. Empty for a value that is never computed, and meaningless for a pointer or a float.
    pub values: Vec<Interval>,
    /// By address: all that the memory there can hold, in any object of its kind.
    pub cells: FxHashMap<Value, Interval>,
    /// By trap: whether its operation is reached and cannot fail.
    pub proved: Vec<bool>,
}

/// A range that cycles of the program feed, and that therefore has to be made to settle.
#[derive(Clone, Copy)]
struct Growing {
    range: Interval,
    growths: u8,
}

impl Growing {
    /// Includes `more`, and returns whether that changed anything. `stops` are sorted.
    fn absorb(&mut self, more: Interval, ty: Interval, patience: u8, stops: &[i128]) -> bool {
        const MOST_STOPS: u8 = 10;
        let (old, mut new) = (self.range, self.range.join(more));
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
    /// Out of this map while its function is being swept.
    states: ArenaMap<FunctionId, Box<sweep::State<'a>>>,
    memory: FxHashMap<Cell, (Growing, Vec<FunctionId>)>,
    worklist: Vec<FunctionId>,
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
    let addressed =
        |inst: &Inst| if let Op::AddressOf(function) = inst.op { Some(function) } else { None };
    let addressed: FxHashSet<FunctionId> = functions
        .iter()
        .flat_map(|&id| module.functions[id].body.insts().filter_map(addressed))
        .collect();
    for &id in functions {
        analysis.declare(id, module.functions[id].is_exported() || addressed.contains(&id));
    }
    for &id in functions {
        for callee in module.functions[id].body.callees() {
            let callers = &mut analysis.summaries[callee].callers;
            callers.extend((callers.last() != Some(&id)).then_some(id));
        }
    }
    for global in module.globals.values() {
        cells::for_each_scalar(&module.types, &global.value, global.ty, &mut |cell, scalar| {
            let range = match scalar {
                Ok(&Datum::Constant(Constant { bits, .. })) if analysis.cell_type(cell).low < 0 => {
                    Interval::exactly((bits as i64).into())
                }
                Ok(&Datum::Constant(Constant { bits, .. })) => Interval::exactly(bits.into()),
                _ => analysis.cell_type(cell),
            };
            analysis.initialize(cell, range);
        });
    }
    while let Some(function) = analysis.worklist.pop() {
        analysis.settle(function);
    }
    let Analysis { states, memory, .. } = analysis;
    let finish = |(id, state): (FunctionId, Box<sweep::State<'_>>)| {
        let body = &module.functions[id].body;
        let contents = |inst: &Inst| {
            let address = inst.result.filter(|&address| {
                inst.op.base().is_some() && !body.pointer(&module.types, address).access.volatile
            })?;
            Some((address, memory.get(&cells.of(body, &module.types, &inst.op)?)?.0.range))
        };
        (id, state.finish(body.insts().filter_map(contents).collect()))
    };
    states.into_iter().map(finish).collect()
}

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
        stops.extend(limit.into_iter().flat_map(|limit| [limit - 1, limit]));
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

    fn cell_type(&self, (ty, part): Cell) -> Interval {
        let types = &self.module.types;
        self.type_range(
            part.map_or(types.as_array(ty), |part| types.part(ty, part))
                .map_or(TypeId::U64, |(inner, _)| inner),
        )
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
            self.worklist.extend(is_root.then_some(id));
        }
    }

    fn invalidate(&mut self, function: FunctionId) {
        let summary = &mut self.summaries[function];
        if summary.called && !std::mem::replace(&mut summary.stale, true) {
            self.worklist.push(function);
        }
    }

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
            let (ty, summary) = (self.type_range(ty), &mut self.summaries[callee]);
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
            self.summaries[function]
                .callers
                .clone()
                .into_iter()
                .for_each(|caller| self.invalidate(caller));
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
        readers.extend((readers.last() != Some(&reader)).then_some(reader));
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
        let (ty, mut contents) = (self.cell_type(cell), self.cell(cell).0);
        if contents.absorb(range, ty, PATIENCE, &self.summaries[writer].stops) {
            let (_, readers) = std::mem::replace(self.cell(cell), (contents, Vec::new()));
            readers.into_iter().for_each(|reader| self.invalidate(reader));
        }
    }
}
