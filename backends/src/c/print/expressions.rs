//! Expressions as text, with their parentheses and line breaks.

use terminac_mir::Name;

use crate::c::ast::Expr;

const LINE_WIDTH: usize = 100;
/// An expression leaves room for what may close its line, such as `) {`.
const LAST_COLUMN: usize = LINE_WIDTH - ") {".len();
const INDENT: &str = "    ";
/// Past this many levels, indenting further would only make the output quadratic.
const MOST_INDENTS: usize = 24;

/// How tightly an operator binds, from the loosest to the tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Or,
    And,
    BitOr,
    BitXor,
    BitAnd,
    Equality,
    Order,
    Shift,
    Sum,
    Product,
    Prefix,
    Postfix,
}

fn precedence(expr: &Expr) -> Precedence {
    match expr {
        Expr::Binary(operator, ..) => match *operator {
            "*" | "/" | "%" => Precedence::Product,
            "+" | "-" => Precedence::Sum,
            "<<" | ">>" => Precedence::Shift,
            "<" | "<=" | ">" | ">=" => Precedence::Order,
            "==" | "!=" => Precedence::Equality,
            "&" => Precedence::BitAnd,
            "^" => Precedence::BitXor,
            "|" => Precedence::BitOr,
            "&&" => Precedence::And,
            _ => Precedence::Or,
        },
        Expr::Prefix(..) | Expr::Cast(..) => Precedence::Prefix,
        _ => Precedence::Postfix,
    }
}

/// Whether an operand of a binary operator gets parentheses: where C needs them, and also where a
/// reader or a compiler's warning would want them.
fn is_bracketed(outer: Precedence, operand: &Expr, is_right: bool) -> bool {
    use Precedence::*;
    let inner = precedence(operand);
    if inner >= Prefix {
        return matches!(outer, Equality | Order) && matches!(operand, Expr::Prefix("!", _));
    }
    if outer == inner {
        return is_right || matches!(outer, Equality | Order | Shift);
    }
    let is_well_known = matches!(
        (outer, inner),
        (Sum, Product) | (Equality | Order, Sum | Product) | (Or | And, Equality | Order)
    );
    !is_well_known
}

/// Prints an expression on one line. It must name no variable.
pub fn expression(expr: &Expr) -> String {
    let mut text = Text::default();
    text.write(expr, None);
    text.out
}

/// Prints `opening` and then an expression that names no variable, on several lines if it is long.
pub fn initializer(expr: &Expr, opening: &str) -> String {
    let mut text = Text { names: Vec::new(), out: opening.to_owned() };
    text.fit(expr, 0);
    text.out
}

/// C that is being printed.
///
/// A `depth` is the indentation of the line that an expression starts on. Where it is optional, an
/// expression without one stays on one line.
#[derive(Default)]
pub struct Text {
    /// The name of each variable that has been declared.
    pub names: Vec<Name>,
    pub out: String,
}

impl Text {
    pub fn push(&mut self, text: &str) {
        self.out.push_str(text);
    }

    pub fn new_line(&mut self, depth: usize) {
        self.out.push('\n');
        self.out.extend(std::iter::repeat_n(INDENT, depth.min(MOST_INDENTS)));
    }

    /// Writes an expression on the current line if it fits, and over several if not.
    pub fn fit(&mut self, expr: &Expr, depth: usize) {
        let start = self.out.len();
        let column = self.column();
        self.write(expr, None);
        if column + self.out.len() - start > LAST_COLUMN {
            self.out.truncate(start);
            self.write(expr, Some(depth));
        }
    }

    /// Writes expressions with commas between them, and as many on each line as fit.
    pub fn arguments(&mut self, args: &[Expr], depth: Option<usize>) {
        for (at, arg) in args.iter().enumerate() {
            if at > 0 {
                self.comma_before(arg, depth, false);
            }
            self.operand(arg, false, deeper(depth));
        }
    }

    fn column(&self) -> usize {
        self.out.len() - self.out.rfind('\n').map_or(0, |at| at + 1)
    }

    /// The length of an expression when it is written on one line.
    fn width(&mut self, expr: &Expr) -> usize {
        let start = self.out.len();
        self.write(expr, None);
        let width = self.out.len() - start;
        self.out.truncate(start);
        width
    }

    fn operand(&mut self, expr: &Expr, is_bracketed: bool, depth: Option<usize>) {
        if is_bracketed {
            self.push("(");
        }
        match depth {
            Some(depth) => self.fit(expr, depth),
            None => self.write(expr, None),
        }
        if is_bracketed {
            self.push(")");
        }
    }

    /// Given a `depth`, this breaks the line at the outermost operator or list.
    fn write(&mut self, expr: &Expr, depth: Option<usize>) {
        match expr {
            Expr::Atom(text) => self.push(text),
            Expr::Var(var) => self.out.push_str(&self.names[*var]),
            Expr::Prefix(operator, operand) => {
                self.push(operator);
                self.operand(operand, precedence(operand) < Precedence::Prefix, depth);
            }
            Expr::Cast(ty, operand) => {
                self.out.extend(["(", ty, ")"]);
                self.operand(operand, precedence(operand) < Precedence::Prefix, depth);
            }
            Expr::Binary(operator, left, right) => {
                self.binary(precedence(expr), operator, left, right, depth);
            }
            Expr::Member(base, name) => {
                let (base, sign) = match &**base {
                    Expr::Prefix("*", pointer) => (pointer, "->"),
                    _ => (base, "."),
                };
                self.operand(base, precedence(base) < Precedence::Postfix, None);
                self.out.extend([sign, name]);
            }
            Expr::Index(base, index) => {
                self.operand(base, precedence(base) < Precedence::Postfix, None);
                self.push("[");
                self.operand(index, false, depth);
                self.push("]");
            }
            Expr::Call(name, args) => {
                self.out.extend([name, "("]);
                self.arguments(args, depth);
                self.push(")");
            }
            Expr::IndirectCall(callee, args) => {
                self.operand(callee, true, deeper(depth));
                self.push("(");
                self.arguments(args, depth);
                self.push(")");
            }
            Expr::List(elements) => self.list(elements, depth),
        }
    }

    fn binary(
        &mut self,
        outer: Precedence,
        operator: &str,
        left: &Expr,
        right: &Expr,
        depth: Option<usize>,
    ) {
        // A chain of `&&` or of `||` breaks at all of its operators, or at none.
        let is_chain = outer <= Precedence::And && precedence(left) == outer;
        if is_chain {
            self.write(left, depth);
        } else {
            self.operand(left, is_bracketed(outer, left, false), depth);
        }
        match depth {
            Some(depth) => self.new_line(depth + 1),
            None => self.push(" "),
        }
        self.out.extend([operator, " "]);
        self.operand(right, is_bracketed(outer, right, true), deeper(depth));
    }

    fn list(&mut self, elements: &[(Option<Name>, Expr)], depth: Option<usize>) {
        let one_per_line = elements
            .iter()
            .any(|(designator, element)| designator.is_some() || matches!(element, Expr::List(_)));
        self.push("{");
        if let Some(depth) = depth {
            self.new_line(depth + 1);
        }
        for (at, (designator, element)) in elements.iter().enumerate() {
            if at > 0 {
                self.comma_before(element, depth, one_per_line);
            }
            if let Some(name) = designator {
                self.out.extend([".", name, " = "]);
            }
            self.operand(element, false, deeper(depth));
        }
        if let Some(depth) = depth {
            self.new_line(depth);
        }
        self.push("}");
    }

    /// Writes a comma, and then a space if `next` is to stay on this line, or else a line break.
    fn comma_before(&mut self, next: &Expr, depth: Option<usize>, one_per_line: bool) {
        self.push(",");
        if let Some(depth) = depth
            && (one_per_line || self.column() + self.width(next) >= LAST_COLUMN)
        {
            self.new_line(depth + 1);
        } else {
            self.push(" ");
        }
    }
}

fn deeper(depth: Option<usize>) -> Option<usize> {
    depth.map(|depth| depth + 1)
}
