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
        insts.retain_mut(|inst| {
            let known = |value: Value| body.number(value).map(|number| number.bits);
            match (&inst.op, inst.result) {
                (&Op::Guard(condition, _), _) => known(condition) != Some(1),
                (&Op::Check(value, check), Some(result)) => {
                    let upper =
                        if let Check::Slice { upper, .. } = check { known(upper) } else { Some(0) };
                    let passes = known(value)
                        .zip(upper)
                        .is_some_and(|(bits, upper)| check.run(bits, upper).is_ok());
                    if passes {
                        body.values[result].def = body.values[value].def;
                        replacements.insert(result, value);
                    }
                    !passes
                }
                (op, Some(result)) => {
                    let folded = evaluate(body, op, result, pointer_bits);
                    if let Some(number) = folded {
                        body.values[result].def = Def::Constant(Constant::plain(number.bits));
                    }
                    folded.is_none()
                }
                _ => true,
            }
        });
        body.blocks[block].insts = insts;
        if let Some(edge) = taken_edge(body, &body.blocks[block].terminator) {
            body.blocks[block].terminator = Terminator::Jump(edge.clone());
        }
    }
    body.replace_uses(&replacements);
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

/// Replaces each parameter that always gets one value by that value. Returns whether there were any.
fn remove_uniform_params(body: &mut Body) -> bool {
    let order = block_order(body);
    let mut incoming = vec![Incoming::Nothing; body.values.len()];
    for edge in order.iter().flat_map(|&block| body.blocks[block].terminator.edges()) {
        for (&param, &arg) in body.blocks[edge.block].params.iter().zip(&edge.args) {
            let same = |other: Value| {
                other == arg
                    || body.number(arg).is_some_and(|number| Some(number) == body.number(other))
            };
            incoming[index(param)] = match incoming[index(param)] {
                unchanged if arg == param => unchanged,
                Incoming::Nothing => Incoming::Only(arg),
                Incoming::Only(other) if same(other) => Incoming::Only(other),
                _ => Incoming::Various,
            };
        }
    }
    let uniform = |(at, incoming): (usize, &Incoming)| {
        if let Incoming::Only(value) = *incoming { Some((id(at), value)) } else { None }
    };
    let replacements: FxHashMap<Value, Value> =
        incoming.iter().enumerate().filter_map(uniform).collect();
    body.retain_params(|param| !replacements.contains_key(&param));
    body.replace_uses(&replacements);
    !replacements.is_empty()
}
