//! Function bodies and statements.

use rustc_hash::FxHashSet;
use terminac_base::{BinaryOp, Code, CompareOp, Diagnostic, Scalar, Space, Span};
use terminac_hir::{self as hir, ExprId, FunctionId, ModuleId, TypeId};

use super::build::WORD;
use super::{Body, Checker};
use crate::ik::ast::{self, Expr, ExprKind, Name, Stmt, StmtKind, VariableId};
use crate::ik::types::Type;

type Arms<'a> = [(Option<Expr<'a>>, ast::Block<'a>)];

/// The HIR statements of a block so far, and the span for the next one.
pub struct Output {
    pub stmts: Vec<hir::Stmt>,
    pub span: Span,
}

impl Output {
    pub fn push(&mut self, kind: hir::StmtKind) {
        self.stmts.push(hir::Stmt { kind, span: self.span });
    }
}

impl<'a> Checker<'a, '_> {
    pub(super) fn function(
        &mut self,
        module: ModuleId,
        function: &'a ast::Function<'a>,
        id: FunctionId,
    ) {
        let Some(body) = &function.body else { return };
        let result = match *function.result {
            Type::Void => None,
            ty => Some(ty),
        };
        self.body = Body {
            module: Some(module),
            variables: &function.variables,
            result,
            ..Body::default()
        };
        let mut out = Output { stmts: Vec::new(), span: function.name.span };
        if let Some(ty) = result {
            self.check_type(ty, out.span);
        }
        for (at, local) in self.program.functions[id].params.clone().into_iter().enumerate() {
            let param = &function.variables[at];
            self.check_type(param.ty, param.name.span);
            let ty = self.program.locals[local].ty;
            let value = self.add(hir::ExprKind::Local(local), ty, param.name.span);
            if param.addressed {
                self.define(at, value, &mut out);
            } else {
                self.body.places.insert(at, value);
            }
        }
        self.statements(body, &mut out);
        let ending = self.returning(None, out.span);
        out.push(ending);
        self.program.functions[id].body = hir::Block { stmts: out.stmts, span: function.name.span };
    }

    fn statements(&mut self, block: &[Stmt<'a>], out: &mut Output) {
        for stmt in block {
            out.span = stmt.span;
            self.statement(&stmt.kind, out);
        }
    }

    fn block(&mut self, block: &[Stmt<'a>], span: Span) -> hir::Block {
        let mut out = Output { stmts: Vec::new(), span };
        self.statements(block, &mut out);
        hir::Block { stmts: out.stmts, span }
    }

    fn statement(&mut self, stmt: &StmtKind<'a>, out: &mut Output) {
        let span = out.span;
        let kind = match *stmt {
            StmtKind::Declare(id, ref value) => return self.declaration_statement(id, value, out),
            StmtKind::Assign { ref value, op, ref place } => {
                return self.assignment(value, op, place, out);
            }
            StmtKind::If(ref condition, ref then, ref otherwise) => hir::StmtKind::If {
                arms: vec![(self.condition(condition), self.block(then, span))],
                otherwise: otherwise.as_ref().map(|block| self.block(block, span)),
            },
            StmtKind::Forever(ref body) => {
                hir::StmtKind::While { condition: None, body: self.block(body, span) }
            }
            StmtKind::Count { ref from, ref to, counter, ref body } => {
                self.count([from, to], counter, body, out)
            }
            StmtKind::Switch(ref selector, ref arms) => return self.switch(selector, arms, out),
            StmtKind::Return(ref value) => self.returning(value.as_ref(), span),
            StmtKind::Expr(ref expr) => hir::StmtKind::Expr(self.call(expr).expr),
        };
        out.push(kind);
    }

    /// Builds a `return`. A function with a result gives zero if no value is written.
    fn returning(&mut self, value: Option<&Expr<'a>>, span: Span) -> hir::StmtKind {
        let zero =
            Expr { kind: ExprKind::Integer { value: 0, hexadecimal: false }, span, depth: 0 };
        if let Some(value) = value
            && self.body.result.is_none()
        {
            let error =
                Diagnostic::new(Code::TypeMismatch, value.span, "this function has no result");
            self.report(error.help("give it one, such as `-> u8`"));
        }
        hir::StmtKind::Return(self.body.result.map(|ty| self.given(value.unwrap_or(&zero), ty)))
    }

    /// Holds a value in a local of its own, so that it can be used again.
    pub(super) fn held(
        &mut self,
        name: &'static str,
        value: ExprId,
        ty: Type<'a>,
        out: &mut Output,
    ) -> ExprId {
        if self.number(value).is_some() {
            value
        } else {
            self.new_local(Name { text: name, span: out.span }, value, ty, out)
        }
    }

    fn new_local(
        &mut self,
        name: Name<'_>,
        value: ExprId,
        ty: Type<'a>,
        out: &mut Output,
    ) -> ExprId {
        let local = self.local(name, ty);
        out.push(hir::StmtKind::Declare { local, value });
        self.add(hir::ExprKind::Local(local), self.program.locals[local].ty, name.span)
    }

    fn declaration_statement(&mut self, id: VariableId, value: &Expr<'a>, out: &mut Output) {
        let variable = &self.body.variables[id];
        self.check_type(variable.ty, variable.name.span);
        let initial = match (&value.kind, variable.ty) {
            (&ExprKind::Text(bytes), Type::Pointer(Space::Flash, &to)) if to == Type::U8 => {
                self.string(bytes, Space::Flash, value.span).expr
            }
            (_, Type::Void) => self.poison(value.span).expr,
            _ => self.given(value, variable.ty),
        };
        if variable.home == Space::Flash
            && self.number(initial).is_none()
            && self.program.exprs[initial].ty != TypeId::ERROR
        {
            let message = "what is kept in flash must be a constant";
            let error = Diagnostic::new(Code::NotConstant, value.span, message);
            self.report(error.help("declare it `ram imut`"));
        }
        self.define(id, initial, out);
    }

    /// Gives a variable its place and its first value, and returns the place.
    fn define(&mut self, id: VariableId, mut value: ExprId, out: &mut Output) -> ExprId {
        let variable = &self.body.variables[id];
        let is_static = variable.addressed || variable.is_array() || variable.home != Space::Ram;
        let place = if is_static {
            self.static_slot(variable, value)
        } else {
            self.new_local(variable.name, value, variable.ty, out)
        };
        if is_static && variable.home != Space::Flash {
            if variable.is_array() {
                value = self.held("initial", value, variable.ty, out);
            }
            out.push(hir::StmtKind::Assign { place, value: self.filled(variable, value) });
        }
        self.body.places.insert(id, place);
        place
    }

    /// Builds `loop from..to -> $counter { }` as a `while` loop.
    fn count(
        &mut self,
        bounds: [&Expr<'a>; 2],
        counter: VariableId,
        body: &[Stmt<'a>],
        out: &mut Output,
    ) -> hir::StmtKind {
        let span = out.span;
        let [mut from, to] = bounds.map(|bound| {
            let value = self.value(bound, Some(Type::U16));
            self.cast(value.expr, WORD)
        });
        if !self.is_pure(from) {
            from = self.held("start", from, Type::U16, out);
        }
        let end = self.held("end", to, Type::U16, out);
        let counter = self.define(counter, from, out);
        let more = self.compare(CompareOp::Lt, counter, end, span);
        let mut body = self.block(body, span);
        let one = self.literal(1, Scalar::U16, false, span);
        let value = self.wrapping(BinaryOp::Add, counter, one, span);
        body.stmts.push(hir::Stmt { kind: hir::StmtKind::Store { value, place: counter }, span });
        hir::StmtKind::While { condition: Some(more), body }
    }

    fn switch(&mut self, selector: &Expr<'a>, arms: &Arms<'a>, out: &mut Output) {
        let span = out.span;
        let selector = self.value(selector, None);
        let ty = Type::Number(selector.ty.numeric());
        let (cases, otherwise) = self.cases(arms, ty, span);
        let value = self.relabel(selector.expr, ty).expr;
        if cases.iter().all(|&(label, _)| self.number(label).is_some()) {
            out.push(hir::StmtKind::Switch { value, cases, otherwise });
            return;
        }
        // Some label is known only at run time, so the labels are tested in turn.
        let value = self.held("selector", value, ty, out);
        let mut arms = Vec::with_capacity(cases.len());
        for (label, body) in cases {
            arms.push((self.compare(CompareOp::Eq, value, label, span), body));
        }
        out.push(hir::StmtKind::If { arms, otherwise });
    }

    /// Checks the arms of a `switch` on a `ty`, and returns the cases and the default. An arm that
    /// repeats an earlier one can never run, so it is left out.
    fn cases(
        &mut self,
        arms: &Arms<'a>,
        ty: Type<'a>,
        span: Span,
    ) -> (Vec<(ExprId, hir::Block)>, Option<hir::Block>) {
        let mut cases = Vec::new();
        let mut otherwise = None;
        let mut seen = FxHashSet::default();
        for (label, body) in arms {
            let Some(label) = label else {
                let body = self.block(body, span);
                otherwise.get_or_insert(body);
                continue;
            };
            let label = self.value(label, Some(ty));
            let mut label = self.relabel(label.expr, ty).expr;
            let body = self.block(body, span);
            if let Some(number) = self.number(label) {
                if !seen.insert(number) {
                    continue;
                }
                // A label keeps the name of a constant. Any other is folded to a literal.
                if !matches!(self.program.exprs[label].kind, hir::ExprKind::Constant(_)) {
                    label = self.literal(number.as_integer(), number.ty, false, span);
                }
            }
            cases.push((label, body));
        }
        (cases, otherwise)
    }
}
