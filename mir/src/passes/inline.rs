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
        let (mut room, mut results) =
            (LARGEST_CALLER.saturating_sub(b.body.insts().count()), FxHashMap::default());
        b.rewrite(|b, inst| match inst.op {
            Op::Call { callee, ref args, to }
                if let Some(size) =
                    size_if_wanted(b, callee, args, calls[callee]).filter(|&size| size <= room) =>
            {
                room -= size;
                results.extend(inst.result.zip(expand(b, callee, args, to)));
            }
            _ => b.push(inst),
        });
        b.body.replace_uses(&results);
        b.finish();
    }
}

fn size_if_wanted(
    b: &Builder<'_>,
    callee: FunctionId,
    args: &[Value],
    calls: u32,
) -> Option<usize> {
    let (Function { linkage, purpose, params, body, .. }, types) =
        (&b.module.functions[callee], &b.module.types);
    let is_simple = |&ty: &TypeId| {
        ty.scalar().is_some()
            || types.as_pointer(ty).is_some_and(|pointer| pointer.to != TypeId::VOID)
    };
    let slot_bytes: u64 =
        body.slots.iter().map(|&slot| types.size(body.pointer(types, slot).to)).sum();
    // A function that calls itself has no body here, because it is being edited.
    let can =
        *linkage == Linkage::Internal && *purpose == Purpose::Ordinary && !body.blocks.is_empty();
    if !can || !params.iter().all(is_simple) || slot_bytes > MOST_SLOT_BYTES {
        return None;
    }
    let size = body.insts().filter(|inst| inst.op.base().is_none()).take(LARGEST_CALLER).count();
    let sees_slot = args.iter().any(|&arg| b.body.values[arg].def == Def::Slot);
    let is_tiny = size <= 4 && body.callees().next().is_none();
    (calls == 1 && params.iter().any(|ty| ty.scalar().is_none())
        || sees_slot && size <= SMALL && calls <= 4
        || is_tiny)
        .then_some(size)
}

/// Emits a copy of the callee, and returns its scalar result.
fn expand(
    b: &mut Builder<'_>,
    callee: FunctionId,
    args: &[Value],
    to: Option<Value>,
) -> Option<Value> {
    let Function { body: source, result, .. } = b.module.functions[callee].clone();
    let mut values: Vec<Value> =
        source.values.values().map(|&data| b.body.values.alloc(data)).collect();
    source.params().iter().zip(args).for_each(|(&param, &arg)| values[index(param)] = arg);
    b.body.slots.extend(source.slots.iter().map(|&slot| values[index(slot)]));
    let blocks: Vec<BlockId> = source.blocks.iter().map(|_| b.new_block()).collect();
    let traps: Vec<TrapId> = source.traps.values().map(|&trap| b.body.traps.alloc(trap)).collect();
    let (after, position) = (b.new_block(), b.position);
    b.jump(blocks[0], Vec::new());
    for (id, mut block) in source.blocks {
        let mut rename = |value: &mut Value| *value = values[index(*value)];
        b.switch_to(blocks[index(id)]);
        if index(id) > 0 {
            block.params.iter_mut().for_each(&mut rename);
            b.body.blocks[blocks[index(id)]].params = block.params;
        }
        for mut inst in block.insts {
            inst.op.for_each_operand_mut(&mut rename);
            inst.result.iter_mut().for_each(&mut rename);
            b.push(Inst { trap: inst.trap.map(|trap| traps[index(trap)]), ..inst });
        }
        block.terminator.for_each_operand_mut(&mut rename);
        if let Terminator::Switch { cases, .. } = &mut block.terminator {
            cases.iter_mut().for_each(&mut rename);
        }
        block
            .terminator
            .edges_mut()
            .iter_mut()
            .for_each(|edge| edge.block = blocks[index(edge.block)]);
        b.position = block.end;
        match (block.terminator, to) {
            (Terminator::Return(Some(from)), Some(to)) => {
                b.copy(to, from);
                b.jump(after, Vec::new());
            }
            (Terminator::Return(value), _) => b.jump(after, value.into_iter().collect()),
            (terminator, _) => b.terminate(terminator),
        }
    }
    b.switch_to(after);
    b.position = position;
    result.filter(|_| to.is_none()).map(|ty| b.add_param(after, ty))
}
