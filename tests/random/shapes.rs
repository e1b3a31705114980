//! The bodies of small routines. Each shape aims at one part of a code generator.

use std::rc::Rc;

use crate::expressions::{binary, usize};
use crate::formulas::{Formulas, converted, read, with_constant};
use crate::program::*;
use crate::support::Random;

/// A routine's statements, and its result.
type Body = (Block, Expr);

fn assign(place: impl Into<Place>, value: Expr) -> Stmt {
    Kind::Assign(place.into(), value).into()
}

pub fn element(array: &Rc<Variable>, index: Expr) -> Place {
    Place { root: array.clone(), steps: vec![Step::Index(index)] }
}

impl Formulas<'_> {
    fn random(&mut self) -> &mut Random {
        &mut self.generator.random
    }

    fn declare(&mut self, block: &mut Block, ty: Type, value: Expr) -> Rc<Variable> {
        let variable = self.generator.new_variable(ty, true, false);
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
                let (value, limit) = (self.lone_formula(ty, 0), self.generator.notable_value(ty));
                with_constant(self.random().pick(&["<", ">=", "<", ">=", "!="]), ty, value, limit)
            }
            _ => {
                let bits = with_constant(
                    "&",
                    U8,
                    self.lone_formula(U8, 0),
                    self.random().pick(&[1, 3, 6]),
                );
                with_constant("==", U8, bits, 0)
            }
        }
    }

    /// Branches that compute nearly the same, so that their tails can be merged.
    pub fn siblings(&mut self, ty: Int) -> Body {
        let mut block = Block::new();
        let result = self.declare(&mut block, Type::Int(ty), Expr::Int(ty, 0));
        // A store in a branch keeps an optimiser from turning the branches into a selection.
        let note = self.random().percent(50).then(|| self.param(Type::Int(U8), true));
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
        let arms = branches
            .into_iter()
            .map(|branch| (self.condition(ty), Line::default(), branch))
            .collect();
        block.push(Kind::If(arms, otherwise).into());
        if self.random().percent(60) {
            return (block, read(&result));
        }
        let (op, after) = (self.random().pick(&["+", "-", "^"]), self.lone_formula(ty, 1));
        (block, binary(op, &Type::Int(ty), read(&result), after))
    }

    /// A loop that carries several values from turn to turn, so that what registers hold has to be merged.
    pub fn accumulators(&mut self, ty: Int) -> Body {
        let (mut block, mut turn, mut result) = (Block::new(), Block::new(), Expr::Int(ty, 0));
        let mut choice = Random(self.random().bits());
        let mut types = vec![ty];
        types.extend(
            (0..choice.below(4)).map(|_| Int { signed: false, ..self.integer_type(&mut choice) }),
        );
        for &own in &types {
            let first = Expr::Int(own, choice.pick(&[0, 0, 1, 255]));
            let local = self.declare(&mut block, Type::Int(own), first);
            result = binary("^", &Type::Int(ty), result, converted(read(&local), &local.ty, ty));
            self.locals.push(local);
        }
        let guard = choice.percent(25).then(|| self.condition(ty));
        let iterator =
            self.generator.new_variable(Type::Int(choice.pick(&[U8, U8, ty])), false, false);
        self.locals.push(iterator.clone());
        for (local, own) in self.locals.clone().iter().zip(types) {
            let (op, depth) = (choice.pick(&["+", "+", "-", "^"]), choice.below(3) as u32);
            let mut step =
                assign(local, binary(op, &local.ty, read(local), self.lone_formula(own, depth)));
            if choice.percent(40) {
                step =
                    Kind::If(vec![(self.condition(own), Line::default(), vec![step])], Vec::new())
                        .into();
            }
            turn.push(step);
        }
        block.push(Kind::For(iterator, 0, 2 + choice.below(4) as i128, guard, turn).into());
        // A parameter keeps the result from being a constant.
        (block, binary("+", &Type::Int(ty), result, read(&self.param(Type::Int(ty), false))))
    }

    /// Parameters of mixed widths, more than the registers hold, each of which changes the result.
    pub fn many_arguments(&mut self, ty: Int, most: usize) -> Body {
        let (ty, mut block) = (Int { signed: false, ..ty }, Block::new());
        let sum = self.declare(&mut block, Type::Int(ty), Expr::Int(ty, 1));
        for _ in 0..most / 3 + self.random().below(most - most / 3) {
            let mut choice = Random(self.random().bits());
            let param = self.param(Type::Int(self.integer_type(&mut choice)), choice.percent(10));
            let Type::Int(own) = param.ty else { unreachable!() };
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
        (block, converted(binary("^", &sum.ty, read(&sum), rest), &sum.ty, ty))
    }

    /// Any size up to `most`, and often one at which a byte of the size carries or changes sign.
    fn frame_bytes(&mut self, most: usize) -> usize {
        let random = self.random();
        let any = 1 + random.below(most);
        let round = any.next_multiple_of(random.pick(&[64, 128, 256]));
        let near = round + random.pick(&[0, 0, 0, 1, 2]) - random.pick(&[0, 0, 0, 1, 2, 3, 4]);
        if near <= most && random.percent(60) { near } else { any }
    }

    fn index(&mut self, len: usize) -> Expr {
        let ty = Int { bits: if len > 200 { 16 } else { 8 }, signed: false };
        let value = Expr::Cast(Type::Int(ty), USIZE, Box::new(self.lone_formula(ty, 0)));
        match self.random().below(3) {
            0 => binary("%", &USIZE, value, usize(len)),
            1 => binary("&", &USIZE, value, usize(len - 1)),
            _ => binary(
                "-",
                &USIZE,
                usize(len - 1),
                binary("&", &USIZE, value, usize((len - 1) & 7)),
            ),
        }
    }

    /// A local array, which has to stay in memory because its indices vary.
    pub fn frame(&mut self, ty: Int, most_bytes: usize) -> Body {
        let (typed, mut block) = (Type::Int(ty), Block::new());
        let len = self.frame_bytes(most_bytes).div_ceil(ty.bits as usize / 8);
        let first = Expr::Fill(Box::new(Expr::Int(ty, self.generator.notable_value(ty))), len);
        let array = self.declare(&mut block, Type::Array(Rc::new(typed.clone()), len), first);
        if self.random().percent(40) {
            let iterator = self.generator.new_variable(USIZE, false, false);
            let value = binary(
                "^",
                &typed,
                converted(read(&iterator), &USIZE, ty),
                self.lone_formula(ty, 0),
            );
            let body = vec![assign(element(&array, read(&iterator)), value)];
            block.push(Kind::For(iterator, 0, len as i128, None, body).into());
        }
        for _ in 0..1 + self.random().below(2) {
            let (index, value) = (self.index(len), self.lone_formula(ty, 1));
            block.push(assign(element(&array, index), value));
        }
        let [left, right] =
            [self.index(len), self.index(len)].map(|index| Expr::Read(element(&array, index)));
        let op = if ty.signed { "^" } else { self.random().pick(&["+", "*"]) };
        (block, binary(op, &typed, left, right))
    }

    /// A small constant, which a range analysis can rely on, or a value that it cannot.
    fn payload(&mut self, ty: Int, is_small: bool) -> Expr {
        if is_small {
            return Expr::Int(ty, 1 + self.random().below(3) as i128);
        }
        with_constant("&", ty, self.lone_formula(ty, 0), self.random().pick(&[7, 0x7F, -1]))
    }

    /// A match that adds each payload to `sum` by way of a check, or of a test that a range could decide.
    fn use_payload(
        &mut self,
        subject: &Rc<Variable>,
        record: &Record,
        sum: &Rc<Variable>,
        ty: Int,
    ) -> Stmt {
        let mut cases = Vec::new();
        for _ in &record.members {
            let binder = self.generator.new_variable(Type::Int(ty), false, false);
            let add = |value| assign(sum, binary("+", &sum.ty, read(sum), value));
            let checked = |op| add(binary(op, &sum.ty, Expr::Int(ty, 99), read(&binder)));
            let statement = match self.random().below(5) {
                0 => checked("/"),
                1 | 2 => checked(">>"),
                3 => add(read(&binder)),
                _ => {
                    let is_large =
                        with_constant(">", ty, read(&binder), 3 + self.random().below(5) as i128);
                    Kind::If(
                        vec![(is_large, Line::default(), vec![add(read(&binder))])],
                        Vec::new(),
                    )
                    .into()
                }
            };
            cases.push((vec![binder], vec![statement]));
        }
        Kind::Match(read(subject), cases).into()
    }

    /// Writes to an enum through a binder and through a second reference, which may be to the same object.
    /// Every variant has the same payload, so that a binder means something after its variant has gone.
    pub fn aliases(&mut self, ty: Int) -> Body {
        let (ty, mut block) = (Int { signed: false, ..ty }, Block::new());
        let members = vec![vec![Type::Int(ty)]; 2 + self.random().below(2)];
        let record =
            Rc::new(Record { name: self.generator.global_name("Type"), packed: false, members });
        self.generator.records.push(record.clone());
        let [first, second] = [(); 2].map(|()| self.param(Type::Record(record.clone()), true));
        let sum = self.declare(&mut block, Type::Int(ty), Expr::Int(ty, 0));
        let holds_small: Vec<bool> =
            (0..record.members.len()).map(|at| at > 0 && self.random().percent(70)).collect();
        let mut cases = Vec::new();
        for &is_small in &holds_small {
            let binder = self.generator.new_variable(Type::Int(ty), true, true);
            // A payload that no binder reaches is one that an analysis can know most about.
            if is_small && self.random().percent(70) {
                let ignored =
                    Variable { name: format!("_{}", binder.name), ..Variable::clone(&binder) };
                cases.push((vec![ignored.into()], Block::new()));
                continue;
            }
            let other = (cases.len() + self.random().pick(&[0, 1, 1, 1, 2])) % holds_small.len();
            let replacement =
                Expr::Variant(record.clone(), other, vec![self.payload(ty, holds_small[other])]);
            let mut steps = vec![assign(&binder, self.payload(ty, is_small))];
            let addition = binary("^", &sum.ty, read(&sum), read(&binder));
            for step in [assign(&second, replacement), assign(&sum, addition)] {
                steps.insert(self.random().below(steps.len() + 1), step);
            }
            cases.push((vec![binder], steps));
        }
        block.push(Kind::Match(Expr::Borrow(true, (&first).into(), None), cases).into());
        block.push(self.use_payload(&second, &record, &sum, ty));
        (block, read(&sum))
    }
}
