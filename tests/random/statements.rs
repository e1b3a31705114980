//! Random statements. A `depth` limits how deeply their blocks may still nest.

use std::rc::Rc;

use crate::generate::Generator;
use crate::program::*;

impl Generator {
    /// Each kind of statement needs something in scope. Without it, a declaration is made instead.
    pub fn statement(&mut self, depth: u32) -> Stmt {
        let below = depth.saturating_sub(1);
        let chosen = match self.random.below(if depth == 0 { 8 } else { 14 }) {
            0..=3 => self.assignment(),
            4 | 5 => self.counter(),
            6 => self.declared_call(),
            8 | 9 => Some(self.if_chain(below)),
            10..=12 => Some(self.for_loop(below)),
            13 => self.match_with(|this, binders| this.block(below, binders)),
            _ => None,
        };
        chosen.unwrap_or_else(|| {
            let ty = self.any_type(true);
            self.declaration(ty)
        })
    }

    pub fn declaration(&mut self, ty: Type) -> Stmt {
        if self.random.percent(20) {
            return self.late_declaration(ty);
        }
        let value = self.value(&ty, 2);
        let variable = if self.random.percent(80) { self.new_var(ty) } else { self.new_let(ty) };
        self.scope.push(variable.clone());
        Kind::Declare(variable, value).into()
    }

    fn late_declaration(&mut self, ty: Type) -> Stmt {
        let variable = self.new_var(ty);
        let first = self.initialization(&variable, 2);
        self.scope.push(variable.clone());
        Kind::DeclareLate(variable, Box::new(first)).into()
    }

    /// A statement that assigns a pending variable on every path.
    fn initialization(&mut self, variable: &Rc<Variable>, depth: u32) -> Stmt {
        if depth == 0 || self.random.percent(if depth == 1 { 80 } else { 30 }) {
            return assign(variable, self.value(&variable.ty, 2));
        }
        let body = |this: &mut Self, bound: &[Rc<Variable>]| {
            this.initializing_block(variable, depth - 1, bound)
        };
        if self.random.percent(40)
            && let Some(stmt) = self.match_with(body)
        {
            return stmt;
        }
        let mut arms = Vec::new();
        for _ in 0..self.random.pick(&[1, 1, 2]) {
            let condition = self.condition(1);
            arms.push(Arm::new(condition, body(self, &[])));
        }
        Kind::If { arms, otherwise: body(self, &[]) }.into()
    }

    /// A block that assigns a pending variable, and may then use it.
    fn initializing_block(
        &mut self,
        variable: &Rc<Variable>,
        depth: u32,
        bound: &[Rc<Variable>],
    ) -> Block {
        let outer = self.scope.clone();
        self.scope.extend_from_slice(bound);
        let mut block = vec![self.initialization(variable, depth)];
        self.scope.push(variable.clone());
        if self.random.percent(30) {
            block.extend(self.assignment());
        }
        self.scope = outer;
        block
    }

    /// `bound` are the variables that come into scope with the block.
    fn block(&mut self, depth: u32, bound: &[Rc<Variable>]) -> Block {
        let outer = self.scope.clone();
        self.scope.extend_from_slice(bound);
        let block = (0..1 + self.random.below(2)).map(|_| self.statement(depth)).collect();
        self.scope = outer;
        block
    }

    fn assignment(&mut self) -> Option<Stmt> {
        let (place, ty) = self.place(2, true, &|_| true)?;
        Some(assign(place, self.value(&ty, 3)))
    }

    /// `x = x + step`, perhaps brought back to zero at a limit, as counters and ring indices are.
    fn counter(&mut self) -> Option<Stmt> {
        let (place, ty) = self.place(1, true, &Type::is_integer)?;
        let Type::Int(int) = ty else { return None };
        let current = Expr::Read(place.clone());
        let step = if self.random.percent(60) { Expr::Int(int, 1) } else { self.value(&ty, 1) };
        let op = self.random.pick(&["+", "+", "-"]);
        let advance = assign(place.clone(), binary(op, &ty, current.clone(), step));
        if self.random.percent(60) {
            return Some(advance);
        }
        let comparison = self.random.pick(&["==", ">=", ">"]);
        let limit = Expr::Int(int, 1 + self.random.below(6) as i128);
        let reset = assign(place, Expr::Int(int, 0));
        let at_limit = Arm::new(binary(comparison, &ty, current, limit), vec![reset]);
        Some(Kind::If { arms: vec![at_limit], otherwise: vec![advance] }.into())
    }

    /// Declares a variable that holds the result of a call.
    fn declared_call(&mut self) -> Option<Stmt> {
        if self.functions.is_empty() {
            return None;
        }
        let ty = self.random.pick(&self.functions).result.ty.clone();
        let Some(call) = self.call(&ty, 1) else { return Some(self.declaration(ty)) };
        let variable = self.new_var(ty);
        self.scope.push(variable.clone());
        Some(Kind::Declare(variable, call).into())
    }

    fn if_chain(&mut self, depth: u32) -> Stmt {
        let mut arms = Vec::new();
        for _ in 0..self.random.pick(&[1, 1, 2, 3]) {
            let condition = self.condition(2);
            arms.push(Arm::new(condition, self.block(depth, &[])));
        }
        let otherwise = if self.random.percent(50) { self.block(depth, &[]) } else { Block::new() };
        Kind::If { arms, otherwise }.into()
    }

    fn for_loop(&mut self, depth: u32) -> Stmt {
        let ty = if self.random.percent(60) { SIZE } else { self.integer_type() };
        let iterator = self.new_let(Type::Int(ty));
        let least = if ty.signed { -2 } else { 0 };
        let lower = least + self.random.below(3) as i128;
        self.scope.push(iterator.clone());
        let guard = if self.random.percent(30) { Some(self.condition(1)) } else { None };
        let body = self.block(depth, &[]);
        self.scope.pop();
        let upper = lower + self.random.pick(&[1, 2, 3, 4, 5, 6, 8, 20]);
        Kind::For(Loop { iterator, lower, upper, guard, body }).into()
    }

    /// `body` makes the block of a case, given its binders.
    fn match_with(&mut self, body: impl Fn(&mut Self, &[Rc<Variable>]) -> Block) -> Option<Stmt> {
        let (place, ty) = self.place(1, false, &Type::is_enum)?;
        let Type::Record(record) = ty else { return None };
        let by_reference =
            place.root.mutable && !place.root.by_reference && self.random.percent(50);
        let outer = self.scope.clone();
        // While binders refer into the subject, nothing else may name it.
        if by_reference {
            self.scope.retain(|variable| *variable != place.root);
        }
        let mut cases = Vec::new();
        for payload in &record.members {
            let mut binders = Vec::new();
            for ty in payload {
                binders.push(self.new_variable(ty.clone(), by_reference, by_reference));
            }
            cases.push(Case { body: body(self, &binders), binders });
        }
        self.scope = outer;
        let subject = if by_reference { borrow_mutably(place) } else { Expr::Read(place) };
        Some(Kind::Match { subject, cases }.into())
    }
}
