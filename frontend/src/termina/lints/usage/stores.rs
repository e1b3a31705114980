//! Values that are given to a local, and that no path reads.
//!
//! One walk links each read to the value that reaches it. Where paths meet, a new value stands for
//! those that flow into it, as in SSA form. A store is dead if no read leads back to it.

use rustc_hash::FxHashMap;
use terminac_base::{Code, Diagnostic, Span, graph};
use terminac_hir::*;

use crate::termina::lints::Linter;
use crate::termina::lints::paths::{Changes, Path};
use crate::termina::lints::walk::{self, Place};

pub fn check(linter: &mut Linter<'_>, function: &Function) {
    let program = linter.program;
    let mut flow = Flow {
        program,
        current: Path::new(),
        sources: Vec::new(),
        read: Vec::new(),
        stores: Vec::new(),
    };
    flow.block(&function.body);
    let mut is_live = vec![false; flow.sources.len()];
    let sources = |value: Value| flow.sources[value].iter().copied();
    for value in graph::search(is_live.len(), flow.read, sources).postorder {
        is_live[value] = true;
    }
    for store in flow.stores {
        let local = &program.locals[store.local];
        // The rules for boxes decide what an optional box must be given, and a local that is not
        // read at all has been marked as unused.
        if !is_live[store.value] && local.read && !program.is_optional_box(local.ty) {
            linter.report(describe(&store, linter.name(local.name)));
        }
    }
}

fn describe(store: &Store, name: &str) -> Diagnostic {
    if store.is_initializer {
        let message = format!("the initial value of `{name}` is never read");
        let help = format!("declare it with no value, as `var {name} : TYPE;`");
        return Diagnostic::new(Code::DeadInitializer, store.span, message).help(help);
    }
    let message = format!("this value of `{name}` is never read");
    Diagnostic::new(Code::DeadAssignment, store.span, message).help("remove the assignment")
}

/// An index into [`Flow::sources`].
type Value = usize;

struct Store {
    local: LocalId,
    value: Value,
    span: Span,
    is_initializer: bool,
}

struct Flow<'p> {
    program: &'p Program,
    current: Path<LocalId, Value>,
    /// For each value, the values that flow into it. A store has none.
    sources: Vec<Vec<Value>>,
    read: Vec<Value>,
    stores: Vec<Store>,
}

impl Flow<'_> {
    fn block(&mut self, block: &Block) {
        for stmt in &block.stmts {
            self.stmt(stmt);
        }
    }

    fn stmt(&mut self, stmt: &Stmt) {
        match stmt.kind {
            StmtKind::Declare { local, value } => {
                self.read_all_in(value);
                self.store(local, stmt.span, true);
            }
            StmtKind::DeclarePending(local) => {
                self.define(local, Vec::new());
            }
            StmtKind::Assign { place, value } => self.assign(place, value, stmt.span),
            StmtKind::For { guard, ref body, .. } => self.repeat(guard, body),
            ref other => {
                for expr in walk::own_exprs(other) {
                    self.read_all_in(expr);
                }
                self.branches(other);
            }
        }
    }

    fn assign(&mut self, place: ExprId, value: ExprId, span: Span) {
        self.read_all_in(value);
        if let ExprKind::Local(local) = self.program.exprs[place].kind {
            return self.store(local, span, false);
        }
        // A write to a part of a local neither reads nor replaces its value.
        for index in Place::of(self.program, place).indices(self.program) {
            self.read_all_in(index);
        }
    }

    fn branches(&mut self, stmt: &StmtKind) {
        let mut branches = Vec::new();
        for block in stmt.blocks() {
            let mark = self.current.mark();
            self.block(block);
            branches.push(self.current.undo(mark));
        }
        if walk::has_empty_path(self.program, stmt) {
            branches.push(Changes::new());
        }
        self.current.meet(branches, |one, other| {
            self.sources.push(vec![one, other]);
            Some(self.sources.len() - 1)
        });
    }

    /// Walks a loop, whose head is where the way in meets the end of the body.
    fn repeat(&mut self, guard: Option<ExprId>, body: &Block) {
        let mut heads: FxHashMap<LocalId, Value> = FxHashMap::default();
        walk::each_stmt(body, &mut |stmt| {
            if let StmtKind::Assign { place, .. } = stmt.kind
                && let ExprKind::Local(local) = self.program.exprs[place].kind
                && let Some(&before) = self.current.get(&local)
            {
                heads.entry(local).or_insert_with(|| self.define(local, vec![before]));
            }
        });
        if let Some(guard) = guard {
            self.read_all_in(guard);
        }
        let mark = self.current.mark();
        self.block(body);
        for (local, last) in self.current.undo(mark) {
            if let Some(&head) = heads.get(&local) {
                self.sources[head].extend(last);
            }
        }
    }

    fn read_all_in(&mut self, root: ExprId) {
        walk::each_expr(self.program, root, |_, expr| {
            if let ExprKind::Local(local) = expr.kind {
                self.read.extend(self.current.get(&local));
            }
        });
    }

    fn store(&mut self, local: LocalId, span: Span, is_initializer: bool) {
        let value = self.define(local, Vec::new());
        self.stores.push(Store { local, value, span, is_initializer });
    }

    fn define(&mut self, local: LocalId, sources: Vec<Value>) -> Value {
        let value = self.sources.len();
        self.sources.push(sources);
        self.current.set(local, Some(value));
        value
    }
}
