//! Does integer work in the fewest bytes that its range allows, for a little-endian 8-bit machine.

use la_arena::ArenaMap;
use terminac_base::{BinaryOp, Scalar};

use crate::analysis::{Interval, Ranges};
use crate::*;

/// The module must have been legalized. `ranges` may be from before that, since legalization
/// keeps what each value means.
pub fn narrow(module: &mut Module, ranges: &ArenaMap<FunctionId, Ranges>) {
    let live = module.live_functions();
    let mut b = Builder::new(module);
    for function in live {
        let Some(ranges) = ranges.get(function) else { continue };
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

/// The width of `usize` on such a machine.
const POINTER_BITS: u32 = 16;

fn range(body: &Body, value: Value, ranges: &Ranges) -> Option<Interval> {
    let constant = body.number(value).map(|number| Interval::exactly(number.as_integer()));
    constant.or(ranges.values.get(index(value)).copied()).filter(|range| !range.is_empty())
}

/// The narrowest type that holds a range, if that is narrower than `ty`.
fn fitting(range: Interval, ty: TypeId) -> Option<Scalar> {
    use Scalar::*;
    let bits = ty.scalar().filter(|ty| ty.is_integer())?.bits(POINTER_BITS);
    [U8, I8, U16, I16, U32, I32].into_iter().find(|&narrow| {
        narrow.bits(POINTER_BITS) < bits && range.within(Interval::of(narrow, POINTER_BITS))
    })
}

/// The narrowest type that holds all of these values.
fn common(body: &Body, values: &[Value], ranges: &Ranges) -> Option<Scalar> {
    let mut joined = Interval::EMPTY;
    for &value in values {
        joined = joined.join(range(body, value, ranges)?);
    }
    fitting(joined, body.ty(values[0]))
}

/// Emits the narrow form of an instruction. If it has none, this emits nothing and returns `None`.
fn narrow_inst(b: &mut Builder<'_>, inst: &Inst, ranges: &Ranges) -> Option<()> {
    if let Some(result) = inst.result
        && let Some(only) = sole_value(&b.body, result, ranges)
        && !b.body.has_effect(&b.module.types, inst)
    {
        let constant = b.integer(b.body.ty(result), only);
        b.body.values[result].def = b.body.values[constant].def;
        return Some(());
    }
    let op = match inst.op {
        Op::Store { to, value } => {
            // The bytes above are zero in every object that has this part, and so need no writing.
            let ty = fitting(*ranges.cells.get(&to)?, b.body.ty(value))?;
            if !ty.is_unsigned() {
                return None;
            }
            let to = b.reinterpret(to, TypeId::of(ty), b.pointer(to).access);
            Op::Store { to, value: b.cast(value, TypeId::of(ty)) }
        }
        Op::Load(from) if !b.pointer(from).access.volatile => {
            let ty = common(&b.body, &[inst.result?], ranges)?;
            let from = b.reinterpret(from, TypeId::of(ty), b.pointer(from).access);
            Op::Cast(b.load(from))
        }
        Op::Compare(op, left, right) => {
            let ty = TypeId::of(common(&b.body, &[left, right], ranges)?);
            Op::Compare(op, b.cast(left, ty), b.cast(right, ty))
        }
        Op::Binary(op, left, right) => {
            Op::Cast(narrow_binary(b, op, [left, right], inst.result?, ranges)?)
        }
        _ => return None,
    };
    b.push(Inst { op, ..*inst });
    Some(())
}

/// The one number that a value can be, if its range shows that.
fn sole_value(body: &Body, value: Value, ranges: &Ranges) -> Option<i128> {
    if body.ty(value).scalar()?.is_float() {
        return None;
    }
    let Interval { low, high, .. } = range(body, value, ranges)?;
    if low == high { Some(low) } else { None }
}

/// Emits the operation in a narrower type, and returns that narrow result.
fn narrow_binary(
    b: &mut Builder<'_>,
    op: BinaryOp,
    [left, right]: [Value; 2],
    result: Value,
    ranges: &Ranges,
) -> Option<Value> {
    use BinaryOp::*;
    match op {
        // The low bits of these results depend only on the low bits of their operands.
        Add | Sub | Mul | And | Or | Xor => {
            let ty = common(&b.body, &[result], ranges)?;
            let left = b.cast(left, TypeId::of(ty.unsigned()));
            let right = b.cast(right, TypeId::of(ty.unsigned()));
            let bits = b.binary(op, left, right);
            Some(b.cast(bits, TypeId::of(ty)))
        }
        Div | Rem => {
            let ty = TypeId::of(common(&b.body, &[left, right, result], ranges)?);
            let left = b.cast(left, ty);
            let right = b.cast(right, ty);
            Some(b.binary(op, left, right))
        }
        Shl | Shr => {
            let ty = common(&b.body, &[left, result], ranges)?;
            if range(&b.body, right, ranges)?.high >= ty.bits(POINTER_BITS).into() {
                return None;
            }
            let left = b.cast(left, TypeId::of(ty));
            Some(b.binary(op, left, right))
        }
    }
}

/// Narrows the parameters of each block but the entry, and then what the edges pass to them.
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
