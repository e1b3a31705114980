//! Where a body may end. A function has one `return`, at its end. An action may exit from any
//! branch in tail position, and does nothing after a `send` but send, branch and exit.

use terminac_base::{Code, Diagnostic, Diagnostics, Span};
use terminac_hir::*;

/// Returns whether the function's exits are in order.
pub fn check_exits(program: &Program, id: FunctionId, diagnostics: &mut Diagnostics) -> bool {
    let function = &program.functions[id];
    let errors_before = diagnostics.errors();
    if function.role() == Some(Role::Action) {
        let action = Action { program, named: function.origin.span };
        if let Err(error) = action.scan(&function.body, Tail::MustExit) {
            diagnostics.push(*error);
        }
    } else {
        check_single_exit(program, function, diagnostics);
    }
    errors_before == diagnostics.errors()
}

fn ends_in_return(function: &Function) -> bool {
    matches!(function.body.stmts.last(), Some(Stmt { kind: StmtKind::Return(_), .. }))
}

/// Checks the part of the rule that holds even when statements were lost to errors.
pub fn check_early_exits(function: &Function, diagnostics: &mut Diagnostics) {
    if function.role() == Some(Role::Action) {
        return;
    }
    let stmts = &function.body.stmts;
    let before_return = stmts.len() - usize::from(ends_in_return(function));
    refuse_exits(&stmts[..before_return], function, diagnostics);
}

fn check_single_exit(program: &Program, function: &Function, diagnostics: &mut Diagnostics) {
    let errors_before = diagnostics.errors();
    check_early_exits(function, diagnostics);
    if !ends_in_return(function) && errors_before == diagnostics.errors() {
        let message =
            format!("`{}` does not end with `return`", program.name(function.origin.name));
        let help = if function.result == TypeId::UNIT {
            "add `return;`, which even a body with no result needs"
        } else {
            "add `return value;`"
        };
        let error = Diagnostic::new(Code::MissingExit, function.body.span.last_byte(), message);
        diagnostics.push(error.related(function.origin.span, "in this body").help(help));
    }
}

fn refuse_exits(stmts: &[Stmt], function: &Function, diagnostics: &mut Diagnostics) {
    for stmt in stmts {
        let only_in_actions = |word: &str| {
            Diagnostic::new(Code::OnlyInActions, stmt.span, format!("only an action can `{word}`"))
        };
        match stmt.kind {
            StmtKind::Return(_) => diagnostics.push(early_return(function, stmt.span)),
            StmtKind::Continue(_) => diagnostics.push(only_in_actions("continue")),
            StmtKind::Reboot => diagnostics.push(only_in_actions("reboot")),
            StmtKind::Diverge(_) => {
                let message = "only an action can call a `noreturn` function";
                diagnostics.push(Diagnostic::new(Code::OnlyInActions, stmt.span, message));
            }
            ref other => {
                for block in other.blocks() {
                    refuse_exits(&block.stmts, function, diagnostics);
                }
            }
        }
    }
}

fn early_return(function: &Function, span: Span) -> Diagnostic {
    let help = if function.result == TypeId::UNIT {
        "put the statements after it in an `else`, and return once at the end"
    } else {
        "assign the value to a `var result`, and end the body with `return result;`"
    };
    let message = "`return` must be the last statement of the body";
    Diagnostic::new(Code::EarlyExit, span, message).help(help)
}

/// An action is scanned backwards. This says what may stand before the part that has been scanned.
/// Where branches part, the variant that is listed last prevails.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tail {
    /// Nothing follows, so the statement here has to exit.
    MustExit,
    /// Only a `return` follows.
    BeforeReturn,
    /// This is the end of a branch that only a `return` follows, so the branch may `continue`.
    MayContinue,
    /// Only sends, branching and an exit follow, so a send may stand here and an exit may not.
    MaySend,
    /// The statement with this span follows, so neither an exit nor a send may stand here.
    Closed(Span),
}

struct Action<'p> {
    program: &'p Program,
    named: Span,
}

type Scanned = Result<Tail, Box<Diagnostic>>;

impl Action<'_> {
    /// Scans a block backwards from its end.
    fn scan(&self, block: &Block, after: Tail) -> Scanned {
        if block.stmts.is_empty() && after == Tail::MustExit {
            return Err(self.missing_exit(block.span));
        }
        let mut tail = after;
        for stmt in block.stmts.iter().rev() {
            tail = self.step(stmt, tail)?;
        }
        Ok(tail)
    }

    fn missing_exit(&self, span: Span) -> Box<Diagnostic> {
        let message = "the action can end here without an exit";
        let error = Diagnostic::new(Code::MissingExit, span, message)
            .related(self.named, "in this action")
            .help("end every path with `return`, `continue` or `reboot`");
        Box::new(error)
    }

    /// Judges a statement that has `tail` after it, and says what may stand before it.
    fn step(&self, stmt: &Stmt, tail: Tail) -> Scanned {
        let early = |message: &str, help: &str| {
            Err(Box::new(Diagnostic::new(Code::EarlyExit, stmt.span, message).help(help)))
        };
        match (&stmt.kind, tail) {
            (StmtKind::Return(_), Tail::MustExit) => Ok(Tail::BeforeReturn),
            (StmtKind::Return(_), _) => early(
                "statements follow this `return`",
                "move them into an `else`, so that each branch ends with its own exit",
            ),
            (StmtKind::Continue(_) | StmtKind::Reboot | StmtKind::Diverge(_), _) => match tail {
                Tail::MustExit | Tail::MayContinue => Ok(Tail::MaySend),
                _ => early(
                    "statements follow this exit",
                    "it must end its branch of an `if` or a `match`, \
                     and only `return` may come after that",
                ),
            },
            (StmtKind::If { otherwise: Some(_), .. } | StmtKind::Match { .. }, _) => {
                self.branches(stmt, tail)
            }
            (_, Tail::MustExit) => Err(self.missing_exit(stmt.span)),
            (StmtKind::If { .. }, Tail::BeforeReturn) => self.join(stmt, Tail::MayContinue),
            (StmtKind::If { .. }, _) => self.join(stmt, tail),
            (&StmtKind::Expr(expr), Tail::Closed(follower)) if self.is_send(expr) => {
                let message = "a `send` must come after the action's other work";
                let error = Diagnostic::new(Code::SendNotLast, stmt.span, message)
                    .related(follower, "this runs after it")
                    .help("only more sends, branching and the exit may follow a send");
                Err(Box::new(error))
            }
            (&StmtKind::Expr(expr), _) if self.is_send(expr) => Ok(Tail::MaySend),
            // The loop's next turn follows everything in its body.
            (StmtKind::For { body, .. }, _) => self.scan(body, Tail::Closed(opening(stmt, "for"))),
            _ => Ok(Tail::Closed(stmt.span)),
        }
    }

    /// Scans an `if` with an `else`, or a `match`.
    fn branches(&self, stmt: &Stmt, tail: Tail) -> Scanned {
        let without_exit = stmt.kind.blocks().into_iter().find(|block| !exits(block));
        match (tail, without_exit) {
            (Tail::MustExit, Some(open)) => {
                let error = self.missing_exit(open.span.last_byte());
                let keyword = if let StmtKind::If { .. } = stmt.kind { "if" } else { "match" };
                Err(Box::new(error.related(opening(stmt, keyword), "on a branch of this")))
            }
            (Tail::BeforeReturn, None) => {
                let message = "every branch exits, so the `return` after this never runs";
                let error = Diagnostic::new(Code::EarlyExit, stmt.span, message);
                Err(Box::new(error.help("remove that `return`")))
            }
            (Tail::BeforeReturn, Some(_)) => self.join(stmt, Tail::MayContinue),
            _ => self.join(stmt, tail),
        }
    }

    fn join(&self, stmt: &Stmt, tail: Tail) -> Scanned {
        let mut joined = Tail::MustExit;
        for block in stmt.kind.blocks() {
            joined = joined.max(self.scan(block, tail)?);
        }
        Ok(joined)
    }

    fn is_send(&self, expr: ExprId) -> bool {
        matches!(
            self.program.exprs[expr].kind,
            ExprKind::Call { callee: Callee::Port { operation: PortOperation::Send, .. }, .. }
        )
    }
}

/// The span of the `keyword` that a statement starts with.
fn opening(stmt: &Stmt, keyword: &str) -> Span {
    Span::new(stmt.span.start, stmt.span.start + keyword.len() as u32)
}

/// Whether every path through a block ends in an exit.
fn exits(block: &Block) -> bool {
    let Some(last) = block.stmts.last() else { return false };
    match last.kind {
        StmtKind::Return(_) | StmtKind::Continue(_) => true,
        StmtKind::Reboot | StmtKind::Diverge(_) => true,
        StmtKind::If { otherwise: Some(_), .. } | StmtKind::Match { .. } => {
            last.kind.blocks().into_iter().all(exits)
        }
        _ => false,
    }
}
