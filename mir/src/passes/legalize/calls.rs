//! Aggregates cross calls by pointer, with a copy only where one could be told from the original.

use rustc_hash::FxHashMap;

use crate::analysis::Provenance;
use crate::*;

/// Makes a call safe to pass by pointer: gives it a copy of each aggregate that it could change
/// while it runs, and a fresh place for its result unless it cannot reach the real one.
pub fn isolate(b: &mut Builder<'_>, mut inst: Inst, provenance: &Provenance) {
    let Op::Call { callee, args, to } = &mut inst.op else { return b.push(inst) };
    let params = b.module.functions[*callee].params.clone();
    let original = args.clone();
    let is_writable =
        |ty: TypeId| b.module.types.as_pointer(ty).is_some_and(|pointer| pointer.mutable);
    let mut lent = Vec::new();
    for (&arg, &ty) in original.iter().zip(&params) {
        if is_writable(ty) {
            lent.push(arg);
        }
    }
    for (arg, &ty) in args.iter_mut().zip(&params) {
        let steady = provenance.survives_calls(*arg)
            || provenance.is_private(*arg)
                && !lent.iter().any(|&other| provenance.may_overlap(*arg, other));
        if b.module.types.is_aggregate(ty) && !steady {
            *arg = b.snapshot(*arg);
        }
    }
    let reachable = |&place: &Value| {
        !provenance.is_private(place)
            || original.iter().any(|&arg| provenance.root(arg) == provenance.root(place))
    };
    let Some(place) = to.filter(reachable) else { return b.push(inst) };
    let staging = b.slot(b.pointer(place).to, None);
    *to = Some(staging);
    b.push(inst);
    b.copy(place, staging);
}

/// Changes every signature and call. `functions` are the live ones, sorted.
pub fn pass_by_pointer(module: &mut Module, functions: &[FunctionId]) {
    let Module { types, functions: all, .. } = module;
    for (id, function) in all.iter_mut() {
        // Functions that nothing calls were not legalized, and are not emitted.
        if !function.is_exported()
            && function.linkage != Linkage::Import
            && functions.binary_search(&id).is_err()
        {
            *function = Function::new(function.name.clone(), Linkage::Import, Vec::new(), None);
        }
        for param in &mut function.params {
            if types.is_aggregate(*param) {
                *param = types.pointer(*param, false, Access::PLAIN);
            }
        }
        if let Some(result) = function.result.take_if(|result| types.is_aggregate(*result)) {
            let pointer = types.pointer(result, true, Access::PLAIN);
            function.params.insert(0, pointer);
            return_through_pointer(&mut function.body, pointer);
        }
        for inst in function.body.blocks.values_mut().flat_map(|block| &mut block.insts) {
            if let Op::Call { args, to, .. } = &mut inst.op
                && let Some(place) = to.take()
            {
                *args = [&[place], &args[..]].concat().into();
            }
        }
    }
}

fn return_through_pointer(body: &mut Body, pointer: TypeId) {
    if body.blocks.is_empty() {
        return;
    }
    let entry = body.entry();
    let to = body.add_value(pointer, Def::Computed);
    body.blocks[entry].params.insert(0, to);
    let returned =
        |block: &Block| if let Terminator::Return(value) = block.terminator { value } else { None };
    // When every path returns one variable, it can live in the result from the start.
    let first = body.blocks.values().find_map(returned);
    let sole = first.filter(|&first| {
        body.values[first].def == Def::Slot
            && body.blocks.values().filter_map(returned).all(|other| other == first)
    });
    for block in body.blocks.values_mut() {
        let Some(from) = returned(block) else { continue };
        block.terminator = Terminator::Return(None);
        if sole.is_none() {
            block.insts.push(Inst {
                op: Op::Copy { to, from },
                result: None,
                trap: None,
                position: block.end,
            });
        }
    }
    if let Some(slot) = sole {
        body.slots.retain(|&other| other != slot);
        body.replace_uses(&FxHashMap::from_iter([(slot, to)]));
    }
}
