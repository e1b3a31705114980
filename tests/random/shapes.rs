//! The bodies of small routines. Each shape aims at one part of a code generator.

use std::rc::Rc;

use crate::formulas::{Formulas, converted, with_constant};
use crate::program::*;
use crate::support::Random;

/// A routine's statements, and its result.
type Body = (Block, Expr);

impl Formulas<'_> {
    fn random(&mut self) -> &mut Random {
        &mut self.generator.random
    }

    fn declare(&mut self, block: &mut Block, ty: Type, value: Expr) -> Rc<Variable> {
        let variable = self.generator.new_var(ty);
        block.push(Kind::Declare(variable.clone(), value).into());
        variable
    }

    /// A test that goes both ways for the inputs.
    fn condition(&mut self, ty: Int) -> Expr {
        match self.random().below(4) {
            0 => read(&self.param(Type::Bool, false)),
            1 => {
                let mut choice = Random(self.random().bits());
                let left = self.operand(ty, &mut choice);
                let right = self.other_operand(ty, &left, &mut choice);
                binary(self.random().pick(&["<", "<=", ">", ">="]), &Type::Int(ty), left, right)
            }
            2 => {
                let value = self.lone_formula(ty, 0);
                let limit = self.generator.notable_value(ty);
                with_constant(self.random().pick(&["<", ">=", "<", ">=", "!="]), ty, value, limit)
            }
            _ => {
                let value = self.lone_formula(U8, 0);
                let bits = with_constant("&", U8, value, self.random().pick(&[1, 3, 6]));
                with_constant("==", U8, bits, 0)
            }
        }
    }

    /// Branches that compute nearly the same, so that their tails can be merged.
    pub fn siblings(&mut self, ty: Int) -> Body {
        let mut block = Block::new();
        let result = self.declare(&mut block, Type::Int(ty), Expr::Int(ty, 0));
        // A store in a branch keeps an optimiser from turning the branches into a selection.
        let has_note = self.random().percent(50);
        let note = if has_note { Some(self.param(Type::Int(U8), true)) } else { None };
        let count = self.random().pick(&[2, 2, 3, 3, 4]);
        let values = match self.random().pick(&[0, 0, 0, 0, 1, 2]) {
            0 => self.long_operations(ty, count),
            depth => {
                let shape = self.random().bits();
                (0..count).map(|_| self.formula(ty, depth, &mut Random(shape))).collect()
            }
        };
        let mut branches = Vec::new();
        for (number, value) in (0..).zip(values) {
            let mut branch = Block::new();
            if let Some(note) = &note
                && (number == 1 || self.random().percent(25))
            {
                branch.push(assign(note, Expr::Int(U8, number)));
            }
            branch.push(assign(&result, value));
            branches.push(branch);
        }
        let otherwise = branches.pop().unwrap();
        let arms = branches.into_iter().map(|body| Arm::new(self.condition(ty), body)).collect();
        block.push(Kind::If { arms, otherwise }.into());
        if self.random().percent(60) {
            return (block, read(&result));
        }
        let op = self.random().pick(&["+", "-", "^"]);
        let after = self.lone_formula(ty, 1);
        (block, binary(op, &Type::Int(ty), read(&result), after))
    }

    /// A loop that carries several values from turn to turn, so that what registers hold has to be
    /// merged.
    pub fn accumulators(&mut self, ty: Int) -> Body {
        let mut choice = Random(self.random().bits());
        let mut types = vec![ty];
        for _ in 0..choice.below(4) {
            types.push(Int::unsigned(self.integer_type(&mut choice).bits));
        }
        let mut block = Block::new();
        let mut result = Expr::Int(ty, 0);
        for &own in &types {
            let first = Expr::Int(own, choice.pick(&[0, 0, 1, 255]));
            let local = self.declare(&mut block, Type::Int(own), first);
            result = binary("^", &Type::Int(ty), result, converted(read(&local), &local.ty, ty));
            self.locals.push(local);
        }
        let guard = if choice.percent(25) { Some(self.condition(ty)) } else { None };
        let iterator = self.generator.new_let(Type::Int(choice.pick(&[U8, U8, ty])));
        let accumulators = self.locals.clone();
        self.locals.push(iterator.clone());
        let mut turn = Block::new();
        for (local, own) in accumulators.iter().zip(types) {
            let op = choice.pick(&["+", "+", "-", "^"]);
            let change = self.lone_formula(own, choice.below(3) as u32);
            let mut step = assign(local, binary(op, &local.ty, read(local), change));
            if choice.percent(40) {
                step = only_if(self.condition(own), step);
            }
            turn.push(step);
        }
        block.push(repeat(iterator, 2 + choice.below(4), guard, turn));
        // A parameter keeps the result from being a constant.
        (block, binary("+", &Type::Int(ty), result, read(&self.param(Type::Int(ty), false))))
    }

    /// Parameters of mixed widths, more than the registers hold, each of which changes the result.
    pub fn many_arguments(&mut self, ty: Int, most: usize) -> Body {
        let mut block = Block::new();
        let sum = self.declare(&mut block, Type::Int(ty), Expr::Int(ty, 1));
        for _ in 0..most / 3 + self.random().below(most - most / 3) {
            let mut choice = Random(self.random().bits());
            let own = self.integer_type(&mut choice);
            let param = self.param(Type::Int(own), choice.percent(10));
            // Its top byte has to reach the result too.
            let top = with_constant(">>", own, read(&param), (own.bits - 8).into());
            let value = if own.bits > ty.bits {
                binary("^", &param.ty, read(&param), top)
            } else {
                read(&param)
            };
            let mixed = with_constant("*", ty, read(&sum), choice.pick(&[3, 5, 7, 11]));
            let op = choice.pick(&["+", "-", "^"]);
            block.push(assign(&sum, binary(op, &sum.ty, mixed, converted(value, &param.ty, ty))));
        }
        let rest = self.lone_formula(ty, 2);
        (block, binary("^", &sum.ty, read(&sum), rest))
    }

    /// Any size up to `most`, and often one at which a byte of the size carries or changes sign.
    fn frame_bytes(&mut self, most: usize) -> usize {
        let random = self.random();
        let any = 1 + random.below(most);
        let round = any.next_multiple_of(random.pick(&[64, 128, 256]));
        let near = round + random.pick(&[0, 0, 0, 1, 2]) - random.pick(&[0, 0, 0, 1, 2, 3, 4]);
        if near <= most && random.percent(60) { near } else { any }
    }

    /// An index that varies, but is always below `len`.
    fn index(&mut self, len: usize) -> Expr {
        let ty = Int::unsigned(if len > 200 { 16 } else { 8 });
        let value = cast(self.lone_formula(ty, 0), &Type::Int(ty), &USIZE);
        match self.random().below(3) {
            0 => binary("%", &USIZE, value, usize(len)),
            1 => binary("&", &USIZE, value, usize(len - 1)),
            _ => {
                let from_end = binary("&", &USIZE, value, usize((len - 1) & 7));
                binary("-", &USIZE, usize(len - 1), from_end)
            }
        }
    }

    /// A local array, which has to stay in memory because its indices vary.
    pub fn frame(&mut self, ty: Int, most_bytes: usize) -> Body {
        let element_type = Type::Int(ty);
        let mut block = Block::new();
        let len = self.frame_bytes(most_bytes).div_ceil(ty.bits as usize / 8);
        let first = Expr::Fill(Box::new(Expr::Int(ty, self.generator.notable_value(ty))), len);
        let array_type = Type::Array(Rc::new(element_type.clone()), len);
        let array = self.declare(&mut block, array_type, first);
        if self.random().percent(40) {
            let iterator = self.generator.new_let(USIZE);
            let number = converted(read(&iterator), &USIZE, ty);
            let value = binary("^", &element_type, number, self.lone_formula(ty, 0));
            let body = vec![assign(element(&array, read(&iterator)), value)];
            block.push(repeat(iterator, len, None, body));
        }
        for _ in 0..1 + self.random().below(2) {
            let place = element(&array, self.index(len));
            block.push(assign(place, self.lone_formula(ty, 1)));
        }
        let left = Expr::Read(element(&array, self.index(len)));
        let right = Expr::Read(element(&array, self.index(len)));
        let op = if ty.signed { "^" } else { self.random().pick(&["+", "*"]) };
        (block, binary(op, &element_type, left, right))
    }

    /// A small constant, which a range analysis can rely on, or a value that it cannot.
    fn payload(&mut self, ty: Int, is_small: bool) -> Expr {
        if is_small {
            return Expr::Int(ty, 1 + self.random().below(3) as i128);
        }
        with_constant("&", ty, self.lone_formula(ty, 0), self.random().pick(&[7, 0x7F, -1]))
    }

    /// A match that adds each payload to `sum` by way of a check, or of a test that a range could
    /// decide.
    fn use_payload(
        &mut self,
        subject: &Rc<Variable>,
        record: &Record,
        sum: &Rc<Variable>,
        ty: Int,
    ) -> Stmt {
        let mut cases = Vec::new();
        for _ in &record.members {
            let binder = self.generator.new_let(Type::Int(ty));
            let add = |value| assign(sum, binary("+", &sum.ty, read(sum), value));
            let checked = |op| add(binary(op, &sum.ty, Expr::Int(ty, 99), read(&binder)));
            let statement = match self.random().below(5) {
                0 => checked("/"),
                1 | 2 => checked(">>"),
                3 => add(read(&binder)),
                _ => {
                    let limit = 3 + self.random().below(5) as i128;
                    only_if(with_constant(">", ty, read(&binder), limit), add(read(&binder)))
                }
            };
            cases.push(Case { binders: vec![binder], body: vec![statement] });
        }
        Kind::Match { subject: read(subject), cases }.into()
    }

    /// Writes to an enum through a binder and through a second reference, which may be to the same
    /// object. Every variant has the same payload, so that a binder means something after its
    /// variant has gone.
    pub fn aliases(&mut self, ty: Int) -> Body {
        let variants = 2 + self.random().below(2);
        let members = vec![vec![Type::Int(ty)]; variants];
        let record = Rc::new(Record {
            name: self.generator.global_name("Type"),
            packed: false,
            is_result: false,
            members,
        });
        self.generator.records.push(record.clone());
        let first = self.param(Type::Record(record.clone()), true);
        let second = self.param(Type::Record(record.clone()), true);
        let mut block = Block::new();
        let sum = self.declare(&mut block, Type::Int(ty), Expr::Int(ty, 0));
        let holds_small: Vec<bool> =
            (0..variants).map(|variant| variant > 0 && self.random().percent(70)).collect();
        let mut cases = Vec::new();
        for (variant, &is_small) in holds_small.iter().enumerate() {
            let binder = self.generator.new_variable(Type::Int(ty), true, true);
            // A payload that no binder reaches is one that an analysis can know most about.
            if is_small && self.random().percent(70) {
                let name = format!("_{}", binder.name);
                let ignored = Rc::new(Variable { name, ..Variable::clone(&binder) });
                cases.push(Case { binders: vec![ignored], body: Block::new() });
                continue;
            }
            let other = (variant + self.random().pick(&[0, 1, 1, 1, 2])) % variants;
            let replacement =
                Expr::Variant(record.clone(), other, vec![self.payload(ty, holds_small[other])]);
            let addition = binary("^", &sum.ty, read(&sum), read(&binder));
            // The two writes and the read come in any order.
            let mut body = vec![assign(&binder, self.payload(ty, is_small))];
            for step in [assign(&second, replacement), assign(&sum, addition)] {
                body.insert(self.random().below(body.len() + 1), step);
            }
            cases.push(Case { binders: vec![binder], body });
        }
        block.push(Kind::Match { subject: borrow_mutably(&first), cases }.into());
        block.push(self.use_payload(&second, &record, &sum, ty));
        (block, read(&sum))
    }
}
