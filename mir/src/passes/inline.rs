//! Inlines the calls that hide a caller's variables from the range analysis. The code generator
//! makes the remaining choices.

use la_arena::ArenaMap;
use rustc_hash::FxHashMap;

use crate::*;

/// A callee of this many instructions is worth copying to see through a pointer.
const SMALL: usize = 24;
/// An inlined slot lasts as long as its new function, so only small ones may come along.
const MOST_SLOT_BYTES: u64 = 16;
const LARGEST_CALLER: usize = 2000;

pub fn run(module: &mut Module) {
    let functions = module.live_functions();
    let mut calls: ArenaMap<FunctionId, u32> = ArenaMap::default();
    for callee in functions.iter().flat_map(|&function| module.functions[function].body.callees()) {
        *calls.entry(callee).or_default() += 1;
    }
    let mut b = Builder::new(module);
    for function in functions {
        b.edit(function);
        inline_calls(&mut b, &calls);
        b.finish();
    }
}

/// `calls` says how many calls of each function the whole module has.
fn inline_calls(b: &mut Builder<'_>, calls: &ArenaMap<FunctionId, u32>) {
    let mut room = LARGEST_CALLER.saturating_sub(b.body.insts().count());
    let mut results = FxHashMap::default();
    b.rewrite(|b, inst| {
        if let Op::Call { callee, ref args, to } = inst.op
            && let Some(size) = size_if_wanted(b, callee, args, calls[callee])
            && size <= room
        {
            room -= size;
            results.extend(inst.result.zip(expand(b, callee, args, to)));
        } else {
            b.push(inst);
        }
    });
    b.body.replace_uses(&results);
}

/// The size of the callee, if this call can be inlined and is worth it.
fn size_if_wanted(
    b: &Builder<'_>,
    callee: FunctionId,
    args: &[Value],
    calls: u32,
) -> Option<usize> {
    let Function { linkage, purpose, params, body, .. } = &b.module.functions[callee];
    let types = &b.module.types;
    let is_simple = |&ty: &TypeId| {
        ty.scalar().is_some()
            || types.as_pointer(ty).is_some_and(|pointer| pointer.to != TypeId::VOID)
    };

    // A function that calls itself has no body here, because it is being edited.
    let is_plain =
        *linkage == Linkage::Internal && *purpose == Purpose::Ordinary && !body.blocks.is_empty();
    if !is_plain || !params.iter().all(is_simple) || body.slot_bytes(types) > MOST_SLOT_BYTES {
        return None;
    }
    let size = body.insts().filter(|inst| inst.op.base().is_none()).take(LARGEST_CALLER).count();
    let is_sole_pointer_call = calls == 1 && params.iter().any(|ty| ty.scalar().is_none());
    let sees_slot = args.iter().any(|&arg| b.body.values[arg].def == Def::Slot);
    let frees_slot_cheaply = sees_slot && size <= SMALL && calls <= 4;
    let is_tiny = size <= 4 && body.callees().next().is_none();
    if is_sole_pointer_call || frees_slot_cheaply || is_tiny { Some(size) } else { None }
}

/// What each value, block and trap of a callee has become in the caller.
struct Renaming {
    values: Vec<Value>,
    blocks: Vec<BlockId>,
    traps: Vec<TrapId>,
}

impl Renaming {
    /// Makes room in the caller for a copy of `callee`, whose parameters become `args`.
    fn new(b: &mut Builder<'_>, callee: &Body, args: &[Value]) -> Self {
        let mut values: Vec<Value> =
            callee.values.values().map(|&data| b.body.values.alloc(data)).collect();
        for (&param, &arg) in callee.params().iter().zip(args) {
            values[index(param)] = arg;
        }
        b.body.slots.extend(callee.slots.iter().map(|&slot| values[index(slot)]));
        let blocks = callee.blocks.iter().map(|_| b.new_block()).collect();
        let traps = callee.traps.values().map(|&trap| b.body.traps.alloc(trap)).collect();
        Self { values, blocks, traps }
    }

    fn apply(&self, block: &mut Block) {
        let rename = |value: &mut Value| *value = self.values[index(*value)];
        for param in &mut block.params {
            rename(param);
        }
        for inst in &mut block.insts {
            inst.op.for_each_operand_mut(rename);
            inst.result = inst.result.map(|result| self.values[index(result)]);
            inst.trap = inst.trap.map(|trap| self.traps[index(trap)]);
        }
        block.terminator.for_each_operand_mut(rename);
        if let Terminator::Switch { cases, .. } = &mut block.terminator {
            for case in cases {
                rename(case);
            }
        }
        for edge in block.terminator.edges_mut() {
            edge.block = self.blocks[index(edge.block)];
        }
    }
}

/// Emits a copy of the callee, and returns its scalar result.
fn expand(
    b: &mut Builder<'_>,
    callee: FunctionId,
    args: &[Value],
    to: Option<Value>,
) -> Option<Value> {
    let Function { body, result, .. } = b.module.functions[callee].clone();
    let renaming = Renaming::new(b, &body, args);
    let after = b.new_block();
    let position = b.position;
    let entry = body.entry();
    b.jump(renaming.blocks[index(entry)], Vec::new());
    for (original, mut block) in body.blocks {
        let copy = renaming.blocks[index(original)];
        renaming.apply(&mut block);
        // The arguments have taken the place of the entry's parameters.
        if original != entry {
            b.body.blocks[copy].params = block.params;
        }
        b.body.blocks[copy].insts = block.insts;
        b.switch_to(copy);
        b.position = block.end;
        match (block.terminator, to) {
            (Terminator::Return(Some(from)), Some(to)) => {
                b.copy(to, from);
                b.jump(after, Vec::new());
            }
            (Terminator::Return(value), _) => b.jump(after, Vec::from_iter(value)),
            (terminator, _) => b.terminate(terminator),
        }
    }
    b.switch_to(after);
    b.position = position;
    if to.is_some() {
        return None;
    }
    Some(b.add_param(after, result?))
}
