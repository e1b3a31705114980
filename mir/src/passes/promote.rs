//! Turns scalar slots that are only loaded and stored into SSA values and block parameters.

use rustc_hash::FxHashMap;

use super::Context;
use crate::analysis::{Cfg, Visit};
use crate::*;

struct Variable {
    ty: TypeId,
    name: Option<Name>,
    /// The blocks that store to it.
    stores: Vec<BlockId>,
    /// The block of its first access, if that is a store and comes before every other access. The
    /// variable then needs a parameter only in the blocks that this one dominates.
    scope: Option<BlockId>,
    accessed: bool,
}

pub fn run(body: &mut Body, context: &Context<'_>) {
    let cfg = Cfg::new(body);
    // An access in dead code would be left referring to a slot that is gone.
    for (_, block) in body.blocks.iter_mut().filter(|&(id, _)| !cfg.is_reachable(id)) {
        *block = Block::default();
    }
    let (numbers, mut variables) = find_variables(body, context.types);
    if variables.is_empty() {
        return;
    }
    note_accesses(body, &cfg, &numbers, &mut variables);
    let params = place_params(body, &cfg, &variables);
    rename(body, &cfg, &numbers, &variables, &params);
    body.slots.retain(|&slot| numbers[index(slot)].is_none());
    body.shrink_to_fit();
}

/// Finds the slots that can be promoted. The first list gives, for each value that is such a slot,
/// its number in the second.
fn find_variables(body: &Body, types: &Types) -> (Vec<Option<usize>>, Vec<Variable>) {
    let mut addressed = vec![false; body.values.len()];
    for block in body.blocks.values() {
        for inst in &block.insts {
            match inst.op {
                Op::Load(_) => {}
                Op::Store { value, .. } => addressed[index(value)] = true,
                ref op => op.for_each_operand(|operand| addressed[index(operand)] = true),
            }
        }
        block.terminator.for_each_operand(|operand| addressed[index(operand)] = true);
    }
    let mut numbers = vec![None; body.values.len()];
    let mut variables = Vec::new();
    for &slot in &body.slots {
        let ty = body.pointer(types, slot).to;
        if !addressed[index(slot)] && !types.is_aggregate(ty) {
            numbers[index(slot)] = Some(variables.len());
            variables.push(Variable {
                ty,
                name: body.names.get(&slot).cloned(),
                stores: Vec::new(),
                scope: None,
                accessed: false,
            });
        }
    }
    (numbers, variables)
}

fn accessed_variable(op: &Op, numbers: &[Option<usize>]) -> Option<usize> {
    let (Op::Load(slot) | Op::Store { to: slot, .. }) = *op else { return None };
    numbers[index(slot)]
}

fn note_accesses(body: &Body, cfg: &Cfg, numbers: &[Option<usize>], variables: &mut [Variable]) {
    for &block in &cfg.order {
        for inst in &body.blocks[block].insts {
            let Some(number) = accessed_variable(&inst.op, numbers) else { continue };
            let variable = &mut variables[number];
            let stores = inst.result.is_none();
            if stores && !variable.accessed {
                variable.scope = Some(block);
            }
            variable.accessed = true;
            variable.scope = variable.scope.filter(|&scope| cfg.dominates(scope, block));
            if stores && variable.stores.last() != Some(&block) {
                variable.stores.push(block);
            }
        }
    }
}

/// For each block, the joins at which a path through it first meets one that avoids it.
fn dominance_frontiers(body: &Body, cfg: &Cfg) -> Vec<Vec<BlockId>> {
    let mut frontiers: Vec<Vec<BlockId>> = vec![Vec::new(); body.blocks.len()];
    for &join in cfg.order.iter().filter(|&&block| cfg.predecessors(block).len() > 1) {
        for mut block in cfg.predecessors(join).iter().copied() {
            while block != cfg.dominator(join) && frontiers[index(block)].last() != Some(&join) {
                frontiers[index(block)].push(join);
                block = cfg.dominator(block);
            }
        }
    }
    frontiers
}

/// Adds parameters where values of a variable meet, and returns each block's with their variables.
fn place_params(body: &mut Body, cfg: &Cfg, variables: &[Variable]) -> Vec<Vec<(usize, Value)>> {
    let frontiers = dominance_frontiers(body, cfg);
    let mut params: Vec<Vec<(usize, Value)>> = vec![Vec::new(); body.blocks.len()];
    for (number, variable) in variables.iter().enumerate() {
        let mut pending = variable.stores.clone();
        while let Some(block) = pending.pop() {
            for &join in &frontiers[index(block)] {
                let in_scope =
                    variable.scope.is_none_or(|scope| scope != join && cfg.dominates(scope, join));
                if in_scope && params[index(join)].last().is_none_or(|&(last, _)| last != number) {
                    let param = body.add_value(variable.ty, Def::Computed);
                    if let Some(name) = &variable.name {
                        body.names.insert(param, name.clone());
                    }
                    body.blocks[join].params.push(param);
                    params[index(join)].push((number, param));
                    pending.push(join);
                }
            }
        }
    }
    params
}

/// Walks the dominator tree, and replaces each load by the value that its variable has there.
fn rename(
    body: &mut Body,
    cfg: &Cfg,
    numbers: &[Option<usize>],
    variables: &[Variable],
    params: &[Vec<(usize, Value)>],
) {
    // Before its first store a variable may hold anything, so it holds zero.
    let mut current: Vec<Value> = variables
        .iter()
        .map(|variable| body.add_value(variable.ty, Def::Constant(Constant::plain(0))))
        .collect();
    let mut undo = Vec::new();
    let mut marks = Vec::new();
    let mut replacements = FxHashMap::default();
    let Body { blocks, names, values, .. } = body;
    for visit in cfg.walk() {
        let Visit::Enter(block) = visit else {
            for (number, value) in undo.drain(marks.pop().unwrap_or(0)..).rev() {
                current[number] = value;
            }
            continue;
        };
        marks.push(undo.len());
        for &(number, param) in &params[index(block)] {
            undo.push((number, std::mem::replace(&mut current[number], param)));
        }
        blocks[block].insts.retain(|inst| {
            let Some(number) = accessed_variable(&inst.op, numbers) else { return true };
            if let Some(loaded) = inst.result {
                replacements.insert(loaded, current[number]);
            }
            if let Op::Store { value, .. } = inst.op {
                let value = replacements.get(&value).copied().unwrap_or(value);
                undo.push((number, std::mem::replace(&mut current[number], value)));
                if let (Some(name), Def::Computed) = (&variables[number].name, values[value].def) {
                    names.entry(value).or_insert_with(|| name.clone());
                }
            }
            false
        });
        for edge in blocks[block].terminator.edges_mut() {
            edge.args.extend(params[index(edge.block)].iter().map(|&(number, _)| current[number]));
        }
    }
    body.replace_uses(&replacements);
}
