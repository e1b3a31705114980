//! Does integer work in the fewest bytes that its range allows, for a little-endian 8-bit machine.

use la_arena::ArenaMap;
use terminac_base::{BinaryOp, Scalar};

use crate::analysis::{Interval, Ranges};
use crate::*;

/// `ranges` may be from before legalization, which keeps what each value means.
pub fn narrow(module: &mut Module, ranges: &ArenaMap<FunctionId, Ranges>) {
    let live = module.live_functions();
    let mut b = Builder::new(module);
    for (function, ranges) in
        live.into_iter().filter_map(|function| Some((function, ranges.get(function)?)))
    {
        b.edit(function);
        b.rewrite(|b, inst| {
            if narrow_inst(b, &inst, ranges).is_none() {
                b.push(inst);
            }
        });
        narrow_params(&mut b, ranges);
        b.finish();
    }
}

fn range(body: &Body, value: Value, ranges: &Ranges) -> Option<Interval> {
    let constant = body.number(value).map(|number| Interval::exactly(number.as_integer()));
    constant.or(ranges.values.get(index(value)).copied()).filter(|range| !range.is_empty())
}

/// The narrowest type that holds a range, if that is narrower than `ty`.
fn fitting(range: Interval, ty: TypeId) -> Option<Scalar> {
    use Scalar::*;
    let bits = ty.scalar().filter(|ty| ty.is_integer())?.bits(16);
    [U8, I8, U16, I16, U32, I32]
        .into_iter()
        .find(|&narrow| narrow.bits(16) < bits && range.within(Interval::of(narrow, 16)))
}

/// The narrowest type that holds all of these values.
fn common(body: &Body, values: &[Value], ranges: &Ranges) -> Option<Scalar> {
    let joined = values
        .iter()
        .try_fold(Interval::EMPTY, |all, &value| Some(all.join(range(body, value, ranges)?)))?;
    fitting(joined, body.ty(values[0]))
}

/// Emits the narrow form of an instruction, if it has one.
fn narrow_inst(b: &mut Builder<'_>, inst: &Inst, ranges: &Ranges) -> Option<()> {
    use BinaryOp::*;
    let known =
        inst.result.filter(|&result| b.body.ty(result).scalar().is_some_and(|ty| !ty.is_float()));
    if let Some((result, Interval { low, high, .. })) =
        known.and_then(|result| Some((result, range(&b.body, result, ranges)?)))
        && low == high
        && !b.body.has_effect(&b.module.types, inst)
    {
        let constant = b.integer(b.body.ty(result), low);
        b.body.values[result].def = b.body.values[constant].def;
        return Some(());
    }
    let narrow = match inst.op {
        Op::Store { to, value } => {
            // The bytes above are zero in every object that has this part, and so need no writing.
            let ty = fitting(*ranges.cells.get(&to)?, b.body.ty(value))
                .filter(|ty| ty.is_unsigned())
                .map(TypeId::of)?;
            let (to, value) = (b.reinterpret(to, ty, b.pointer(to).access), b.cast(value, ty));
            b.store(to, value);
            return Some(());
        }
        Op::Load(from) if !b.pointer(from).access.volatile => {
            let ty = common(&b.body, &[inst.result?], ranges)?;
            let from = b.reinterpret(from, TypeId::of(ty), b.pointer(from).access);
            b.load(from)
        }
        Op::Compare(op, left, right) => {
            let ty = TypeId::of(common(&b.body, &[left, right], ranges)?);
            let op = Op::Compare(op, b.cast(left, ty), b.cast(right, ty));
            b.push(Inst { op, ..*inst });
            return Some(());
        }
        // The low bits of these results depend only on the low bits of their operands.
        Op::Binary(op @ (Add | Sub | Mul | And | Or | Xor), left, right) => {
            let ty = common(&b.body, &[inst.result?], ranges)?;
            let [left, right] =
                [left, right].map(|operand| b.cast(operand, TypeId::of(ty.unsigned())));
            let bits = b.binary(op, left, right);
            b.cast(bits, TypeId::of(ty))
        }
        Op::Binary(op @ (Div | Rem), left, right) => {
            let ty = TypeId::of(common(&b.body, &[left, right, inst.result?], ranges)?);
            let [left, right] = [left, right].map(|operand| b.cast(operand, ty));
            b.binary(op, left, right)
        }
        Op::Binary(op, left, amount) => {
            let ty = common(&b.body, &[left, inst.result?], ranges)?;
            range(&b.body, amount, ranges).filter(|amount| amount.high < ty.bits(16).into())?;
            let left = b.cast(left, TypeId::of(ty));
            b.binary(op, left, amount)
        }
        _ => return None,
    };
    b.push(Inst { op: Op::Cast(narrow), ..*inst });
    Some(())
}

fn narrow_params(b: &mut Builder<'_>, ranges: &Ranges) {
    let blocks: Vec<BlockId> = b.body.blocks.iter().map(|(block, _)| block).collect();
    for &block in blocks.iter().skip(1) {
        for at in 0..b.body.blocks[block].params.len() {
            let wide = b.body.blocks[block].params[at];
            if let Some(ty) = common(&b.body, &[wide], ranges) {
                let narrow = b.body.add_value(TypeId::of(ty), Def::Computed);
                let Block { params, insts, end, .. } = &mut b.body.blocks[block];
                params[at] = narrow;
                insts.insert(
                    0,
                    Inst { op: Op::Cast(narrow), result: Some(wide), trap: None, position: *end },
                );
            }
        }
    }
    for block in blocks {
        let mut terminator = std::mem::take(&mut b.body.blocks[block].terminator);
        b.switch_to(block);
        b.position = b.body.blocks[block].end;
        for edge in terminator.edges_mut() {
            for (arg, param) in edge.args.iter_mut().zip(b.body.blocks[edge.block].params.clone()) {
                if b.body.ty(param).scalar().is_some() {
                    *arg = b.cast(*arg, b.body.ty(param));
                }
            }
        }
        b.terminate(terminator);
    }
}
