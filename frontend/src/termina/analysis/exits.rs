//! Where a body may end. A function has one `return`, at its end. An action may exit from any
//! branch in tail position, and does nothing after a `send` but send, branch and exit.

use terminac_base::{Code, Diagnostic, Diagnostics, Span};
use terminac_hir::*;

/// Returns whether the function's exits are in order.
pub fn check_exits(program: &Program, id: FunctionId, diagnostics: &mut Diagnostics) -> bool {
    let function = &program.functions[id];
    let errors_before = diagnostics.errors();
    if function.role() != Some(Role::Action) {
        check_single_exit(program, function, diagnostics);
    } else if let Err(error) =
        (Action { program, named: function.origin.span }).scan(&function.body, Tail::MustExit)
    {
        diagnostics.push(*error);
    }
    errors_before == diagnostics.errors()
}

fn ends_in_return(function: &Function) -> bool {
    matches!(function.body.stmts.last(), Some(Stmt { kind: StmtKind::Return(_), .. }))
}

/// The part of the rule that holds even when statements were lost to errors.
pub fn check_early_exits(function: &Function, diagnostics: &mut Diagnostics) {
    let stmts = &function.body.stmts;
    if function.role() != Some(Role::Action) {
        refuse_exits(
            &stmts[..stmts.len() - usize::from(ends_in_return(function))],
            function,
            diagnostics,
        );
    }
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
            StmtKind::Return(_) => diagnostics.push(
                Diagnostic::new(
                    Code::EarlyExit,
                    stmt.span,
                    "`return` must be the last statement of the body",
                )
                .help(if function.result == TypeId::UNIT {
                    "put the statements after it in an `else`, and return once at the end"
                } else {
                    "assign the value to a `var result`, and end the body with `return result;`"
                }),
            ),
            StmtKind::Continue(_) => diagnostics.push(only_in_actions("continue")),
            StmtKind::Reboot => diagnostics.push(only_in_actions("reboot")),
            ref other => other
                .blocks()
                .into_iter()
                .for_each(|block| refuse_exits(&block.stmts, function, diagnostics)),
        }
    }
}

/// What may stand before the part of an action that has been scanned, most permissive first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tail {
    MustExit,
    BeforeReturn,
    MayContinue,
    MaySend,
    /// This statement follows, so neither an exit nor a send may.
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
        block.stmts.iter().rev().try_fold(after, |tail, stmt| self.step(stmt, tail))
    }

    fn missing_exit(&self, span: Span) -> Box<Diagnostic> {
        let error =
            Diagnostic::new(Code::MissingExit, span, "the action can end here without an exit");
        Box::new(
            error
                .related(self.named, "in this action")
                .help("end every path with `return`, `continue` or `reboot`"),
        )
    }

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
            (StmtKind::Continue(_) | StmtKind::Reboot, Tail::MustExit | Tail::MayContinue) => {
                Ok(Tail::MaySend)
            }
            (StmtKind::Continue(_) | StmtKind::Reboot, _) => early(
                "statements follow this exit",
                "it must end its branch of an `if` with an `else`, or of a `match`, and only `return` may come after that",
            ),
            (StmtKind::If { otherwise: Some(_), .. } | StmtKind::Match { .. }, _) => {
                self.branches(stmt, tail)
            }
            (_, Tail::MustExit) => Err(self.missing_exit(stmt.span)),
            (StmtKind::If { .. }, _) => self.join(stmt, tail),
            (&StmtKind::Expr(expr), _) if self.is_send(expr) => match tail {
                Tail::Closed(follower) => Err(Box::new(
                    Diagnostic::new(
                        Code::SendNotLast,
                        stmt.span,
                        "a `send` must come after the action's other work",
                    )
                    .related(follower, "this runs after it")
                    .help("only more sends, branching and the exit may follow a send"),
                )),
                _ => Ok(Tail::MaySend),
            },
            (StmtKind::For { body, .. }, _) => {
                self.scan(body, Tail::Closed(Span::new(stmt.span.start, stmt.span.start + 3)))
            }
            _ => Ok(Tail::Closed(stmt.span)),
        }
    }

    fn branches(&self, stmt: &Stmt, tail: Tail) -> Scanned {
        match (tail, stmt.kind.blocks().into_iter().find(|block| !exits(block))) {
            (Tail::MustExit, Some(open)) => {
                Err(Box::new(self.missing_exit(open.span.last_byte()).related(
                    Span::new(stmt.span.start, stmt.span.start + 2),
                    "on a branch of this",
                )))
            }
            (Tail::BeforeReturn, None) => {
                let error = Diagnostic::new(
                    Code::EarlyExit,
                    stmt.span,
                    "every branch exits, so the `return` after this never runs",
                );
                Err(Box::new(error.help("remove that `return`")))
            }
            (Tail::BeforeReturn, Some(_)) => self.join(stmt, Tail::MayContinue),
            _ => self.join(stmt, tail),
        }
    }

    fn join(&self, stmt: &Stmt, tail: Tail) -> Scanned {
        stmt.kind
            .blocks()
            .into_iter()
            .try_fold(Tail::MustExit, |joined, block| Ok(joined.max(self.scan(block, tail)?)))
    }

    fn is_send(&self, expr: ExprId) -> bool {
        matches!(
            self.program.exprs[expr].kind,
            ExprKind::Call { callee: Callee::Port { operation: PortOperation::Send, .. }, .. }
        )
    }
}

fn exits(block: &Block) -> bool {
    block.stmts.last().is_some_and(|last| match last.kind {
        StmtKind::Return(_) | StmtKind::Continue(_) | StmtKind::Reboot => true,
        StmtKind::If { otherwise: Some(_), .. } | StmtKind::Match { .. } => {
            last.kind.blocks().into_iter().all(exits)
        }
        _ => false,
    })
}
