//! Ways through HIR that several lints need.

use terminac_base::{SourceMap, Span, graph};
use terminac_hir::*;

/// Calls `visit` on each statement of a block, at any depth, in the order written.
pub fn each_stmt<'b>(block: &'b Block, visit: &mut impl FnMut(&'b Stmt)) {
    for stmt in &block.stmts {
        visit(stmt);
        for inner in stmt.kind.blocks() {
            each_stmt(inner, visit);
        }
    }
}

/// The expressions of a statement, without those of the blocks inside it.
pub fn own_exprs(stmt: &StmtKind) -> Vec<ExprId> {
    match *stmt {
        StmtKind::Declare { value: expr, .. }
        | StmtKind::Discard(expr)
        | StmtKind::Expr(expr)
        | StmtKind::Switch { value: expr, .. }
        | StmtKind::Match { subject: expr, .. }
        | StmtKind::Continue(expr)
        | StmtKind::Diverge(expr) => vec![expr],
        StmtKind::Assign { place, value } | StmtKind::Store { place, value } => vec![place, value],
        StmtKind::If { ref arms, .. } => arms.iter().map(|&(condition, _)| condition).collect(),
        StmtKind::For { lower, upper, guard, .. } => {
            [lower, upper].into_iter().chain(guard).collect()
        }
        StmtKind::While { condition: expr, .. } | StmtKind::Return(expr) => Vec::from_iter(expr),
        StmtKind::DeclarePending(_) | StmtKind::Reboot => Vec::new(),
    }
}

/// Calls `visit` on an expression and on all inside it, in no particular order.
pub fn each_expr<'p>(program: &'p Program, root: ExprId, mut visit: impl FnMut(ExprId, &'p Expr)) {
    let mut waiting = vec![root];
    while let Some(id) = waiting.pop() {
        let expr = &program.exprs[id];
        visit(id, expr);
        expr.kind.operands(|operand| waiting.push(operand));
    }
}

/// Calls `visit` on every expression of a block, at any depth.
pub fn each_expr_in<'p>(
    program: &'p Program,
    block: &Block,
    mut visit: impl FnMut(ExprId, &'p Expr),
) {
    each_stmt(block, &mut |stmt| {
        for root in own_exprs(&stmt.kind) {
            each_expr(program, root, &mut visit);
        }
    });
}

/// Whether a path leads through an `if` or a `match` and enters none of its blocks.
pub fn has_empty_path(program: &Program, stmt: &StmtKind) -> bool {
    match stmt {
        StmtKind::If { otherwise, .. } => otherwise.is_none(),
        StmtKind::Match { subject, cases, otherwise: None } => {
            cases.len() < variants_of(program, *subject).len()
        }
        _ => false,
    }
}

/// The enum that a `match` branches on, whether its subject is one or refers to one.
pub fn subject_type(program: &Program, subject: ExprId) -> TypeId {
    match program.type_of(subject) {
        Type::Ref { to, .. } => to,
        _ => program.exprs[subject].ty,
    }
}

pub fn variants_of(program: &Program, subject: ExprId) -> &[Variant] {
    program.variants(subject_type(program, subject)).unwrap_or_default()
}

/// Where a case names its variant. HIR keeps only the span of the body, which follows the name.
pub fn case_span(sources: &SourceMap, case: &Case, variant: &str) -> Span {
    let file = sources.file_of(case.body.span);
    match file.text[..file.local(case.body.span.start)].rfind(variant) {
        Some(at) => file.span(at..at + variant.len()),
        None => case.body.span,
    }
}

/// The functions that have bodies, each after all that it calls.
pub fn callees_first(program: &Program) -> Vec<FunctionId> {
    let ids: Vec<FunctionId> = program.functions.iter().map(|(id, _)| id).collect();
    let search = graph::search(ids.len(), 0..ids.len(), |number| {
        let mut callees = Vec::new();
        each_expr_in(program, &program.functions[ids[number]].body, |_, expr| {
            if let ExprKind::Call { callee: Callee::Function(callee), .. } = expr.kind {
                callees.push(callee.into_raw().into_u32() as usize);
            }
        });
        callees
    });
    let ordered = search.postorder.into_iter().map(|number| ids[number]);
    ordered.filter(|&id| has_body(&program.functions[id])).collect()
}

pub fn has_body(function: &Function) -> bool {
    !matches!(function.kind, FunctionKind::Extern { .. } | FunctionKind::Prototype { .. })
}

/// The place that an expression borrows with `&mut`, if that is what it does.
pub fn mutably_borrowed(program: &Program, expr: &Expr) -> Option<ExprId> {
    match (&expr.kind, program.types[expr.ty]) {
        (&ExprKind::Borrow(place), Type::Ref { mutable: true, .. }) => Some(place),
        _ => None,
    }
}

/// The places of a call's arguments that are spelled `&mut place`.
pub fn written_places(program: &Program, call: &Expr) -> Vec<ExprId> {
    let ExprKind::Call { args, .. } = &call.kind else { return Vec::new() };
    args.iter().filter_map(|&arg| mutably_borrowed(program, &program.exprs[arg])).collect()
}

/// The local that an expression names as a whole.
pub fn local(program: &Program, expr: ExprId) -> Option<LocalId> {
    match program.exprs[expr].kind {
        ExprKind::Local(local) => Some(local),
        _ => None,
    }
}

/// The class and the number of the field, if this expression is `self->field`.
pub fn class_field(program: &Program, expr: &Expr) -> Option<(ClassId, u32)> {
    let ExprKind::Field { base, index } = expr.kind else { return None };
    let Type::Class(class) = program.type_of(base) else { return None };
    Some((class, index))
}

/// A variable or a part of one, taken apart.
pub struct Place {
    /// The expression that the place starts at, such as a local or `self`.
    pub root: ExprId,
    /// The selections and dereferences that lead from the root, outermost last.
    pub steps: Vec<ExprId>,
}

impl Place {
    pub fn of(program: &Program, mut root: ExprId) -> Self {
        let mut steps = Vec::new();
        while let ExprKind::Field { base, .. }
        | ExprKind::Index { base, .. }
        | ExprKind::Slice { base, .. }
        | ExprKind::Deref(base) = program.exprs[root].kind
        {
            steps.push(root);
            root = base;
        }
        steps.reverse();
        Self { root, steps }
    }

    pub fn local(&self, program: &Program) -> Option<LocalId> {
        local(program, self.root)
    }

    /// The numbers of the fields along the way.
    pub fn fields(&self, program: &Program) -> Vec<u32> {
        let mut fields = Vec::new();
        for &step in &self.steps {
            if let ExprKind::Field { index, .. } = program.exprs[step].kind {
                fields.push(index);
            }
        }
        fields
    }

    /// The indices and slice bounds along the way.
    pub fn indices(&self, program: &Program) -> Vec<ExprId> {
        let mut indices = Vec::new();
        for &step in &self.steps {
            match program.exprs[step].kind {
                ExprKind::Index { index, .. } => indices.push(index),
                ExprKind::Slice { lower, upper, .. } => indices.extend([lower, upper]),
                _ => {}
            }
        }
        indices
    }

    pub fn is_slice(&self, program: &Program) -> bool {
        let last = self.steps.last().map(|&step| &program.exprs[step].kind);
        matches!(last, Some(ExprKind::Slice { .. }))
    }

    /// Whether this is a `loc` field or a part of one.
    pub fn is_located(&self, program: &Program) -> bool {
        let field = self.steps.iter().find_map(|&step| class_field(program, &program.exprs[step]));
        field.is_some_and(|(class, index)| {
            matches!(program.classes[class].fields[index as usize].kind, FieldKind::Located(_))
        })
    }
}
