//! The syntax tree as text.

use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::machine::Assembly;
use terminac_mir::*;

use super::ast::{Case, Expr, Loop, Stmt, Var, VarId};
use super::context::{Context, Feature};

const LINE_WIDTH: usize = 100;
const INDENT: &str = "    ";
/// Past this many levels, indenting further would only make the output quadratic.
const MOST_INDENTS: usize = 24;

const PREFIX: u8 = 11;
const POSTFIX: u8 = 12;

fn precedence(expr: &Expr) -> u8 {
    match expr {
        Expr::Binary(operator, ..) => match *operator {
            "*" | "/" | "%" => 10,
            "+" | "-" => 9,
            "<<" | ">>" => 8,
            "<" | "<=" | ">" | ">=" => 7,
            "==" | "!=" => 6,
            "&" => 5,
            "^" => 4,
            "|" => 3,
            "&&" => 2,
            _ => 1,
        },
        Expr::Prefix(..) | Expr::Cast(..) => PREFIX,
        _ => POSTFIX,
    }
}

/// Whether an operand of a binary operator gets parentheses: where C needs them, and also where a
/// reader or a compiler's warning would want them.
fn is_bracketed(parent: &Expr, operand: &Expr, is_right: bool) -> bool {
    let (outer, inner) = (precedence(parent), precedence(operand));
    match (outer, inner) {
        (6 | 7, _) if matches!(operand, Expr::Prefix("!", _)) => true,
        (_, PREFIX..) => false,
        _ if outer == inner => is_right || matches!(outer, 6..=8),
        (9, 10) | (6 | 7, 9 | 10) | (1 | 2, 6 | 7) => false,
        _ => true,
    }
}

/// An expression on one line, for one that names no variable.
pub fn expression(expr: &Expr) -> String {
    Text { names: &[], out: String::new() }.flat(expr)
}

/// A line that starts with `opening` and goes on with an expression, broken where it is long.
pub fn initializer(expr: &Expr, opening: &str) -> String {
    let mut text = Text { names: &[], out: opening.to_owned() };
    text.broken(expr, 0);
    text.out
}

struct Text<'t> {
    names: &'t [Name],
    out: String,
}

impl Text<'_> {
    fn flat(&mut self, expr: &Expr) -> String {
        let start = self.out.len();
        self.write(expr, None);
        self.out.split_off(start)
    }

    fn column(&self) -> usize {
        self.out.len() - self.out.rfind('\n').map_or(0, |at| at + 1)
    }

    fn new_line(&mut self, depth: usize) {
        self.out.push('\n');
        self.out.extend(std::iter::repeat_n(INDENT, depth.min(MOST_INDENTS)));
    }

    /// Writes an expression on the current line if it fits, and over several if not.
    fn broken(&mut self, expr: &Expr, depth: usize) {
        let (start, column) = (self.out.len(), self.column());
        self.write(expr, None);
        if column + self.out.len() - start > LINE_WIDTH - 3 {
            self.out.truncate(start);
            self.write(expr, Some(depth));
        }
    }

    fn operand(&mut self, expr: &Expr, bracketed: bool, depth: Option<usize>) {
        self.out.extend(bracketed.then_some('('));
        match depth {
            Some(depth) => self.broken(expr, depth),
            None => self.write(expr, None),
        }
        self.out.extend(bracketed.then_some(')'));
    }

    /// With a `depth`, breaks the line at the outermost operator or list.
    fn write(&mut self, expr: &Expr, depth: Option<usize>) {
        match expr {
            Expr::Atom(text) => self.out.push_str(text),
            Expr::Var(var) => self.out.push_str(&self.names[*var]),
            Expr::Prefix(operator, operand) => {
                self.out.push_str(operator);
                self.operand(operand, precedence(operand) < PREFIX, depth);
            }
            Expr::Cast(ty, operand) => {
                self.out.extend(["(", ty, ")"]);
                self.operand(operand, precedence(operand) < PREFIX, depth);
            }
            Expr::Binary(operator, left, right) => {
                let is_chain = precedence(left) == precedence(expr) && precedence(expr) <= 2;
                if is_chain {
                    self.write(left, depth)
                } else {
                    self.operand(left, is_bracketed(expr, left, false), depth)
                }
                match depth {
                    Some(depth) => self.new_line(depth + 1),
                    None => self.out.push(' '),
                }
                self.out.extend([operator, " "]);
                self.operand(right, is_bracketed(expr, right, true), depth.map(|depth| depth + 1));
            }
            Expr::Member(base, name) => {
                let (base, sign) = if let Expr::Prefix("*", pointer) = &**base {
                    (pointer, "->")
                } else {
                    (base, ".")
                };
                self.operand(base, precedence(base) < POSTFIX, None);
                self.out.extend([sign, name]);
            }
            Expr::Index(base, index) => {
                self.operand(base, precedence(base) < POSTFIX, None);
                self.out.push('[');
                self.operand(index, false, depth);
                self.out.push(']');
            }
            Expr::Call(name, args) => {
                self.out.extend([name, "("]);
                self.elements(args.iter().map(|arg| (None, arg)), depth, false);
                self.out.push(')');
            }
            Expr::Apply(operands) => {
                for (part, elements) in [("(", &operands[..1]), (")(", &operands[1..])] {
                    self.out.push_str(part);
                    self.elements(elements.iter().map(|element| (None, element)), depth, false);
                }
                self.out.push(')');
            }
            Expr::List(elements) => {
                self.out.push('{');
                let one_per_line = elements
                    .iter()
                    .any(|(name, element)| name.is_some() || matches!(element, Expr::List(_)));
                depth.into_iter().for_each(|depth| self.new_line(depth + 1));
                self.elements(
                    elements.iter().map(|(name, element)| (name.as_ref(), element)),
                    depth,
                    one_per_line,
                );
                depth.into_iter().for_each(|depth| self.new_line(depth));
                self.out.push('}');
            }
        }
    }

    fn elements<'e>(
        &mut self,
        elements: impl Iterator<Item = (Option<&'e Name>, &'e Expr)>,
        depth: Option<usize>,
        one_per_line: bool,
    ) {
        for (at, (designator, element)) in elements.enumerate() {
            if at > 0 {
                self.out.push(',');
                match depth {
                    Some(depth)
                        if one_per_line
                            || self.column() + self.flat(element).len() > LINE_WIDTH - 4 =>
                    {
                        self.new_line(depth + 1)
                    }
                    _ => self.out.push(' '),
                }
            }
            designator.into_iter().for_each(|name| self.out.extend([".", name, " = "]));
            self.operand(element, false, depth.map(|depth| depth + 1));
        }
    }
}

/// Prints one function's body, naming variables as they come into scope.
pub struct Printer<'p, 'c> {
    context: &'p mut Context<'c>,
    vars: &'p [Var],
    names: Vec<Name>,
    visible: FxHashSet<Name>,
    /// The names that the source has, which a temporary must leave free.
    source_names: FxHashSet<&'p Name>,
    next_number: FxHashMap<&'p Name, u32>,
    out: String,
}

impl<'p, 'c> Printer<'p, 'c> {
    pub fn new(context: &'p mut Context<'c>, vars: &'p [Var]) -> Self {
        let source_names = vars.iter().filter(|var| !var.temporary).map(|var| &var.name).collect();
        let names = vec![Name::default(); vars.len()];
        Self {
            context,
            vars,
            names,
            visible: FxHashSet::default(),
            source_names,
            next_number: FxHashMap::default(),
            out: String::new(),
        }
    }

    /// Gives a variable a name that hides nothing.
    pub fn introduce(&mut self, id: VarId) -> Name {
        let var = &self.vars[id];
        let mut name = var.name.clone();
        while self.visible.contains(&name)
            || self.context.symbols.namer.is_taken(&name)
            || (var.temporary || name != var.name) && self.source_names.contains(&name)
        {
            let number = self.next_number.entry(&var.name).or_insert(1);
            *number += 1;
            name = format!("{}_{number}", var.name.trim_end_matches('_')).into();
        }
        self.visible.insert(name.clone());
        self.names[id] = name.clone();
        name
    }

    pub fn body(mut self, stmts: &[Stmt]) -> String {
        self.out.push('{');
        self.block(stmts, 0);
        self.out
    }

    fn text(&mut self, write: impl FnOnce(&mut Text<'_>)) {
        let mut text = Text { names: &self.names, out: std::mem::take(&mut self.out) };
        write(&mut text);
        self.out = text.out;
    }

    fn line(&mut self, depth: usize, opening: &str) {
        self.text(|text| text.new_line(depth));
        self.out.push_str(opening);
    }

    fn expr(&mut self, expr: &Expr, depth: usize, closing: &str) {
        self.text(|text| text.broken(expr, depth));
        self.out.push_str(closing);
    }

    fn stmts(&mut self, stmts: &[Stmt], depth: usize) {
        let is_compound =
            |stmt: &Stmt| matches!(stmt, Stmt::If(..) | Stmt::Switch(..) | Stmt::Loop(_));
        for (at, stmt) in stmts.iter().enumerate() {
            if at > 0 && (is_compound(stmt) || is_compound(&stmts[at - 1])) {
                self.out.push('\n');
            }
            self.line(depth, "");
            self.stmt(stmt, depth);
        }
        self.end_scope(stmts);
    }

    fn end_scope(&mut self, stmts: &[Stmt]) {
        for stmt in stmts {
            if let Stmt::Declare(var, _) = *stmt {
                self.visible.remove(&self.names[var]);
            }
        }
    }

    /// The statements after a `{`, and the `}`.
    fn block(&mut self, stmts: &[Stmt], depth: usize) {
        self.stmts(stmts, depth + 1);
        self.line(depth, "}");
    }

    fn stmt(&mut self, stmt: &Stmt, depth: usize) {
        match stmt {
            Stmt::Declare(var, value) => {
                let (Var { ty, fixed, .. }, name) = (&self.vars[*var], self.introduce(*var));
                let is_const = *fixed
                    && value.is_some()
                    && self.context.module.types.as_pointer(*ty).is_none();
                self.out += &self.context.qualified(
                    *ty,
                    &name,
                    if is_const { "const " } else { "" },
                    false,
                );
                self.out.extend(value.as_ref().map(|_| " = "));
                value.iter().for_each(|value| self.expr(value, depth, ""));
                self.out.push(';');
            }
            Stmt::Assign(place, value) => {
                self.expr(place, depth, " = ");
                self.expr(value, depth, ";");
            }
            Stmt::Initialize(place, ty, value) => self.overwrite(place, *ty, value, depth),
            Stmt::Eval(expr) => self.expr(expr, depth, ";"),
            Stmt::Assembly(assembly, operands) => self.assembly(assembly, operands, depth),
            Stmt::If(..) => self.conditional(stmt, depth),
            Stmt::Switch(value, cases) => self.switch(value, cases, depth),
            Stmt::Loop(parts) => self.for_loop(parts, depth),
            Stmt::Line(place) => self.out.extend(["#line ", place]),
            Stmt::Break => self.out.push_str("break;"),
            Stmt::Continue => self.out.push_str("continue;"),
            Stmt::Return(None) => self.out.push_str("return;"),
            Stmt::Return(Some(value)) => {
                self.out.push_str("return ");
                self.expr(value, depth, ";");
            }
            Stmt::Forget(_) => {}
        }
    }

    fn assembly(&mut self, assembly: &Assembly, operands: &[Expr], depth: usize) {
        self.out.push_str("__asm__ volatile(");
        for line in &assembly.lines {
            self.line(depth + 1, &format!("\"{line}\\n\""));
        }
        let input = |(&(_, constraint), operand): (&(_, &str), &Expr)| {
            Expr::Call(format!("\"{constraint}\"").into(), vec![operand.clone()])
        };
        let inputs: Vec<Expr> = assembly.operands.iter().zip(operands).map(input).collect();
        self.line(depth + 1, if inputs.is_empty() { "::" } else { ":: " });
        self.text(|text| {
            text.elements(inputs.iter().map(|input| (None, input)), Some(depth + 1), false)
        });
        let clobbers: String =
            assembly.clobbers.iter().map(|register| format!("\"{register}\", ")).collect();
        self.out.extend([
            if inputs.is_empty() { "" } else { " " },
            ": ",
            &clobbers,
            "\"memory\");",
        ]);
    }

    /// Assigns an initializer, which C allows only by way of a compound literal.
    fn overwrite(&mut self, place: &Expr, ty: TypeId, value: &Expr, depth: usize) {
        let name = self.context.declare(ty, "");
        let braced = if let Expr::List(_) = value {
            value.clone()
        } else {
            Expr::List(vec![(None, value.clone())])
        };
        if self.context.module.types.as_array(ty).is_none() {
            self.expr(place, depth, " = ");
            return self.expr(&braced.cast(name), depth, ";");
        }
        let size = Expr::atom(format!("sizeof({name})"));
        let (feature, function, source) = match *value == self.context.zero(ty) {
            true => (Feature::Memset, "memset", Expr::atom("0")),
            false => (Feature::Memcpy, "memcpy", braced.cast(name)),
        };
        self.context.need(feature);
        self.expr(&Expr::Call(function.into(), vec![place.clone(), source, size]), depth, ";");
    }

    fn conditional(&mut self, mut stmt: &Stmt, depth: usize) {
        while let Stmt::If(condition, then, otherwise) = stmt {
            self.out.push_str("if (");
            if then.is_empty() && matches!(otherwise[..], [Stmt::Break]) {
                self.expr(&condition.clone().negated(), depth + 1, ") {");
                return self.block(otherwise, depth);
            }
            self.expr(condition, depth + 1, ") {");
            self.block(then, depth);
            match &otherwise[..] {
                [] => return,
                [next @ Stmt::If(..)] => stmt = next,
                _ => {
                    self.out.push_str(" else {");
                    return self.block(otherwise, depth);
                }
            }
            self.out.push_str(" else ");
        }
    }

    fn switch(&mut self, value: &Expr, cases: &[Case], depth: usize) {
        self.out.push_str("switch (");
        self.expr(value, depth, ") {");
        for case in cases {
            for label in &case.labels {
                self.line(depth, "case ");
                self.expr(label, depth, ":");
            }
            if case.is_default {
                self.line(depth, "default:");
            }
            let declares = case.body.iter().any(|stmt| matches!(stmt, Stmt::Declare(..)));
            self.out.extend(declares.then_some(" {"));
            self.stmts(&case.body, depth + 1);
            if !case.body.last().is_some_and(Stmt::leaves) {
                self.line(depth + 1, "break;");
            }
            if declares {
                self.line(depth, "}");
            }
        }
        self.line(depth, "}");
    }

    fn for_loop(&mut self, parts: &Loop, depth: usize) {
        match (&parts.condition, parts.counter) {
            (None, None) => self.out.push_str("for (;;) {"),
            (Some(condition), None) => {
                self.out.push_str("while (");
                self.expr(condition, depth + 1, ") {");
            }
            (condition, Some(counter)) => {
                self.out.push_str("for (");
                parts.start.iter().for_each(|start| self.stmt(start, depth));
                self.out.extend(condition.as_ref().map(|_| " "));
                condition.iter().for_each(|condition| self.expr(condition, depth + 1, ""));
                self.out.extend(["; ", &self.names[counter], "++) {"]);
            }
        }
        self.block(&parts.body, depth);
        self.end_scope(&parts.start);
    }
}
