//! Declares each variable where it is first given a value, if that block holds all of its uses.

use super::ast::{Expr, Stmt, VarId};
use super::values::Writer;

/// Statements are numbered in the order they are written.
#[derive(Clone, Copy, Default)]
struct Life {
    /// The statement that first mentions it; zero if none does.
    first: u32,
    last: u32,
    /// If the first mention overwrites all of it, the last statement of the block around that one.
    block_end: Option<u32>,
    read: bool,
}

struct Survey<'s> {
    lives: Vec<Life>,
    is_pointer: &'s [bool],
    /// A pointer variable, and a variable that it may point into.
    links: Vec<(VarId, VarId)>,
    now: u32,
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

impl Survey<'_> {
    fn mention(&mut self, var: VarId, read: bool) {
        let life = &mut self.lives[var];
        *life = Life {
            first: if life.first == 0 { self.now } else { life.first },
            last: self.now,
            read: life.read | read,
            ..*life
        };
    }

    fn read(&mut self, expr: &Expr) {
        expr.for_each_var(&mut |var| self.mention(var, true));
    }

    fn written(&mut self, place: &Expr, whole: bool) {
        match place {
            Expr::Var(var) => self.mention(*var, !whole && self.is_pointer[*var]),
            Expr::Member(base, _) => self.written(base, false),
            Expr::Index(base, index) => {
                self.written(base, false);
                self.read(index);
            }
            other => self.read(other),
        }
    }

    /// Surveys statements that share a scope, the last of which may be a loop's other parts.
    fn scope(&mut self, stmts: &[Stmt], rest: impl FnOnce(&mut Self)) {
        let mut begun = Vec::new();
        for stmt in stmts {
            self.now += 1;
            begun.extend(
                overwritten(stmt, self.is_pointer).filter(|&var| self.lives[var].first == 0),
            );
            self.stmt(stmt);
        }
        rest(self);
        begun.into_iter().for_each(|var| self.lives[var].block_end = Some(self.now));
    }

    fn stmt(&mut self, stmt: &Stmt) {
        match stmt {
            Stmt::Forget(var) => self.mention(*var, false),
            Stmt::Assign(place, value) | Stmt::Initialize(place, _, value) => {
                self.written(place, matches!(stmt, Stmt::Assign(..)));
                self.read(value);
                if let Expr::Var(pointer) = *place
                    && self.is_pointer[pointer]
                {
                    value.for_each_var(&mut |target| self.links.push((pointer, target)));
                }
            }
            Stmt::Eval(expr) | Stmt::Return(Some(expr)) => self.read(expr),
            Stmt::Assembly(_, operands) => operands.iter().for_each(|operand| self.read(operand)),
            Stmt::If(condition, then, otherwise) => {
                self.read(condition);
                [then, otherwise].into_iter().for_each(|arm| self.scope(arm, |_| {}));
            }
            Stmt::Switch(value, cases) => {
                self.read(value);
                cases.iter().for_each(|case| self.scope(&case.body, |_| {}));
            }
            Stmt::Loop(parts) => self.scope(&parts.start, |survey| {
                parts.condition.iter().for_each(|condition| survey.read(condition));
                parts.counter.into_iter().for_each(|counter| survey.mention(counter, true));
                survey.scope(&parts.body, |_| {});
            }),
            Stmt::Declare(..)
            | Stmt::Line(_)
            | Stmt::Break
            | Stmt::Continue
            | Stmt::Return(None) => {}
        }
    }
}

struct Placer<'p> {
    lives: &'p [Life],
    local: &'p [bool],
    is_pointer: &'p [bool],
    now: u32,
}

fn discard(var: VarId) -> Stmt {
    Stmt::Eval(Expr::Var(var).cast("void"))
}

impl Placer<'_> {
    fn place(&mut self, stmts: &mut Vec<Stmt>) {
        for mut stmt in std::mem::take(stmts) {
            self.now += 1;
            let declared = overwritten(&stmt, self.is_pointer)
                .filter(|&var| self.local[var] && self.lives[var].first == self.now);
            match &mut stmt {
                Stmt::If(_, then, otherwise) => {
                    [then, otherwise].into_iter().for_each(|arm| self.place(arm))
                }
                Stmt::Switch(_, cases) => {
                    cases.iter_mut().for_each(|case| self.place(&mut case.body))
                }
                Stmt::Loop(parts) => [&mut parts.start, &mut parts.body]
                    .into_iter()
                    .for_each(|part| self.place(part)),
                _ => {}
            }
            match (stmt, declared) {
                (Stmt::Assign(_, value) | Stmt::Initialize(_, _, value), Some(var)) => {
                    stmts.push(Stmt::Declare(var, Some(value)))
                }
                (Stmt::Forget(_), declared) => {
                    stmts.extend(declared.map(|var| Stmt::Declare(var, None)))
                }
                (stmt, _) => stmts.push(stmt),
            }
            stmts.extend(declared.filter(|&var| !self.lives[var].read).map(discard));
        }
    }
}

impl Writer<'_, '_> {
    /// The function's statements, with every variable declared.
    pub fn declared_body(&mut self) -> Vec<Stmt> {
        let mut stmts = std::mem::take(&mut self.out);
        let is_pointer: Vec<bool> =
            self.vars.iter().map(|var| self.types.as_pointer(var.ty).is_some()).collect();
        let mut survey = Survey {
            lives: vec![Life::default(); self.vars.len()],
            is_pointer: &is_pointer,
            links: Vec::new(),
            now: 0,
        };
        survey.scope(&stmts, |_| {});
        let Survey { mut lives, links, .. } = survey;
        // A variable must outlive the pointers into it.
        for &(pointer, target) in links.iter().rev() {
            let outlived = lives[pointer].block_end.is_none_or(|end| lives[pointer].last > end);
            lives[target].last =
                if outlived { u32::MAX } else { lives[target].last.max(lives[pointer].last) };
        }
        let params = self.body.params().len();
        let local: Vec<bool> = lives
            .iter()
            .enumerate()
            .map(|(var, life)| var >= params && life.block_end.is_some_and(|end| life.last <= end))
            .collect();
        Placer { lives: &lives, local: &local, is_pointer: &is_pointer, now: 0 }.place(&mut stmts);

        let mut opening = Vec::new();
        for (var, life) in lives
            .iter()
            .enumerate()
            .filter(|&(var, life)| var < params || life.first != 0 && !local[var])
        {
            if var >= params {
                self.vars[var].fixed = false;
                opening.push(Stmt::Declare(var, Some(self.context.zero(self.vars[var].ty))));
            }
            opening.extend((!life.read).then(|| discard(var)));
        }
        if let Some(Stmt::Return(None)) = stmts.last() {
            stmts.pop();
        }
        opening.append(&mut stmts);
        opening
    }
}
