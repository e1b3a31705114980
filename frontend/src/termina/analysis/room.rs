//! `put` and `put_front` need a deque that has room on every path.
//!
//! Only a `take` proves that there is room, and only a member of the same class can use it up,
//! since a deque has one port and no call through a port comes back to its caller. A resource
//! keeps its lock for the whole of a procedure, even across `delay_in`.
//!
//! Each piece of a body is summed up by its [`Effect`] on one deque, so a loop is walked once.

use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::{Code, Diagnostic, Diagnostics, Span, graph};
use terminac_hir::*;

use super::unmatched::Unmatched;

pub fn check_room(
    program: &Program,
    well_formed: &[FunctionId],
    unmatched: &Unmatched<'_>,
    diagnostics: &mut Diagnostics,
) {
    let mut deques = Vec::new();
    for (id, class) in program.classes.iter() {
        for (field, declared) in (0..).zip(&class.fields) {
            if let FieldKind::Access(Service::Deque(_)) = declared.kind {
                deques.push((id, field));
            }
        }
    }
    if deques.is_empty() {
        return;
    }
    let well_formed: FxHashSet<FunctionId> = well_formed.iter().copied().collect();
    let mut first_puts = FxHashMap::default();
    for (id, field) in deques {
        let class = &program.classes[id];
        // A statement in error may have been the one that makes room.
        if !class.members.iter().all(|member| well_formed.contains(member)) {
            continue;
        }
        let mut walk = Walk::new(program, class, field, unmatched, diagnostics);
        walk.members(class);
        if let Some(put) = walk.first_put {
            first_puts.insert((id, field), put);
        }
    }
    refuse_unprotected(program, &first_puts, diagnostics);
}

/// A deque gets a lock of its own only when its resource has none and several users share it.
/// One of them could then use up the room that another has made.
fn refuse_unprotected(
    program: &Program,
    first_puts: &FxHashMap<(ClassId, u32), Span>,
    diagnostics: &mut Diagnostics,
) {
    for port in program.connections() {
        if let Some(owner) = program.object(port.owner)
            && owner.unprotected
            && program.instances[port.peer].lock != Lock::None
            && let Some(&put) = first_puts.get(&(owner.class, port.field))
        {
            let message = "another user of this resource may fill the deque before this runs";
            let error = Diagnostic::new(Code::DequeMayBeFull, put, message)
                .related(program.instances[port.owner].origin.span, "it is `#[unprotected]`")
                .help("remove `#[unprotected]`, or use `try_put` or `replace`");
            diagnostics.push(error);
        }
    }
}

/// What is known of the deque after a piece of a body.
#[derive(Clone, Copy, Default)]
enum After {
    HasRoom,
    /// It has room if it had room before.
    #[default]
    AsBefore,
    /// The call at this span may have filled it.
    MayBeFull(Span),
}

/// A call that needs room.
#[derive(Clone, Copy)]
struct Need {
    call: Span,
    /// The `put` itself, if the call is that of a method.
    inside: Option<Span>,
}

#[derive(Clone, Default)]
struct Effect {
    /// The calls that rely on room from before this piece.
    needs: Vec<Need>,
    after: After,
}

impl Effect {
    /// The effect of running either this or `other`.
    fn or(mut self, other: Effect) -> Effect {
        self.needs.extend(other.needs);
        self.after = match (self.after, other.after) {
            (After::HasRoom, worse) | (_, worse @ After::MayBeFull(_)) => worse,
            (worse, _) => worse,
        };
        self
    }

    fn or_nothing(self) -> Effect {
        self.or(Effect::default())
    }
}

struct Walk<'w> {
    program: &'w Program,
    unmatched: &'w Unmatched<'w>,
    diagnostics: &'w mut Diagnostics,
    /// The number and the name of the port that leads to the deque.
    field: u32,
    port: &'w str,
    methods: FxHashMap<FunctionId, Effect>,
    reported: FxHashSet<Span>,
    first_put: Option<Span>,
}

impl<'w> Walk<'w> {
    fn new(
        program: &'w Program,
        class: &Class,
        field: u32,
        unmatched: &'w Unmatched<'w>,
        diagnostics: &'w mut Diagnostics,
    ) -> Self {
        Self {
            program,
            unmatched,
            diagnostics,
            field,
            port: program.name(class.fields[field as usize].name),
            methods: FxHashMap::default(),
            reported: FxHashSet::default(),
            first_put: None,
        }
    }

    fn members(&mut self, class: &Class) {
        for id in callees_first(self.program, class) {
            let member = &self.program.functions[id];
            let effect = self.block(&member.body);
            if matches!(member.role(), Some(Role::Method | Role::Viewer)) {
                self.methods.insert(id, effect);
                continue;
            }
            for need in effect.needs {
                self.refuse(need, member.origin.span, "it may be full when this starts");
            }
        }
    }

    fn refuse(&mut self, need: Need, cause: Span, label: &str) {
        if !self.reported.insert(need.call) {
            return;
        }
        let message = format!("the deque behind `{}` may be full here", self.port);
        let mut error = Diagnostic::new(Code::DequeMayBeFull, need.call, message)
            .related(cause, label)
            .help("`take` from it first on every path, or use `try_put` or `replace`");
        if let Some(put) = need.inside {
            error = error.related(put, "the call needs room for this");
        }
        self.diagnostics.push(error);
    }

    /// The effect of running `first` and then `second`.
    fn then(&mut self, mut first: Effect, second: Effect) -> Effect {
        match first.after {
            After::HasRoom => {}
            After::AsBefore => first.needs.extend(second.needs),
            After::MayBeFull(cause) => {
                for need in second.needs {
                    self.refuse(need, cause, "this may have filled it");
                }
            }
        }
        if !matches!(second.after, After::AsBefore) {
            first.after = second.after;
        }
        first
    }

    /// The effect of running something once or more. A third turn starts as the second does.
    fn repeated(&mut self, turn: Effect) -> Effect {
        if let After::MayBeFull(cause) = turn.after {
            for &need in &turn.needs {
                self.refuse(need, cause, "this may have filled it on an earlier turn");
            }
        }
        turn
    }

    /// Exits need no care, as nothing that can reach a deque follows one.
    fn block(&mut self, block: &Block) -> Effect {
        let mut effect = Effect::default();
        for stmt in &block.stmts {
            let next = self.stmt(stmt);
            effect = self.then(effect, next);
        }
        effect
    }

    fn stmt(&mut self, stmt: &Stmt) -> Effect {
        match stmt.kind {
            StmtKind::If { ref arms, ref otherwise } => {
                let mut rest = otherwise.as_ref().map(|body| self.block(body)).unwrap_or_default();
                for (condition, body) in arms.iter().rev() {
                    let test = self.expr(*condition);
                    let either = rest.or(self.block(body));
                    rest = self.then(test, either);
                }
                rest
            }
            StmtKind::Match { subject, ref cases, ref otherwise } => {
                let mut any = Effect { needs: Vec::new(), after: After::HasRoom };
                for body in stmt.kind.blocks() {
                    any = any.or(self.block(body));
                }
                if otherwise.is_none() && self.unmatched.is_possible(subject, cases) {
                    any = any.or_nothing();
                }
                let subject = self.expr(subject);
                self.then(subject, any)
            }
            StmtKind::For { guard, ref body, .. } => self.for_loop(guard, body),
            ref simple => self.in_order(&own_exprs(simple)),
        }
    }

    fn for_loop(&mut self, guard: Option<ExprId>, body: &Block) -> Effect {
        let body = self.block(body);
        // A range is never empty, so only a guard can skip the body.
        let Some(guard) = guard else { return self.repeated(body) };
        let guard = self.expr(guard);
        let turn = self.then(guard, body.or_nothing());
        self.repeated(turn)
    }

    fn in_order(&mut self, exprs: &[ExprId]) -> Effect {
        let mut effect = Effect::default();
        for &expr in exprs {
            let next = self.expr(expr);
            effect = self.then(effect, next);
        }
        effect
    }

    fn expr(&mut self, id: ExprId) -> Effect {
        let expr = &self.program.exprs[id];
        if !expr.calls {
            return Effect::default();
        }
        match expr.kind {
            ExprKind::Call { callee, ref args } => {
                let args = self.in_order(args);
                let call = self.call(callee, expr.span);
                self.then(args, call)
            }
            ExprKind::ShortCircuit { left, right, .. } => {
                let left = self.expr(left);
                let right = self.expr(right).or_nothing();
                self.then(left, right)
            }
            ExprKind::Fill(element) => {
                let turn = self.expr(element);
                self.repeated(turn).or_nothing()
            }
            ref kind => {
                let mut operands = Vec::new();
                kind.operands(|operand| operands.push(operand));
                self.in_order(&operands)
            }
        }
    }

    fn call(&mut self, callee: Callee, call: Span) -> Effect {
        match callee {
            Callee::Port { field, operation: PortOperation::Deque(operation) }
                if field == self.field =>
            {
                self.operation(operation, call)
            }
            Callee::Function(method) if let Some(inside) = self.methods.get(&method) => {
                let need = |need: &Need| Need { call, inside: need.inside.or(Some(need.call)) };
                let after = match inside.after {
                    After::MayBeFull(_) => After::MayBeFull(call),
                    other => other,
                };
                Effect { needs: inside.needs.iter().take(1).map(need).collect(), after }
            }
            _ => Effect::default(),
        }
    }

    fn operation(&mut self, operation: DequeOperation, call: Span) -> Effect {
        use DequeOperation::*;
        match operation {
            Take | TakeBack => Effect { needs: Vec::new(), after: After::HasRoom },
            TryPut | Replace => Effect { needs: Vec::new(), after: After::MayBeFull(call) },
            Put | PutFront => {
                self.first_put.get_or_insert(call);
                Effect { needs: vec![Need { call, inside: None }], after: After::MayBeFull(call) }
            }
        }
    }
}

/// The members of a class, each after those that it calls.
fn callees_first(program: &Program, class: &Class) -> Vec<FunctionId> {
    let numbers: FxHashMap<FunctionId, usize> = class.members.iter().copied().zip(0..).collect();
    let count = class.members.len();
    let search = graph::search(count, 0..count, |member| {
        let callees = callees(program, &program.functions[class.members[member]].body);
        callees.into_iter().filter_map(|callee| numbers.get(&callee).copied())
    });
    search.postorder.into_iter().map(|member| class.members[member]).collect()
}

fn callees(program: &Program, body: &Block) -> Vec<FunctionId> {
    let mut blocks = vec![body];
    let mut exprs = Vec::new();
    while let Some(block) = blocks.pop() {
        for stmt in &block.stmts {
            blocks.extend(stmt.kind.blocks());
            exprs.extend(own_exprs(&stmt.kind));
        }
    }
    let mut found = Vec::new();
    while let Some(expr) = exprs.pop() {
        let kind = &program.exprs[expr].kind;
        if let ExprKind::Call { callee: Callee::Function(callee), .. } = *kind {
            found.push(callee);
        }
        kind.operands(|operand| exprs.push(operand));
    }
    found
}

/// The expressions of a statement, outside its blocks, in the order that they are evaluated.
fn own_exprs(stmt: &StmtKind) -> Vec<ExprId> {
    match *stmt {
        StmtKind::Assign { place, value } => vec![place, value],
        StmtKind::Declare { value, .. }
        | StmtKind::Expr(value)
        | StmtKind::Discard(value)
        | StmtKind::Match { subject: value, .. }
        | StmtKind::For { guard: Some(value), .. }
        | StmtKind::Return(Some(value))
        | StmtKind::Continue(value)
        | StmtKind::Diverge(value) => vec![value],
        StmtKind::If { ref arms, .. } => arms.iter().map(|&(condition, _)| condition).collect(),
        StmtKind::DeclarePending(_)
        | StmtKind::For { guard: None, .. }
        | StmtKind::Return(None)
        | StmtKind::Reboot => Vec::new(),
        // Only ik has these statements.
        StmtKind::Store { .. } | StmtKind::While { .. } | StmtKind::Switch { .. } => Vec::new(),
    }
}
