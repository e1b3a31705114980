//! Finds the enums whose variant might be changed through one reference while a `match` on another
//! has bound references into the payload. It goes by types, and errs toward finding one.

use rustc_hash::FxHashSet;
use terminac_hir::{self as hir, Callee, ExprId, ExprKind, Program, StmtKind};

use super::data::reachable_types;

/// The enums whose variant might change under a binder. C may call `exports` with references that
/// overlap.
pub fn outlived_enums(program: &Program, exports: &[hir::FunctionId]) -> Vec<hir::TypeId> {
    let mut enums = Vec::new();
    for function in program.functions.values() {
        find_replaced_subjects(program, &function.body, &mut enums);
    }
    if !enums.is_empty() {
        let aliased = aliased_types(program, exports);
        enums.retain(|ty| aliased.contains(ty));
    }
    enums
}

/// Adds the enums that a `match` binds references into, while a case might assign such an enum.
fn find_replaced_subjects(program: &Program, block: &hir::Block, found: &mut Vec<hir::TypeId>) {
    for stmt in &block.stmts {
        if let StmtKind::Match { subject, ref cases, .. } = stmt.kind
            && let hir::Type::Ref { to, .. } = program.type_of(subject)
            // The binder of an optional box refers to the pool's block, and not into the option.
            && !program.is_optional_box(to)
        {
            let mut binding = cases.iter().filter(|case| case.binders.iter().any(Option::is_some));
            if binding.any(|case| may_assign(program, &case.body, to)) {
                found.push(to);
            }
        }
        for inner in stmt.kind.blocks() {
            find_replaced_subjects(program, inner, found);
        }
    }
}

/// Whether running a block might assign an object of type `ty` that is not one of its function's
/// variables.
fn may_assign(program: &Program, block: &hir::Block, ty: hir::TypeId) -> bool {
    let mut written = Vec::new();
    add_written_types(program, block, &mut written);
    reachable_types(program, written).contains(&ty)
}

fn add_written_types(program: &Program, block: &hir::Block, written: &mut Vec<hir::TypeId>) {
    for stmt in &block.stmts {
        if let StmtKind::Assign { place, .. } = stmt.kind
            && !is_in_variable(program, place)
        {
            written.push(program.exprs[place].ty);
        }
        for expr in own_exprs(&stmt.kind) {
            add_lent_types(program, expr, written);
        }
        for inner in stmt.kind.blocks() {
            add_written_types(program, inner, written);
        }
    }
}

/// The expressions of a statement, without those of the blocks inside it.
fn own_exprs(stmt: &StmtKind) -> Vec<ExprId> {
    match *stmt {
        StmtKind::Declare { value, .. }
        | StmtKind::Expr(value)
        | StmtKind::Discard(value)
        | StmtKind::Diverge(value)
        | StmtKind::Switch { value, .. }
        | StmtKind::Match { subject: value, .. }
        | StmtKind::Continue(value) => vec![value],
        StmtKind::Assign { place, value } | StmtKind::Store { value, place } => vec![place, value],
        StmtKind::If { ref arms, .. } => arms.iter().map(|&(condition, _)| condition).collect(),
        StmtKind::For { lower, upper, guard, .. } => {
            [lower, upper].into_iter().chain(guard).collect()
        }
        StmtKind::While { condition: value, .. } | StmtKind::Return(value) => {
            value.into_iter().collect()
        }
        StmtKind::DeclarePending(_) | StmtKind::Reboot => Vec::new(),
    }
}

fn is_in_variable(program: &Program, place: ExprId) -> bool {
    match program.exprs[place].kind {
        ExprKind::Field { base, .. } | ExprKind::Index { base, .. } => {
            is_in_variable(program, base)
        }
        ExprKind::Local(_) => true,
        _ => false,
    }
}

/// Adds the types through which the calls in an expression can write. Ports never lead back to an
/// instance that is running, so a callee reaches its callers' objects only by its arguments and
/// `self`.
fn add_lent_types(program: &Program, id: ExprId, lent: &mut Vec<hir::TypeId>) {
    let expr = &program.exprs[id];
    if let ExprKind::Call { callee, ref args } = expr.kind {
        for &arg in args {
            let ty = program.exprs[arg].ty;
            if grants_writing(program, ty) {
                lent.push(ty);
            }
        }
        if let Some(class) = receiver_of(program, callee) {
            for field in &class.fields {
                if let hir::FieldKind::Data(ty) = field.kind {
                    lent.push(ty);
                }
            }
        }
    }
    expr.kind.operands(|operand| add_lent_types(program, operand, lent));
}

/// The class of `self`, for a call that passes it on.
fn receiver_of(program: &Program, callee: Callee) -> Option<&hir::Class> {
    let Callee::Function(function) = callee else { return None };
    let hir::FunctionKind::Member { class, .. } = program.functions[function].kind else {
        return None;
    };
    Some(&program.classes[class])
}

fn grants_writing(program: &Program, ty: hir::TypeId) -> bool {
    matches!(program.types[ty], hir::Type::Ref { mutable: true, .. } | hir::Type::Box(_))
        || program.is_optional_box(ty)
}

/// The types of the objects that a function might reach in two ways, one of which can write. Every
/// such pair starts at a call that passes one object twice, or at a call from C.
fn aliased_types(program: &Program, exports: &[hir::FunctionId]) -> FxHashSet<hir::TypeId> {
    let mut pairs: FxHashSet<[hir::TypeId; 2]> = FxHashSet::default();
    for expr in program.exprs.values() {
        if let ExprKind::Call { callee, ref args } = expr.kind {
            add_overlapping_arguments(program, callee, args, &mut pairs);
        }
    }
    for &export in exports {
        let params = program.functions[export].params.iter().map(|&param| program.locals[param].ty);
        let references: Vec<hir::TypeId> = params.filter(|&ty| is_reference(program, ty)).collect();
        for (at, &second) in references.iter().enumerate() {
            for &first in &references[..at] {
                if grants_writing(program, first) || grants_writing(program, second) {
                    pairs.insert([first, second]);
                }
            }
        }
    }
    let mut aliased = FxHashSet::default();
    for pair in pairs {
        let [first, second] = pair.map(|ty| reachable_types(program, vec![ty]));
        aliased.extend(first.intersection(&second));
    }
    aliased
}

fn is_reference(program: &Program, ty: hir::TypeId) -> bool {
    matches!(program.types[ty], hir::Type::Ref { .. }) || grants_writing(program, ty)
}

/// Adds the types of each two arguments that may overlap. An argument that may overlap `self` is
/// paired with its own type.
fn add_overlapping_arguments(
    program: &Program,
    callee: Callee,
    args: &[ExprId],
    pairs: &mut FxHashSet<[hir::TypeId; 2]>,
) {
    let mut earlier: Vec<(hir::TypeId, Vec<Step>)> = Vec::new();
    for &arg in args {
        let ty = program.exprs[arg].ty;
        if !is_reference(program, ty) {
            continue;
        }
        let mut path = Vec::new();
        add_steps(program, arg, &mut path);
        if path.first() == Some(&Step::This) && receiver_of(program, callee).is_some() {
            pairs.insert([ty, ty]);
        }
        for (other, other_path) in &earlier {
            let overlaps = path.iter().zip(other_path).all(|(a, b)| a == b);
            if overlaps && (grants_writing(program, ty) || grants_writing(program, *other)) {
                pairs.insert([*other, ty]);
            }
        }
        earlier.push((ty, path));
    }
}

/// One step from a variable to a part of it. Indices are left out, since any two may be equal.
#[derive(PartialEq)]
enum Step {
    This,
    Variable(hir::LocalId),
    Field(u32),
}

/// An expression of any other form gets no steps, and so may overlap everything.
fn add_steps(program: &Program, place: ExprId, path: &mut Vec<Step>) {
    match program.exprs[place].kind {
        ExprKind::This => path.push(Step::This),
        ExprKind::Local(local) => path.push(Step::Variable(local)),
        ExprKind::Field { base, index } => {
            add_steps(program, base, path);
            if !path.is_empty() {
                path.push(Step::Field(index));
            }
        }
        ExprKind::Borrow(base)
        | ExprKind::Deref(base)
        | ExprKind::Index { base, .. }
        | ExprKind::Slice { base, .. } => add_steps(program, base, path),
        _ => {}
    }
}
