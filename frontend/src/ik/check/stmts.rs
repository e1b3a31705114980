//! Function bodies and statements.

use rustc_hash::FxHashSet;
use terminac_base::{BinaryOp, Code, CompareOp, Diagnostic, Instruction, Scalar, Space, Span};
use terminac_hir::{self as hir, Callee, ExprId, FunctionId, ModuleId, TypeId};

use super::build::WORD;
use super::{Body, Checker};
use crate::ik::ast::{self, Expr, ExprKind, Name, Stmt, StmtKind, VariableId};
use crate::ik::types::Type;

type Arms<'a> = [(Option<Expr<'a>>, ast::Block<'a>)];

/// The HIR statements made so far, and the span for the next.
struct Output {
    stmts: Vec<hir::Stmt>,
    span: Span,
}

impl Output {
    fn push(&mut self, kind: hir::StmtKind) {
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
        let result = Some(*function.result).filter(|&ty| ty != Type::Void);
        self.body = Body {
            module: Some(module),
            variables: &function.variables,
            result,
            ..Body::default()
        };
        let mut out = Output { stmts: Vec::new(), span: function.name.span };
        result.into_iter().for_each(|ty| self.check_type(ty, out.span));
        for (at, local) in self.program.functions[id].params.clone().into_iter().enumerate() {
            let param = &function.variables[at];
            self.check_type(param.ty, param.name.span);
            let value = self.add(
                hir::ExprKind::Local(local),
                self.program.locals[local].ty,
                param.name.span,
            );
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

    /// A function with a result gives zero unless it says otherwise.
    fn returning(&mut self, value: Option<&Expr<'a>>, span: Span) -> hir::StmtKind {
        let zero =
            Expr { kind: ExprKind::Integer { value: 0, hexadecimal: false }, span, depth: 0 };
        if let (Some(value), None) = (value, self.body.result) {
            let error =
                Diagnostic::new(Code::TypeMismatch, value.span, "this function has no result");
            self.report(error.help("give it one, such as `-> u8`"));
        }
        hir::StmtKind::Return(self.body.result.map(|ty| self.given(value.unwrap_or(&zero), ty)))
    }

    /// Holds a value in a local of its own, so that it can be used again.
    fn held(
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
            let error = Diagnostic::new(
                Code::NotConstant,
                value.span,
                "what is kept in flash must be a constant",
            );
            self.report(error.help("declare it `ram imut`"));
        }
        self.define(id, initial, out);
    }

    fn define(&mut self, id: VariableId, mut value: ExprId, out: &mut Output) -> ExprId {
        let variable = &self.body.variables[id];
        let is_static = variable.addressed || variable.len.is_some() || variable.home != Space::Ram;
        let place = if is_static {
            self.static_slot(variable, value)
        } else {
            self.new_local(variable.name, value, variable.ty, out)
        };
        if is_static && variable.home != Space::Flash {
            if variable.len.is_some() {
                value = self.held("initial", value, variable.ty, out);
            }
            out.push(hir::StmtKind::Assign { place, value: self.filled(variable, value) });
        }
        self.body.places.insert(id, place);
        place
    }

    fn assignment(
        &mut self,
        source: &Expr<'a>,
        op: Option<BinaryOp>,
        target: &Expr<'a>,
        out: &mut Output,
    ) {
        let place = self.target(target);
        self.warn_of_narrowing(source, target, place.ty);
        let value = match op {
            None => self.given(source, place.ty),
            Some(op) => {
                let ty = if place.ty.is_address() { Type::U16 } else { place.ty };
                let (present, operand) =
                    (self.relabel(place.expr, ty).expr, self.given(source, ty));
                self.wrapping(op, present, operand, out.span)
            }
        };
        let value = self.cast(value, self.program.exprs[place.expr].ty);
        let address =
            self.alias_address(place.expr).filter(|_| matches!(target.kind, ExprKind::Constant(_)));
        if address
            .and_then(|address| self.number(address))
            .is_some_and(|address| address.bits == u64::from(self.device.status_register()))
        {
            // This may mask or unmask interrupts.
            let barrier = self.machine(Instruction::Barrier, Vec::new(), out.span);
            let store = hir::StmtKind::Store { value, place: place.expr };
            return [hir::StmtKind::Expr(barrier), store, hir::StmtKind::Expr(barrier)]
                .into_iter()
                .for_each(|kind| out.push(kind));
        }
        let value = match address {
            Some(address) => self.computed_ahead(address, value, place.ty, out),
            None => value,
        };
        out.push(hir::StmtKind::Store { value, place: place.expr });
    }

    fn machine(&mut self, instruction: Instruction, args: Vec<ExprId>, span: Span) -> ExprId {
        self.add(
            hir::ExprKind::Call { callee: Callee::Machine(instruction), args },
            TypeId::UNIT,
            span,
        )
    }

    /// If the statement before stored to the same register, computes the value ahead of all the stores
    /// that lead up to this one. ik's library computes the second write of a timed sequence in place.
    fn computed_ahead(
        &mut self,
        address: ExprId,
        value: ExprId,
        ty: Type<'a>,
        out: &mut Output,
    ) -> ExprId {
        let register = |stmt: &hir::Stmt| match stmt.kind {
            hir::StmtKind::Store { place, .. } => self.number(self.alias_address(place)?),
            _ => None,
        };
        let is_variable = matches!(self.program.exprs[value].kind, hir::ExprKind::Local(_));
        let repeats_register = out.stmts.last().and_then(register) == self.number(address);
        if !repeats_register || is_variable || self.number(value).is_some() || !self.is_pure(value)
        {
            return value;
        }
        let stores = out.stmts.iter().rev().map_while(register).count();
        let first = out.stmts.len() - stores;
        let held = self.held("value", value, ty, out);
        out.stmts[first..].rotate_right(1);
        held
    }

    /// Whether an expression can be evaluated early: it uses only constants and plain variables.
    fn is_pure(&self, id: ExprId) -> bool {
        use hir::ExprKind::*;
        let expr = &self.program.exprs[id];
        let mut pure = matches!(expr.kind, Local(_) | Cast(_) | Wrapping { .. } | Compare { .. });
        expr.kind.operands(|operand| pure = pure && self.is_pure(operand));
        pure || expr.constant.is_some()
    }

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
        let more = self.add(
            hir::ExprKind::Compare { op: CompareOp::Lt, left: counter, right: end },
            TypeId::BOOL,
            span,
        );
        let (mut body, one) = (self.block(body, span), self.literal(1, Scalar::U16, false, span));
        let value = self.wrapping(BinaryOp::Add, counter, one, span);
        body.stmts.push(hir::Stmt { kind: hir::StmtKind::Store { value, place: counter }, span });
        hir::StmtKind::While { condition: Some(more), body }
    }

    fn switch(&mut self, selector: &Expr<'a>, arms: &Arms<'a>, out: &mut Output) {
        let (span, selector) = (out.span, self.value(selector, None));
        let ty = Type::Number(selector.ty.numeric());
        let (mut cases, mut otherwise, mut seen) = (Vec::new(), None, FxHashSet::default());
        for (label, body) in arms {
            let label = label.as_ref().map(|label| self.value(label, Some(ty)));
            let (label, body) =
                (label.map(|label| self.relabel(label.expr, ty).expr), self.block(body, span));
            match label.map(|label| (label, self.number(label))) {
                None => otherwise = otherwise.or(Some(body)),
                Some((_, Some(number))) if !seen.insert(number) => {}
                Some((label, Some(number)))
                    if !matches!(self.program.exprs[label].kind, hir::ExprKind::Constant(_)) =>
                {
                    cases.push((self.literal(number.as_integer(), number.ty, false, span), body));
                }
                Some((label, _)) => cases.push((label, body)),
            }
        }
        let value = self.relabel(selector.expr, ty).expr;
        if seen.len() == cases.len() {
            return out.push(hir::StmtKind::Switch { value, cases, otherwise });
        }
        let left = self.held("selector", value, ty, out);
        let test = |(right, body)| {
            (
                self.add(
                    hir::ExprKind::Compare { op: CompareOp::Eq, left, right },
                    TypeId::BOOL,
                    span,
                ),
                body,
            )
        };
        out.push(hir::StmtKind::If { arms: cases.into_iter().map(test).collect(), otherwise });
    }
}
