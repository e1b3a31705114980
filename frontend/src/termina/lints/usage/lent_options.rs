//! An optional box is lent to a procedure empty, and what comes back is then moved.

use terminac_base::{Code, Diagnostic, Span};
use terminac_hir::*;

use crate::termina::lints::Linter;
use crate::termina::lints::paths::{Changes, Path};
use crate::termina::lints::walk;

pub fn check(linter: &mut Linter<'_>, body: &Block) {
    Lending { linter, full: Path::new() }.block(body);
}

/// The statement after which an option may hold a box.
#[derive(Clone, Copy, PartialEq)]
struct Fill {
    span: Span,
    by_procedure: bool,
}

struct Lending<'s, 'l> {
    linter: &'s mut Linter<'l>,
    /// The local options that have been filled and not moved since, on every path to here.
    full: Path<LocalId, Fill>,
}

impl Lending<'_, '_> {
    fn block(&mut self, block: &Block) {
        for stmt in &block.stmts {
            self.mentions(stmt);
            self.inner_blocks(&stmt.kind);
        }
        for stmt in &block.stmts {
            if let StmtKind::Declare { local, .. } | StmtKind::DeclarePending(local) = stmt.kind
                && let Some(&Fill { span, by_procedure: true }) = self.full.get(&local)
            {
                self.report(local, span, "is not moved after this call has filled it");
            }
        }
    }

    fn inner_blocks(&mut self, stmt: &StmtKind) {
        let mut branches = Vec::new();
        for block in stmt.blocks() {
            let mark = self.full.mark();
            self.block(block);
            branches.push(self.full.undo(mark));
        }
        if matches!(stmt, StmtKind::For { .. }) || walk::has_empty_path(self.linter.program, stmt) {
            branches.push(Changes::new());
        }
        self.full.meet(branches, |one, other| Some(if one.by_procedure { other } else { one }));
    }

    fn mentions(&mut self, stmt: &Stmt) {
        let program = self.linter.program;
        let (filled, by_procedure) = filled_options(program, &stmt.kind);
        for &local in &filled {
            if self.full.get(&local).is_some_and(|earlier| earlier.by_procedure || by_procedure) {
                self.report(local, stmt.span, "may still hold a box when this fills it");
            }
        }
        // Any other use may be a move.
        for whole in walk::own_exprs(&stmt.kind) {
            walk::each_expr(program, whole, |_, expr| {
                if let ExprKind::Local(local) = expr.kind {
                    self.full.set(local, None);
                }
            });
        }
        for local in filled {
            self.full.set(local, Some(Fill { span: stmt.span, by_procedure }));
        }
    }

    fn report(&mut self, local: LocalId, span: Span, problem: &str) {
        let name = self.linter.name(self.linter.program.locals[local].name);
        let lint = Diagnostic::new(Code::LentOptionMisused, span, format!("`{name}` {problem}"));
        self.linter
            .report(lint.help("lend an option that is `None`, and `match` on it afterwards"));
    }
}

/// The local options that a statement fills, and whether it does so by calling a procedure.
fn filled_options(program: &Program, stmt: &StmtKind) -> (Vec<LocalId>, bool) {
    let holds_box = |value: ExprId| match &program.exprs[value].kind {
        ExprKind::Variant { payload, .. } => !payload.is_empty(),
        _ => false,
    };
    let mut locals = Vec::new();
    let mut by_procedure = false;
    match *stmt {
        StmtKind::Declare { local, value } if holds_box(value) => locals.push(local),
        StmtKind::Assign { place, value } if holds_box(value) => {
            locals.extend(walk::local(program, place));
        }
        StmtKind::Expr(call) => {
            let call = &program.exprs[call];
            if let ExprKind::Call { callee: Callee::Port { operation, .. }, .. } = call.kind {
                by_procedure = matches!(operation, PortOperation::Procedure(_));
                let places = walk::written_places(program, call).into_iter();
                locals.extend(places.filter_map(|place| walk::local(program, place)));
            }
        }
        _ => {}
    }
    locals.retain(|&local| program.is_optional_box(program.locals[local].ty));
    (locals, by_procedure)
}
