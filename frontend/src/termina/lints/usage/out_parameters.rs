//! A `&mut Option<box T>` parameter is filled once on every path, and is never read.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use terminac_base::{Code, Diagnostic, Span};
use terminac_hir::*;

use crate::termina::lints::Linter;
use crate::termina::lints::paths::{Changes, Path};
use crate::termina::lints::walk::{self, Place};

pub fn check(linter: &mut Linter<'_>, function: &Function) {
    if function.role() != Some(Role::Procedure) {
        return;
    }
    let program = linter.program;
    let mut filling = Filling { program, counts: Path::new(), misuses: BTreeMap::new() };
    for &param in &function.params {
        if let Type::Ref { mutable: true, to } = program.types[program.locals[param].ty]
            && program.is_optional_box(to)
        {
            filling.counts.set(param, Some(Fills { fewest: 0, most: 0 }));
        }
    }
    if function.params.iter().all(|param| filling.counts.get(param).is_none()) {
        return;
    }
    filling.block(&function.body);
    for &param in &function.params {
        if filling.counts.get(&param).is_some_and(|fills| fills.fewest == 0) {
            filling.misuse(param, program.locals[param].span, "is not filled on every path");
        }
    }
    for (param, (span, problem)) in filling.misuses {
        let name = linter.name(program.locals[param].name);
        let message = format!("the out parameter `{name}` {problem}");
        let help =
            "fill it exactly once on every path; to lend a box, pass a reference to its value";
        linter.report(Diagnostic::new(Code::OutParameterMisused, span, message).help(help));
    }
}

/// How often the paths so far have filled a parameter.
#[derive(Clone, Copy, PartialEq)]
struct Fills {
    fewest: u32,
    most: u32,
}

struct Filling<'p> {
    program: &'p Program,
    counts: Path<LocalId, Fills>,
    /// The first thing that is wrong with each parameter.
    misuses: BTreeMap<LocalId, (Span, &'static str)>,
}

impl Filling<'_> {
    fn block(&mut self, block: &Block) {
        for stmt in &block.stmts {
            self.mentions(&stmt.kind);
            let mut branches = Vec::new();
            for inner in stmt.kind.blocks() {
                let mark = self.counts.mark();
                self.block(inner);
                branches.push(self.counts.undo(mark));
            }
            let is_loop = matches!(stmt.kind, StmtKind::For { .. });
            if is_loop || walk::has_empty_path(self.program, &stmt.kind) {
                branches.push(Changes::new());
            }
            self.counts.meet(branches, |one, other| {
                Some(Fills { fewest: one.fewest.min(other.fewest), most: one.most.max(other.most) })
            });
        }
    }

    /// A parameter is filled by an assignment, or by a call that it is passed to.
    fn mentions(&mut self, stmt: &StmtKind) {
        let program = self.program;
        let targets = match *stmt {
            StmtKind::Assign { place, .. } => vec![place],
            StmtKind::Expr(call) => match &program.exprs[call].kind {
                ExprKind::Call { args, .. } => args.clone(),
                _ => Vec::new(),
            },
            _ => Vec::new(),
        };
        let root = |target: ExprId| {
            let place = walk::mutably_borrowed(program, &program.exprs[target]).unwrap_or(target);
            Place::of(program, place).root
        };
        let filled: FxHashSet<ExprId> = targets.into_iter().map(root).collect();
        for whole in walk::own_exprs(stmt) {
            walk::each_expr(program, whole, |id, expr| {
                if let ExprKind::Local(local) = expr.kind {
                    self.mention(local, expr.span, filled.contains(&id));
                }
            });
        }
    }

    fn mention(&mut self, local: LocalId, span: Span, fills: bool) {
        let Some(&Fills { fewest, most }) = self.counts.get(&local) else { return };
        if !fills {
            return self.misuse(local, span, "is read");
        }
        if most > 0 {
            self.misuse(local, span, "is filled twice");
        }
        self.counts.set(local, Some(Fills { fewest: fewest + 1, most: most + 1 }));
    }

    fn misuse(&mut self, param: LocalId, span: Span, problem: &'static str) {
        self.misuses.entry(param).or_insert((span, problem));
    }
}
