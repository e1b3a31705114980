//! Calls and their arguments. `members` finds what a call on `self` or on a port means.

use terminac_base::{Code, CompareOp, Diagnostic, Span, wording};
use terminac_hir::*;

use super::Checker;
use super::scope::{Definition, Usage};

use crate::termina::ast::{self, ExprKind as Syntax, Name};

/// What a call resolves to, and the types that it takes and gives.
pub struct Signature {
    callee: Callee,
    params: Vec<TypeId>,
    result: TypeId,
    /// The name in the declaration, unless the callee is built in.
    declared: Option<Span>,
}

/// Where a call stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Position {
    Operand,
    Statement,
    /// It follows `continue`.
    Continued,
}

impl Signature {
    pub fn builtin(callee: Callee, params: Vec<TypeId>) -> Self {
        Self { callee, params, result: TypeId::UNIT, declared: None }
    }
}

impl Checker<'_> {
    pub(super) fn call(
        &mut self,
        callee: &ast::Expr<'_>,
        args: &[&ast::Expr<'_>],
        span: Span,
        position: Position,
    ) -> ExprId {
        let checked = match callee.kind {
            Syntax::Name(symbol) => {
                self.call_by_name(Name { symbol, span: callee.span }, args, span, position)
            }
            Syntax::Field { base, name, arrow } => self
                .member_or_port(base, name, arrow, position)
                .and_then(|signature| self.apply(name, signature, args, span)),
            _ => return self.poison(span),
        };
        if let Some(call) = checked {
            return call;
        }
        self.discard(args.iter().copied());
        self.poison(span)
    }

    /// Checks a call of a free or built-in function. On `None`, the arguments are still unchecked.
    fn call_by_name(
        &mut self,
        name: Name,
        args: &[&ast::Expr<'_>],
        span: Span,
        position: Position,
    ) -> Option<ExprId> {
        let signature = match self.callable(name)? {
            Definition::Function(function) => {
                if position != Position::Statement && self.is_noreturn(function) {
                    self.refuse_noreturn_value(name);
                    return None;
                }
                self.signature_of(function, Callee::Function(function))
            }
            Definition::Assertion(Callee::Assert) => {
                Signature::builtin(Callee::Assert, vec![TypeId::BOOL])
            }
            Definition::Assertion(Callee::AssertEq) => {
                self.require_count(name, 2, args, None, span)?;
                return Some(self.assert_eq(args[0], args[1], span));
            }
            Definition::Bitcast { from, to } => {
                self.require_count(name, 1, args, None, span)?;
                let operand = self.check(args[0], TypeId::of(from));
                return Some(self.add(ExprKind::Bitcast(operand), TypeId::of(to), span));
            }
            _ => return None,
        };
        self.apply(name, signature, args, span)
    }

    /// Checks the arguments against a signature, if there are as many as it takes.
    fn apply(
        &mut self,
        name: Name,
        signature: Signature,
        args: &[&ast::Expr<'_>],
        span: Span,
    ) -> Option<ExprId> {
        let Signature { callee, params, result, declared } = signature;
        self.require_count(name, params.len(), args, declared, span)?;
        let args: Vec<ExprId> =
            args.iter().zip(params).map(|(arg, ty)| self.argument(arg, ty)).collect();
        self.check_atomic_index(callee, &args);
        self.warn_of_aliases(&args);
        Some(self.add(ExprKind::Call { callee, args }, result, span))
    }

    /// Checks an argument. One that is passed by value may be a struct literal or a variant.
    fn argument(&mut self, arg: &ast::Expr<'_>, ty: TypeId) -> ExprId {
        let builds_record = matches!(arg.kind, Syntax::Struct { .. } | Syntax::Variant { .. });
        if builds_record && !matches!(self.program.types[ty], Type::Ref { .. }) {
            return self.initializer(arg, ty);
        }
        self.check(arg, ty)
    }

    /// Looks up a name that is called, and reports it if it cannot be.
    fn callable(&mut self, name: Name) -> Option<Definition> {
        if let Some(local) = self.scope.local(name.symbol) {
            self.scope.note_use(local, Usage::Read);
            let message = format!("`{}` is a variable, not a function", self.name(name.symbol));
            self.report(Diagnostic::new(Code::WrongKindOfName, name.span, message));
            return None;
        }
        let definition = self.global(name, "function")?;
        match definition {
            Definition::Function(function) => self.refuse_stray_test_call(function, name),
            Definition::Bitcast { .. } | Definition::Assertion(_) => {}
            other => self.report(self.wrong_kind(name, other, "a function")),
        }
        Some(definition)
    }

    /// Reports a call of a test from anything but a test.
    fn refuse_stray_test_call(&mut self, callee: FunctionId, name: Name) {
        let is_test = |function: FunctionId| {
            matches!(self.program.functions[function].kind, FunctionKind::Test { .. })
        };
        if is_test(callee) && !self.body.function.is_some_and(is_test) {
            let message = format!("`{}` is a test", self.name(name.symbol));
            let help = "tests are left out of builds, so only other tests can call them";
            self.report(Diagnostic::new(Code::NotCallable, name.span, message).help(help));
        }
    }

    pub(super) fn signature_of(&self, function: FunctionId, callee: Callee) -> Signature {
        let function = &self.program.functions[function];
        let params = function.params.iter().map(|&param| self.program.locals[param].ty).collect();
        Signature { callee, params, result: function.result, declared: Some(function.origin.span) }
    }

    fn require_count(
        &mut self,
        name: Name,
        due: usize,
        args: &[&ast::Expr<'_>],
        declared: Option<Span>,
        span: Span,
    ) -> Option<()> {
        if args.len() == due {
            return Some(());
        }
        let takes = wording::count(due, "argument");
        let message = format!("`{}` takes {takes}, not {}", self.name(name.symbol), args.len());
        let mut error = Diagnostic::new(Code::ArgumentCount, span, message);
        if let Some(declared) = declared {
            error = error.related(declared, "declared here");
        }
        self.report(error);
        None
    }

    fn assert_eq(&mut self, left: &ast::Expr<'_>, right: &ast::Expr<'_>, span: Span) -> ExprId {
        let accepts = |ty| CompareOp::Eq.accepts(ty);
        let Some((left, right, _)) = self.pair(left, right, "assert_eq", accepts) else {
            return self.poison(span);
        };
        let call = ExprKind::Call { callee: Callee::AssertEq, args: vec![left, right] };
        self.add(call, TypeId::UNIT, span)
    }

    fn check_atomic_index(&mut self, callee: Callee, args: &[ExprId]) {
        if let Callee::Port { field, .. } = callee
            && let Some(class) = self.current_class()
            && let FieldKind::Access(Service::Atomic(held)) =
                self.program.classes[class].fields[field as usize].kind
            && let Type::Array { len, .. } = self.program.types[held]
        {
            self.require_in_bounds(args[0], len);
        }
    }
}
