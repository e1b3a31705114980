//! Declares each variable where it is first given a value, if that block holds all of its uses.
//!
//! A [`Survey`] first finds where each variable is mentioned, and a [`Placer`] then adds the
//! declarations. Both number the statements from 1, in the order in which they are written.

use super::ast::{Expr, Loop, Stmt, VarId};
use super::writer::Writer;

/// The stretch of statements that a variable is used in.
#[derive(Clone, Copy, Default)]
struct Life {
    /// The number of the first statement that mentions the variable, or zero if none does.
    first: u32,
    last: u32,
    /// If the first mention overwrites the whole variable, this is the last statement of the block
    /// that has that mention.
    block_end: Option<u32>,
    is_read: bool,
}

impl Life {
    /// Whether the variable can be declared at its first mention.
    fn stays_in_block(&self) -> bool {
        self.block_end.is_some_and(|end| self.last <= end)
    }
}

/// The variable that a statement overwrites without reading.
fn overwritten(stmt: &Stmt, is_pointer: &[bool]) -> Option<VarId> {
    match *stmt {
        Stmt::Forget(var) => Some(var),
        Stmt::Assign(Expr::Var(var), ref value) if !value.mentions(var) => Some(var),
        Stmt::Initialize(Expr::Var(var), _, ref value)
            if !is_pointer[var] && !value.mentions(var) =>
        {
            Some(var)
        }
        _ => None,
    }
}

struct Survey<'s> {
    lives: Vec<Life>,
    is_pointer: &'s [bool],
    /// Each pair is a pointer variable, and a variable that it may point into.
    links: Vec<(VarId, VarId)>,
    /// The number of the current statement.
    now: u32,
}

impl<'s> Survey<'s> {
    /// The life of each variable in a function's body.
    fn lives(stmts: &[Stmt], is_pointer: &'s [bool]) -> Vec<Life> {
        let lives = vec![Life::default(); is_pointer.len()];
        let mut survey = Self { lives, is_pointer, links: Vec::new(), now: 0 };
        survey.block(stmts);
        let Self { mut lives, links, .. } = survey;
        // A variable must outlive the pointers into it.
        for &(pointer, target) in links.iter().rev() {
            let pointer = lives[pointer];
            let needed_until = if pointer.stays_in_block() { pointer.last } else { u32::MAX };
            lives[target].last = lives[target].last.max(needed_until);
        }
        lives
    }

    fn mention(&mut self, var: VarId, is_read: bool) {
        let life = &mut self.lives[var];
        if life.first == 0 {
            life.first = self.now;
        }
        life.last = self.now;
        life.is_read |= is_read;
    }

    fn read(&mut self, expr: &Expr) {
        expr.for_each_var(&mut |var| self.mention(var, true));
    }

    /// Writing to a part of what a pointer points to reads the pointer.
    fn write(&mut self, place: &Expr, is_whole: bool) {
        match place {
            Expr::Var(var) => self.mention(*var, !is_whole && self.is_pointer[*var]),
            Expr::Member(base, _) => self.write(base, false),
            Expr::Index(base, index) => {
                self.write(base, false);
                self.read(index);
            }
            other => self.read(other),
        }
    }

    fn block(&mut self, stmts: &[Stmt]) {
        let begun = self.open_scope(stmts);
        self.close_scope(begun);
    }

    /// Surveys statements, and returns the variables that begin by being overwritten there.
    fn open_scope(&mut self, stmts: &[Stmt]) -> Vec<VarId> {
        let mut begun = Vec::new();
        for stmt in stmts {
            self.now += 1;
            if let Some(var) = overwritten(stmt, self.is_pointer)
                && self.lives[var].first == 0
            {
                begun.push(var);
            }
            self.stmt(stmt);
        }
        begun
    }

    fn close_scope(&mut self, begun: Vec<VarId>) {
        for var in begun {
            self.lives[var].block_end = Some(self.now);
        }
    }

    fn stmt(&mut self, stmt: &Stmt) {
        match stmt {
            Stmt::Forget(var) => self.mention(*var, false),
            Stmt::Assign(place, value) | Stmt::Initialize(place, _, value) => {
                self.write(place, matches!(stmt, Stmt::Assign(..)));
                self.read(value);
                if let Expr::Var(pointer) = *place
                    && self.is_pointer[pointer]
                {
                    value.for_each_var(&mut |target| self.links.push((pointer, target)));
                }
            }
            Stmt::Eval(expr) | Stmt::Return(Some(expr)) => self.read(expr),
            Stmt::Assembly(_, operands) => {
                for operand in operands {
                    self.read(operand);
                }
            }
            Stmt::If(condition, then, otherwise) => {
                self.read(condition);
                self.block(then);
                self.block(otherwise);
            }
            Stmt::Switch(value, cases) => {
                self.read(value);
                for case in cases {
                    self.block(&case.body);
                }
            }
            Stmt::Loop(parts) => self.for_loop(parts),
            Stmt::Declare(..)
            | Stmt::Line(_)
            | Stmt::Break
            | Stmt::Continue
            | Stmt::Return(None) => {}
        }
    }

    /// A variable that is declared at the start of a `for` is in scope until the end of its body.
    fn for_loop(&mut self, parts: &Loop) {
        let begun = self.open_scope(&parts.start);
        if let Some(condition) = &parts.condition {
            self.read(condition);
        }
        if let Some(counter) = parts.counter {
            self.mention(counter, true);
        }
        self.block(&parts.body);
        self.close_scope(begun);
    }
}

/// The statement that keeps a C compiler from warning of a variable that is never read.
fn discard(var: VarId) -> Stmt {
    Stmt::Eval(Expr::Var(var).cast("void"))
}

struct Placer<'p> {
    lives: &'p [Life],
    is_pointer: &'p [bool],
    /// The first variables are the parameters, which the function's heading declares.
    param_count: usize,
    /// The number of the current statement.
    now: u32,
}

impl Placer<'_> {
    /// The variable that the current statement should declare, if any.
    fn declared_by(&self, stmt: &Stmt) -> Option<VarId> {
        let var = overwritten(stmt, self.is_pointer)?;
        let life = self.lives[var];
        let begins_here = var >= self.param_count && life.first == self.now;
        if begins_here && life.stays_in_block() { Some(var) } else { None }
    }

    fn block(&mut self, stmts: &mut Vec<Stmt>) {
        for mut stmt in std::mem::take(stmts) {
            self.now += 1;
            let Some(var) = self.declared_by(&stmt) else {
                self.inner_blocks(&mut stmt);
                if !matches!(stmt, Stmt::Forget(_)) {
                    stmts.push(stmt);
                }
                continue;
            };
            let value = match stmt {
                Stmt::Assign(_, value) | Stmt::Initialize(_, _, value) => Some(value),
                _ => None,
            };
            stmts.push(Stmt::Declare(var, value));
            if !self.lives[var].is_read {
                stmts.push(discard(var));
            }
        }
    }

    fn inner_blocks(&mut self, stmt: &mut Stmt) {
        match stmt {
            Stmt::If(_, then, otherwise) => {
                self.block(then);
                self.block(otherwise);
            }
            Stmt::Switch(_, cases) => {
                for case in cases {
                    self.block(&mut case.body);
                }
            }
            Stmt::Loop(parts) => {
                self.block(&mut parts.start);
                self.block(&mut parts.body);
            }
            _ => {}
        }
    }
}

impl Writer<'_, '_> {
    /// The function's statements, with every variable declared.
    pub fn declared_body(&mut self) -> Vec<Stmt> {
        let mut stmts = std::mem::take(&mut self.out);
        let is_pointer: Vec<bool> =
            self.vars.iter().map(|var| self.types.as_pointer(var.ty).is_some()).collect();
        let lives = Survey::lives(&stmts, &is_pointer);
        let param_count = self.body.params().len();
        Placer { lives: &lives, is_pointer: &is_pointer, param_count, now: 0 }.block(&mut stmts);
        if let Some(Stmt::Return(None)) = stmts.last() {
            stmts.pop();
        }
        let mut body = self.opening_declarations(&lives);
        body.append(&mut stmts);
        body
    }

    /// Declares the variables that no inner block could, and discards the unread parameters.
    fn opening_declarations(&mut self, lives: &[Life]) -> Vec<Stmt> {
        let mut stmts = Vec::new();
        for (var, life) in lives.iter().enumerate() {
            let is_param = var < self.body.params().len();
            if !is_param {
                if life.first == 0 || life.stays_in_block() {
                    continue;
                }
                self.vars[var].fixed = false;
                stmts.push(Stmt::Declare(var, Some(self.context.zero(self.vars[var].ty))));
            }
            if !life.is_read {
                stmts.push(discard(var));
            }
        }
        stmts
    }
}
