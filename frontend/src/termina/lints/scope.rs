//! Locals that could be declared in an inner block.

use std::collections::BTreeMap;

use terminac_base::{Code, Diagnostic, Span};
use terminac_hir::*;

use super::Linter;
use super::paths::{Changes, Path};
use super::walk;

pub fn check(linter: &mut Linter<'_>) {
    let program = linter.program;
    for function in program.functions.values() {
        let mut survey = Survey {
            program,
            blocks: Vec::new(),
            open: Vec::new(),
            locals: BTreeMap::new(),
            assigned_within: Path::new(),
        };
        survey.block(&function.body, 0);
        for (&id, local) in &survey.locals {
            let Some(home) = local.better_home(&survey.blocks) else { continue };
            let Local { name, span, .. } = program.locals[id];
            let message = format!("`{}` is used only in an inner block", linter.name(name));
            let lint = Diagnostic::new(Code::ScopeTooWide, span, message)
                .related(Span::new(home.start, home.start + 1), "all its uses are in this block");
            linter.report(lint.help("move the declaration into that block"));
        }
    }
}

/// An index into [`Survey::blocks`]. Blocks are numbered in the order in which they open.
type BlockId = usize;

struct BlockInfo {
    span: Span,
    /// How many loops are round its statements.
    loops: usize,
}

/// A local whose initializer would give the same value further down.
struct Movable {
    declared_in: BlockId,
    /// The innermost block that holds all its uses so far.
    used_in: Option<BlockId>,
    /// The least of [`Survey::assigned_within`] over its reads. Moving it inside more loops than
    /// that would lose a value that is carried into a turn.
    most_loops: usize,
}

impl Movable {
    fn better_home(&self, blocks: &[BlockInfo]) -> Option<Span> {
        let home = self.used_in?;
        if home == self.declared_in || blocks[home].loops > self.most_loops {
            return None;
        }
        Some(blocks[home].span)
    }
}

struct Survey<'p> {
    program: &'p Program,
    blocks: Vec<BlockInfo>,
    /// The blocks round the current statement, outermost first.
    open: Vec<BlockId>,
    locals: BTreeMap<LocalId, Movable>,
    /// For each local, how many of the open loops are sure to have assigned it in this turn.
    assigned_within: Path<LocalId, usize>,
}

impl Survey<'_> {
    fn block(&mut self, block: &Block, loops: usize) {
        let id = self.blocks.len();
        self.blocks.push(BlockInfo { span: block.span, loops });
        self.open.push(id);
        for stmt in &block.stmts {
            self.uses(&stmt.kind, loops);
            match stmt.kind {
                StmtKind::DeclarePending(local) => self.declare(local, id),
                StmtKind::Declare { local, value } if self.is_stable(value) => {
                    self.declare(local, id);
                }
                ref other => self.inner_blocks(other, loops),
            }
        }
        self.open.pop();
    }

    fn declare(&mut self, local: LocalId, declared_in: BlockId) {
        self.locals.insert(local, Movable { declared_in, used_in: None, most_loops: usize::MAX });
        self.assigned_within.set(local, Some(self.blocks[declared_in].loops));
    }

    /// Whether an initializer has the same value wherever it stands.
    fn is_stable(&self, value: ExprId) -> bool {
        let program = self.program;
        let mut stable = !program.exprs[value].calls;
        walk::each_expr(program, value, |_, expr| match expr.kind {
            ExprKind::This | ExprKind::Borrow(_) | ExprKind::Bitcast(_) | ExprKind::Deref(_) => {
                stable = false;
            }
            ExprKind::Local(local) => stable &= program.locals[local].kind != LocalKind::Var,
            _ => {}
        });
        stable
    }

    fn inner_blocks(&mut self, stmt: &StmtKind, loops: usize) {
        let is_loop = matches!(stmt, StmtKind::For { .. });
        let mut branches = Vec::new();
        for block in stmt.blocks() {
            let mark = self.assigned_within.mark();
            self.block(block, loops + usize::from(is_loop));
            branches.push(self.assigned_within.undo(mark));
        }
        if is_loop || walk::has_empty_path(self.program, stmt) {
            branches.push(Changes::new());
        }
        self.assigned_within.meet(branches, |one, other| Some(one.min(other)));
    }

    fn uses(&mut self, stmt: &StmtKind, loops: usize) {
        let program = self.program;
        let target = overwritten(program, stmt);
        for whole in walk::own_exprs(stmt) {
            walk::each_expr(program, whole, |id, expr| {
                if let ExprKind::Local(local) = expr.kind {
                    self.note_use(local, Some(id) != target);
                }
            });
        }
        if let Some(target) = target
            && let ExprKind::Local(local) = program.exprs[target].kind
        {
            self.assigned_within.set(local, Some(loops));
        }
    }

    fn note_use(&mut self, id: LocalId, needs_value: bool) {
        let Some(local) = self.locals.get_mut(&id) else { return };
        // The open blocks that had opened by the time of an earlier use hold that use too.
        let earlier = local.used_in.unwrap_or(usize::MAX);
        let shared = self.open.partition_point(|&block| block <= earlier);
        local.used_in = Some(self.open[shared - 1]);
        if needs_value && let Some(&loops) = self.assigned_within.get(&id) {
            local.most_loops = local.most_loops.min(loops);
        }
    }
}

/// The place that a statement replaces as a whole, by an assignment or an atomic load.
fn overwritten(program: &Program, stmt: &StmtKind) -> Option<ExprId> {
    let call = match *stmt {
        StmtKind::Assign { place, .. } => return Some(place),
        StmtKind::Expr(call) => &program.exprs[call].kind,
        _ => return None,
    };
    let ExprKind::Call { callee: Callee::Port { operation: PortOperation::Load, .. }, args } = call
    else {
        return None;
    };
    walk::mutably_borrowed(program, &program.exprs[*args.last()?])
}
