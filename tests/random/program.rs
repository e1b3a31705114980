//! Generated programs, and their text.

use std::cell::Cell;
use std::fmt::Write;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Int {
    /// Zero for `usize`.
    pub bits: u32,
    pub signed: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Int(Int),
    Float(u32),
    Bool,
    Array(Rc<Type>, usize),
    Record(Rc<Record>),
}

/// A struct has one list of members, and an enum has one for each of two or more variants.
#[derive(Debug, PartialEq)]
pub struct Record {
    pub name: String,
    pub packed: bool,
    pub members: Vec<Vec<Type>>,
}

pub const U8: Int = Int { bits: 8, signed: false };
pub const USIZE: Type = Type::Int(Int { bits: 0, signed: false });

impl Type {
    pub fn name(&self) -> String {
        match self {
            Type::Int(Int { bits: 0, .. }) => "usize".into(),
            Type::Int(Int { bits, signed }) => format!("{}{bits}", if *signed { 'i' } else { 'u' }),
            Type::Float(bits) => format!("f{bits}"),
            Type::Bool => "bool".into(),
            Type::Array(element, len) => format!("[{}; {len}]", element.name()),
            Type::Record(record) => record.name.clone(),
        }
    }

    pub fn is_enum(&self) -> bool {
        matches!(self, Type::Record(record) if record.members.len() > 1)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: String,
    pub ty: Type,
    pub mutable: bool,
    pub by_reference: bool,
}

#[derive(Clone)]
pub enum Step {
    Field(usize),
    Index(Expr),
}

#[derive(Clone)]
pub struct Place {
    pub root: Rc<Variable>,
    pub steps: Vec<Step>,
}

#[derive(Clone)]
pub enum Expr {
    Int(Int, i128),
    /// The same value, computed in a way that no optimiser sees through.
    Hidden(Int, i128),
    Float(u32, f64),
    Bool(bool),
    Read(Place),
    /// With the type of the left operand.
    Binary(&'static str, Type, Box<Expr>, Box<Expr>),
    Cast(Type, Type, Box<Expr>),
    Is(Place, Rc<Record>, usize),
    Call(Rc<Function>, Vec<Expr>),
    /// With slice bounds and the length due, if it is a slice.
    Borrow(bool, Place, Option<(Box<[Expr; 2]>, usize)>),
    /// Field numbers and values, in the order written.
    Struct(Vec<(usize, Expr)>),
    Variant(Rc<Record>, usize, Vec<Expr>),
    List(Vec<Expr>),
    Fill(Box<Expr>, usize),
}

/// The line that something was last printed on.
pub type Line = Cell<u32>;

#[derive(Clone)]
pub struct Stmt {
    pub kind: Kind,
    pub line: Line,
}

#[derive(Clone)]
pub enum Kind {
    Declare(Rc<Variable>, Expr),
    Assign(Place, Expr),
    If(Vec<(Expr, Line, Block)>, Block),
    For(Rc<Variable>, i128, i128, Option<Expr>, Block),
    /// The subject, and each variant's binders and body.
    Match(Expr, Vec<(Vec<Rc<Variable>>, Block)>),
}

/// In a traced function, a block ends by adding each variable that it declared to the trace.
pub type Block = Vec<Stmt>;

/// A traced function takes the trace first, so the order of calls shows in it. Any other shows only in
/// its result and in what it writes through its parameters.
#[derive(Clone)]
pub struct Function {
    pub name: String,
    pub is_traced: bool,
    pub params: Vec<Rc<Variable>>,
    pub body: Block,
    pub result: (Type, Expr, Line),
}

#[derive(Clone)]
pub struct Program {
    pub name: String,
    pub records: Vec<Rc<Record>>,
    pub tables: Vec<(Rc<Variable>, Expr)>,
    /// The last is the one that the test calls.
    pub functions: Vec<Rc<Function>>,
    pub verdict_line: Line,
}

pub const HIDING_ROUNDS: u32 = 120;
pub const HIDING_SEED: u16 = 0xACE1;

pub fn hiding_step(state: u16) -> u16 {
    (state ^ state >> 7).wrapping_add(state << 3) ^ 0x5A3C
}

pub struct Printer {
    pub text: String,
    lines: u32,
    depth: usize,
    /// Whether the function being printed is traced.
    is_traced: bool,
}

fn list(parts: impl IntoIterator<Item = String>) -> String {
    parts.into_iter().collect::<Vec<_>>().join(", ")
}

impl Place {
    fn text(&self) -> String {
        let root = if self.root.by_reference {
            format!("(*{})", self.root.name)
        } else {
            self.root.name.clone()
        };
        self.steps.iter().fold(root, |text, step| match step {
            Step::Field(field) => format!("{text}.f{field}"),
            Step::Index(index) => format!("{text}[{}]", index.text()),
        })
    }
}

impl From<Kind> for Stmt {
    fn from(kind: Kind) -> Self {
        Self { kind, line: Line::default() }
    }
}

impl From<&Rc<Variable>> for Place {
    fn from(root: &Rc<Variable>) -> Self {
        Self { root: root.clone(), steps: Vec::new() }
    }
}

impl Expr {
    pub fn text(&self) -> String {
        let all = |exprs: &[Expr]| list(exprs.iter().map(Expr::text));
        match self {
            Expr::Int(ty, value) => format!("({value} : {})", Type::Int(*ty).name()),
            Expr::Hidden(ty, value) => {
                format!("(zero as {} ^ {})", Type::Int(*ty).name(), Expr::Int(*ty, *value).text())
            }
            Expr::Float(32, value) => format!("({:e} : f32)", *value as f32),
            Expr::Float(_, value) => format!("({value:e} : f64)"),
            Expr::Bool(value) => value.to_string(),
            Expr::Read(place) => place.text(),
            Expr::Binary(op, _, left, right) => format!("({} {op} {})", left.text(), right.text()),
            Expr::Cast(_, to, value) => format!("({} as {})", value.text(), to.name()),
            Expr::Is(place, record, variant) => {
                format!("({} is {}::V{variant})", place.text(), record.name)
            }
            Expr::Call(function, args) if !function.is_traced => {
                format!("{}({})", function.name, all(args))
            }
            Expr::Call(function, args) => {
                format!(
                    "{}({})",
                    function.name,
                    list(
                        ["&mut *trace, zero".to_owned()]
                            .into_iter()
                            .chain(args.iter().map(Expr::text))
                    )
                )
            }
            Expr::Borrow(mutable, place, slice) => {
                let bounds = slice.as_ref().map_or(String::new(), |(bounds, _)| {
                    format!("[{} .. {}]", bounds[0].text(), bounds[1].text())
                });
                format!("&{}{}{bounds}", if *mutable { "mut " } else { "" }, place.text())
            }
            Expr::Struct(fields) => {
                format!(
                    "{{{}}}",
                    list(fields.iter().map(|(at, value)| format!("f{at} = {}", value.text())))
                )
            }
            Expr::Variant(record, variant, payload) if payload.is_empty() => {
                format!("{}::V{variant}", record.name)
            }
            Expr::Variant(record, variant, payload) => {
                format!("{}::V{variant}({})", record.name, all(payload))
            }
            Expr::List(elements) => format!("{{{}}}", all(elements)),
            Expr::Fill(element, len) => format!("[{}; {len}]", element.text()),
        }
    }
}

impl Printer {
    /// Starts with what every program in a file shares.
    pub fn new() -> Self {
        let end = (0..HIDING_ROUNDS).fold(HIDING_SEED, |state, _| hiding_step(state));
        let mut text = format!(
            "function hidden_zero() -> u8 {{
    var state : u16 = {HIDING_SEED};
    for i : u8 in 0 .. {HIDING_ROUNDS} {{ state = ((state ^ (state >> 7 : u8)) + (state << 3 : u8)) ^ 0x5A3C; }}
    return (state ^ {end}) as u8;
}}
function see(trace : &mut u32, value : u32) {{ *trace = ((*trace << 5 : u8) | (*trace >> 27 : u8)) + value + 1; return; }}
function see_wide(trace : &mut u32, value : u64) {{ see(&mut *trace, value as u32); see(&mut *trace, (value >> 32 : u8) as u32); return; }}
"
        );
        for (ty, see) in [("f32", "see"), ("f64", "see_wide")] {
            let _ = writeln!(
                text,
                "function see_{ty}(trace : &mut u32, value : {ty}) {{ if value <= value {{ {see}(&mut *trace, {ty}_to_bits(value)); }} return; }}"
            );
        }
        Self { lines: text.lines().count() as u32, text, depth: 0, is_traced: true }
    }

    pub fn line(&mut self, text: &str) -> u32 {
        let _ = writeln!(self.text, "{:1$}{text}", "", 4 * self.depth);
        self.lines += 1;
        self.lines
    }

    /// Statements that add a value to the trace.
    fn seen(place: &str, ty: &Type, depth: usize) -> String {
        match ty {
            Type::Int(Int { bits: 64 | 0, .. }) => {
                format!("see_wide(&mut *trace, {place} as u64);")
            }
            Type::Int(_) => format!("see(&mut *trace, {place} as u32);"),
            Type::Float(bits) => format!("see_f{bits}(&mut *trace, {place});"),
            Type::Bool => format!("if {place} {{ see(&mut *trace, 1); }}"),
            Type::Array(element, len) => {
                format!(
                    "for k{depth} : usize in 0 .. {len} {{ {} }}",
                    Self::seen(&format!("{place}[k{depth}]"), element, depth + 1)
                )
            }
            Type::Record(record) => format!("see_{}(&mut *trace, &{place});", record.name),
        }
    }

    fn record(&mut self, record: &Record) {
        let name = &record.name;
        let body = if let [fields] = &record.members[..] {
            let declared: String = fields
                .iter()
                .enumerate()
                .map(|(at, ty)| format!("f{at} : {}; ", ty.name()))
                .collect();
            self.line(&format!(
                "{}struct {name} {{ {declared}}};",
                if record.packed { "#[packed] " } else { "" }
            ));
            fields
                .iter()
                .enumerate()
                .map(|(at, ty)| Self::seen(&format!("it->f{at}"), ty, 0))
                .collect::<String>()
        } else {
            let bracketed = |text: String| if text.is_empty() { text } else { format!("({text})") };
            let variants = record.members.iter().enumerate();
            self.line(&format!(
                "enum {name} {{ {} }};",
                list(variants.clone().map(|(at, payload)| format!(
                    "V{at}{}",
                    bracketed(list(payload.iter().map(Type::name)))
                )))
            ));
            let case = |(at, payload): (usize, &Vec<Type>)| {
                let seen: String = payload
                    .iter()
                    .enumerate()
                    .map(|(at, ty)| Self::seen(&format!("p{at}"), ty, 0))
                    .collect();
                format!(
                    "case V{at}{} => {{ see(&mut *trace, {at}); {seen} }} ",
                    bracketed(list((0..payload.len()).map(|at| format!("p{at}"))))
                )
            };
            format!("match *it {{ {}}}", variants.map(case).collect::<String>())
        };
        self.line(&format!(
            "function see_{name}(trace : &mut u32, it : &{name}) {{ {body} return; }}"
        ));
    }

    /// `bound` are the variables that came into scope with the block.
    fn block(&mut self, block: &Block, bound: &[Rc<Variable>]) {
        self.depth += 1;
        block.iter().for_each(|stmt| self.stmt(stmt));
        let seen: Vec<_> =
            if self.is_traced { bound.iter().chain(declared(block)).collect() } else { Vec::new() };
        for variable in seen {
            self.line(&Self::seen(
                &Place { root: variable.clone(), steps: Vec::new() }.text(),
                &variable.ty,
                0,
            ));
        }
        self.depth -= 1;
    }

    fn stmt(&mut self, stmt: &Stmt) {
        stmt.line.set(self.lines + 1);
        match &stmt.kind {
            Kind::Declare(variable, value) => {
                self.line(&format!(
                    "{} {} : {} = {};",
                    if variable.mutable { "var" } else { "let" },
                    variable.name,
                    variable.ty.name(),
                    value.text()
                ));
                return;
            }
            Kind::Assign(place, value) => {
                self.line(&format!("{} = {};", place.text(), value.text()));
                return;
            }
            Kind::If(arms, otherwise) => {
                for (at, (condition, line, body)) in arms.iter().enumerate() {
                    line.set(self.line(&format!(
                        "{}if {} {{",
                        if at == 0 { "" } else { "} else " },
                        condition.text()
                    )));
                    self.block(body, &[]);
                }
                if !otherwise.is_empty() {
                    self.line("} else {");
                    self.block(otherwise, &[]);
                }
            }
            Kind::For(iterator, lower, upper, guard, body) => {
                let guard = guard
                    .as_ref()
                    .map_or(String::new(), |guard| format!(" while {}", guard.text()));
                self.line(&format!(
                    "for {} : {} in {lower} .. {upper}{guard} {{",
                    iterator.name,
                    iterator.ty.name()
                ));
                self.block(body, &[]);
            }
            Kind::Match(subject, cases) => {
                self.line(&format!("match {} {{", subject.text()));
                for (at, (binders, body)) in cases.iter().enumerate() {
                    let names = if binders.is_empty() {
                        String::new()
                    } else {
                        format!("({})", list(binders.iter().map(|binder| binder.name.clone())))
                    };
                    self.line(&format!("case V{at}{names} => {{"));
                    self.block(body, binders);
                    self.line("}");
                }
            }
        }
        self.line("}");
    }

    fn function(&mut self, function: &Function) {
        let param = |param: &Rc<Variable>| {
            let sign = if !param.by_reference {
                ""
            } else if param.mutable {
                "&mut "
            } else {
                "&"
            };
            format!("{} : {sign}{}", param.name, param.ty.name())
        };
        let params = list(
            function
                .is_traced
                .then(|| "trace : &mut u32, zero : u8".to_owned())
                .into_iter()
                .chain(function.params.iter().map(param)),
        );
        let (ty, result, line) = &function.result;
        self.line(&format!("function {}({params}) -> {} {{", function.name, ty.name()));
        self.is_traced = function.is_traced;
        if function.is_traced {
            self.line("    see(&mut *trace, zero as u32);");
        }
        self.block(&function.body, &function.params);
        line.set(self.line(&format!("    return {};", result.text())));
        self.line("}");
    }

    fn definitions(&mut self, program: &Program) {
        program.records.iter().for_each(|record| self.record(record));
        for (table, value) in &program.tables {
            self.line(&format!("const {} : {} = {};", table.name, table.ty.name(), value.text()));
        }
        program.functions.iter().for_each(|function| self.function(function));
    }

    /// The test always fails, so that its report shows the trace.
    pub fn test(&mut self, program: &Program) {
        self.definitions(program);
        let main = &program.functions.last().unwrap().name;
        self.line(&format!(
            "#[test] function {}() {{ var trace : u32 = 0; assert({main}(&mut trace, hidden_zero()));",
            program.name
        ));
        program.verdict_line.set(self.line("    assert_eq(trace as u64, 0x100000000); return; }"));
    }

    /// The firmware sends the trace through port B, as `Ran::words_on_pins` reads it.
    pub fn firmware(&mut self, program: &Program, port_b: u32) {
        self.definitions(program);
        let (main, direction) = (&program.functions.last().unwrap().name, port_b - 1);
        let handler = format!(
            "handler class CStart {{
    start : sink TimeVal triggers begin;
    direction : loc u8;
    pins : loc u8;
    action begin(&priv self, _now : TimeVal) -> Status<i32> {{
        let status : Status<i32> = Success;
        var trace : u32 = 0;
        if {main}(&mut trace, hidden_zero()) {{ self->direction = 3; }}
        for i : u8 in 0 .. 32 {{ self->pins = self->pins ^ (1 + (trace as u8 & 1)); trace = trace >> 1 : u8; }}
        return status;
    }}
}};
handler starter : CStart = {{ start <- system_init, direction @ {direction}, pins @ {port_b} }};"
        );
        for line in handler.lines() {
            self.line(line);
        }
    }
}

pub fn declared(block: &Block) -> impl Iterator<Item = &Rc<Variable>> {
    block.iter().filter_map(|stmt| {
        if let Kind::Declare(variable, _) = &stmt.kind { Some(variable) } else { None }
    })
}
