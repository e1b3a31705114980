//! Constant propagation. An operation that would trap is left to trap.

use rustc_hash::FxHashMap;
use terminac_base::{Number, arithmetic};

use super::Context;
use crate::analysis::block_order;
use crate::*;

/// What the edges seen so far pass to a parameter.
#[derive(Clone, Copy)]
enum Incoming {
    Nothing,
    Only(Value),
    Various,
}

pub fn run(body: &mut Body, context: &Context<'_>) {
    // One sweep settles straight-line code; more are needed only to carry facts round loops.
    const MOST_SWEEPS: usize = 4;
    for _ in 0..MOST_SWEEPS {
        fold(body, context.pointer_bits);
        if !remove_uniform_params(body) {
            break;
        }
    }
}

fn fold(body: &mut Body, pointer_bits: u32) {
    let mut replacements = FxHashMap::default();
    for block in block_order(body) {
        let mut insts = std::mem::take(&mut body.blocks[block].insts);
        insts.retain(|inst| !fold_inst(body, inst, &mut replacements, pointer_bits));
        body.blocks[block].insts = insts;
        if let Some(edge) = taken_edge(body, &body.blocks[block].terminator) {
            body.blocks[block].terminator = Terminator::Jump(edge.clone());
        }
    }
    body.replace_uses(&replacements);
}

/// Returns whether the instruction's outcome is known, so that it can go.
fn fold_inst(
    body: &mut Body,
    inst: &Inst,
    replacements: &mut FxHashMap<Value, Value>,
    pointer_bits: u32,
) -> bool {
    match (&inst.op, inst.result) {
        (&Op::Guard(condition, _), _) => {
            body.number(condition).is_some_and(|holds| holds.bits == 1)
        }
        (&Op::Check(value, check), Some(result)) if is_known_to_pass(body, value, check) => {
            body.values[result].def = body.values[value].def;
            replacements.insert(result, value);
            true
        }
        (op, Some(result)) if let Some(number) = evaluate(body, op, result, pointer_bits) => {
            body.values[result].def = Def::Constant(Constant::plain(number.bits));
            true
        }
        _ => false,
    }
}

fn is_known_to_pass(body: &Body, value: Value, check: Check) -> bool {
    let known = |value: Value| body.number(value).map(|number| number.bits);
    let upper = if let Check::Slice { upper, .. } = check { known(upper) } else { Some(0) };
    let (Some(bits), Some(upper)) = (known(value), upper) else { return false };
    check.run(bits, upper).is_ok()
}

fn evaluate(body: &Body, op: &Op, result: Value, pointer_bits: u32) -> Option<Number> {
    let to = body.ty(result).scalar()?;
    match *op {
        Op::Binary(op, left, right) => {
            op.apply(body.number(left)?, body.number(right)?, pointer_bits).ok()
        }
        Op::Compare(op, left, right) => {
            Some(Number::from_bool(op.apply(body.number(left)?, body.number(right)?)))
        }
        Op::Cast(value) => arithmetic::cast(body.number(value)?, to, pointer_bits).ok(),
        Op::Bitcast(value) => {
            Some(Number::wrapping(to, body.number(value)?.bits.into(), pointer_bits))
        }
        _ => None,
    }
}

/// The edge that a branch or a switch on a constant takes.
fn taken_edge<'t>(body: &Body, terminator: &'t Terminator) -> Option<&'t Edge> {
    let bits = body.constant(terminator.operand()?)?.bits;
    match terminator {
        Terminator::Branch(_, edges) => Some(&edges[usize::from(bits == 0)]),
        Terminator::Switch { cases, edges, .. } => {
            let matches = |&case: &Value| body.constant(case).is_some_and(|case| case.bits == bits);
            Some(&edges[cases.iter().position(matches).unwrap_or(cases.len())])
        }
        _ => None,
    }
}

/// Replaces each parameter that always gets one value by that value. Returns whether it found any.
fn remove_uniform_params(body: &mut Body) -> bool {
    let order = block_order(body);
    let mut incoming = vec![Incoming::Nothing; body.values.len()];
    for edge in order.iter().flat_map(|&block| body.blocks[block].terminator.edges()) {
        for (&param, &arg) in body.blocks[edge.block].params.iter().zip(&edge.args) {
            // A parameter that is passed back to itself gains no other value.
            if arg == param {
                continue;
            }
            let same = |other: Value| {
                other == arg
                    || body.number(arg).is_some_and(|number| Some(number) == body.number(other))
            };
            incoming[index(param)] = match incoming[index(param)] {
                Incoming::Nothing => Incoming::Only(arg),
                Incoming::Only(other) if same(other) => Incoming::Only(other),
                _ => Incoming::Various,
            };
        }
    }
    let mut replacements: FxHashMap<Value, Value> = FxHashMap::default();
    for (at, incoming) in incoming.into_iter().enumerate() {
        if let Incoming::Only(value) = incoming {
            replacements.insert(id(at), value);
        }
    }
    body.retain_params(|param| !replacements.contains_key(&param));
    body.replace_uses(&replacements);
    !replacements.is_empty()
}
