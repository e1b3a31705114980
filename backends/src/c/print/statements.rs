//! Statements as text, and the names of their variables.

use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::machine::Assembly;
use terminac_mir::*;

use super::expressions::Text;
use crate::c::ast::{Case, Expr, Loop, Stmt, Var, VarId};
use crate::c::context::{Context, Feature};

/// Prints one function's body, naming variables as they come into scope.
pub struct Printer<'p, 'c> {
    context: &'p mut Context<'c>,
    vars: &'p [Var],
    text: Text,
    /// The names of the variables that are in scope.
    visible: FxHashSet<Name>,
    /// The names that the source has, which a temporary must leave free.
    source_names: FxHashSet<&'p Name>,
    /// For each name, the last number that was added to it to tell two variables apart.
    last_number: FxHashMap<&'p Name, u32>,
}

impl<'p, 'c> Printer<'p, 'c> {
    pub fn new(context: &'p mut Context<'c>, vars: &'p [Var]) -> Self {
        Self {
            context,
            vars,
            text: Text { names: vec![Name::default(); vars.len()], out: String::new() },
            visible: FxHashSet::default(),
            source_names: vars.iter().filter(|var| !var.temporary).map(|var| &var.name).collect(),
            last_number: FxHashMap::default(),
        }
    }

    /// Gives a variable a name that hides nothing.
    pub fn introduce(&mut self, id: VarId) -> Name {
        let var = &self.vars[id];
        let mut name = var.name.clone();
        while !self.is_free_for(var, &name) {
            let number = self.last_number.entry(&var.name).or_insert(1);
            *number += 1;
            name = format!("{}_{number}", var.name.trim_end_matches('_')).into();
        }
        self.visible.insert(name.clone());
        self.text.names[id] = name.clone();
        name
    }

    fn is_free_for(&self, var: &Var, name: &Name) -> bool {
        if self.visible.contains(name) || self.context.symbols.namer.is_taken(name) {
            return false;
        }
        let is_own_name = !var.temporary && *name == var.name;
        is_own_name || !self.source_names.contains(name)
    }

    pub fn body(mut self, stmts: &[Stmt]) -> String {
        self.text.push("{");
        self.block(stmts, 0);
        self.text.out
    }

    /// Starts a line with `opening`.
    fn line(&mut self, depth: usize, opening: &str) {
        self.text.new_line(depth);
        self.text.push(opening);
    }

    /// Prints an expression, and `closing` after it.
    fn expr(&mut self, expr: &Expr, depth: usize, closing: &str) {
        self.text.fit(expr, depth);
        self.text.push(closing);
    }

    fn stmts(&mut self, stmts: &[Stmt], depth: usize) {
        let is_compound =
            |stmt: &Stmt| matches!(stmt, Stmt::If(..) | Stmt::Switch(..) | Stmt::Loop(_));
        for (at, stmt) in stmts.iter().enumerate() {
            if at > 0 && (is_compound(stmt) || is_compound(&stmts[at - 1])) {
                self.text.push("\n");
            }
            self.text.new_line(depth);
            self.stmt(stmt, depth);
        }
        self.end_scope(stmts);
    }

    fn end_scope(&mut self, stmts: &[Stmt]) {
        for stmt in stmts {
            if let Stmt::Declare(var, _) = *stmt {
                self.visible.remove(&self.text.names[var]);
            }
        }
    }

    /// Prints the statements after a `{`, and the `}`.
    fn block(&mut self, stmts: &[Stmt], depth: usize) {
        self.stmts(stmts, depth + 1);
        self.line(depth, "}");
    }

    fn stmt(&mut self, stmt: &Stmt, depth: usize) {
        match stmt {
            Stmt::Declare(var, value) => self.declaration(*var, value.as_ref(), depth),
            Stmt::Assign(place, value) => {
                self.expr(place, depth, " = ");
                self.expr(value, depth, ";");
            }
            Stmt::Initialize(place, ty, value) => self.overwrite(place, *ty, value, depth),
            Stmt::Eval(expr) => self.expr(expr, depth, ";"),
            Stmt::Assembly(assembly, operands) => self.assembly(assembly, operands, depth),
            Stmt::If(..) => self.if_chain(stmt, depth),
            Stmt::Switch(value, cases) => self.switch(value, cases, depth),
            Stmt::Loop(parts) => self.for_loop(parts, depth),
            Stmt::Line(place) => self.text.out.extend(["#line ", place]),
            Stmt::Break => self.text.push("break;"),
            Stmt::Continue => self.text.push("continue;"),
            Stmt::Return(None) => self.text.push("return;"),
            Stmt::Return(Some(value)) => {
                self.text.push("return ");
                self.expr(value, depth, ";");
            }
            Stmt::Forget(_) => {}
        }
    }

    fn declaration(&mut self, var: VarId, value: Option<&Expr>, depth: usize) {
        let name = self.introduce(var);
        let Var { ty, fixed, .. } = self.vars[var];
        let is_pointer = self.context.module.types.as_pointer(ty).is_some();
        let qualifiers = if fixed && value.is_some() && !is_pointer { "const " } else { "" };
        self.text.push(&self.context.declare_qualified(ty, &name, qualifiers));
        if let Some(value) = value {
            self.text.push(" = ");
            self.text.fit(value, depth);
        }
        self.text.push(";");
    }

    fn assembly(&mut self, assembly: &Assembly, operands: &[Expr], depth: usize) {
        self.text.push("__asm__ volatile(");
        for line in &assembly.lines {
            self.line(depth + 1, &format!("\"{line}\\n\""));
        }
        // An input, such as `"r"(value)`, is laid out like a call.
        let mut inputs = Vec::new();
        for ((_, constraint), operand) in assembly.operands.iter().zip(operands) {
            inputs.push(Expr::Call(format!("\"{constraint}\"").into(), vec![operand.clone()]));
        }
        self.line(depth + 1, "::");
        if !inputs.is_empty() {
            self.text.push(" ");
            self.text.arguments(&inputs, Some(depth + 1));
            self.text.push(" ");
        }
        self.text.push(": ");
        for register in assembly.clobbers {
            self.text.push(&format!("\"{register}\", "));
        }
        self.text.push("\"memory\");");
    }

    /// Assigns an initializer, which C allows only by way of a compound literal.
    fn overwrite(&mut self, place: &Expr, ty: TypeId, value: &Expr, depth: usize) {
        let name = self.context.type_name(ty);
        let size = Expr::atom(format!("sizeof({name})"));
        let literal = match value {
            Expr::List(_) => value.clone().cast(name),
            _ => Expr::list([value.clone()]).cast(name),
        };
        if self.context.module.types.as_array(ty).is_none() {
            self.expr(place, depth, " = ");
            self.expr(&literal, depth, ";");
            return;
        }
        // C cannot assign to an array.
        let call = if *value == self.context.zero(ty) {
            self.context.need(Feature::Memset);
            Expr::Call("memset".into(), vec![place.clone(), Expr::atom("0"), size])
        } else {
            self.context.need(Feature::Memcpy);
            Expr::Call("memcpy".into(), vec![place.clone(), literal, size])
        };
        self.expr(&call, depth, ";");
    }

    /// Prints an `if`, with each `else if` that follows it.
    fn if_chain(&mut self, mut stmt: &Stmt, depth: usize) {
        while let Stmt::If(condition, then, otherwise) = stmt {
            self.text.push("if (");
            if stmt.is_loop_test() {
                self.expr(&condition.clone().negated(), depth + 1, ") {");
                return self.block(otherwise, depth);
            }
            self.expr(condition, depth + 1, ") {");
            self.block(then, depth);
            match &otherwise[..] {
                [] => return,
                [next @ Stmt::If(..)] => {
                    self.text.push(" else ");
                    stmt = next;
                }
                _ => {
                    self.text.push(" else {");
                    return self.block(otherwise, depth);
                }
            }
        }
    }

    fn switch(&mut self, value: &Expr, cases: &[Case], depth: usize) {
        self.text.push("switch (");
        self.expr(value, depth, ") {");
        for case in cases {
            self.case(case, depth);
        }
        self.line(depth, "}");
    }

    fn case(&mut self, case: &Case, depth: usize) {
        for label in &case.labels {
            self.line(depth, "case ");
            self.expr(label, depth, ":");
        }
        if case.is_default {
            self.line(depth, "default:");
        }
        let needs_braces = case.body.iter().any(|stmt| matches!(stmt, Stmt::Declare(..)));
        if needs_braces {
            self.text.push(" {");
        }
        self.stmts(&case.body, depth + 1);
        if !case.body.last().is_some_and(Stmt::leaves) {
            self.line(depth + 1, "break;");
        }
        if needs_braces {
            self.line(depth, "}");
        }
    }

    fn for_loop(&mut self, parts: &Loop, depth: usize) {
        if let Some(counter) = parts.counter {
            self.text.push("for (");
            for start in &parts.start {
                self.stmt(start, depth);
            }
            if let Some(condition) = &parts.condition {
                self.text.push(" ");
                self.text.fit(condition, depth + 1);
            }
            self.text.out.extend(["; ", &self.text.names[counter], "++) {"]);
        } else if let Some(condition) = &parts.condition {
            self.text.push("while (");
            self.expr(condition, depth + 1, ") {");
        } else {
            self.text.push("for (;;) {");
        }
        self.block(&parts.body, depth);
        self.end_scope(&parts.start);
    }
}
