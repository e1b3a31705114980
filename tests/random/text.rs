//! Generated programs as Termina source.

use std::fmt::Write;
use std::rc::Rc;

use crate::program::*;

/// `hidden_zero` stirs this seed for more rounds than any optimiser follows.
const HIDING_SEED: u16 = 0xACE1;
const HIDING_ROUNDS: u32 = 120;

/// The functions that add a number to the trace. A NaN is left out, since its bits may differ.
const TRACING: &str = "\
    function see(trace : &mut u32, value : u32) { \
        *trace = ((*trace << 5 : u8) | (*trace >> 27 : u8)) + value + 1; return; }\n\
    function see_wide(trace : &mut u32, value : u64) { \
        see(&mut *trace, value as u32); see(&mut *trace, (value >> 32 : u8) as u32); return; }\n\
    function see_f32(trace : &mut u32, value : f32) { \
        if value <= value { see(&mut *trace, f32_to_bits(value)); } return; }\n\
    function see_f64(trace : &mut u32, value : f64) { \
        if value <= value { see_wide(&mut *trace, f64_to_bits(value)); } return; }\n";

/// A function that returns zero, though no optimiser can tell.
fn hidden_zero() -> String {
    let mut end = HIDING_SEED;
    for _ in 0..HIDING_ROUNDS {
        end = (end ^ (end >> 7)).wrapping_add(end << 3) ^ 0x5A3C;
    }
    format!(
        "function hidden_zero() -> u8 {{
    var state : u16 = {HIDING_SEED};
    for i : u8 in 0 .. {HIDING_ROUNDS} {{ \
        state = ((state ^ (state >> 7 : u8)) + (state << 3 : u8)) ^ 0x5A3C; }}
    return (state ^ {end}) as u8;
}}
"
    )
}

fn list(parts: impl IntoIterator<Item = String>) -> String {
    parts.into_iter().collect::<Vec<_>>().join(", ")
}

impl Record {
    /// The name of a variant, with its payload in brackets if it has one.
    fn pattern(&self, number: usize, payload: impl IntoIterator<Item = String>) -> String {
        let name =
            if self.is_result { ["Ok", "Error"][number].to_owned() } else { format!("V{number}") };
        let payload = list(payload);
        if payload.is_empty() { name } else { format!("{name}({payload})") }
    }

    /// A variant as an expression has it, which is after its type's name unless it is built in.
    fn variant(&self, number: usize, payload: impl IntoIterator<Item = String>) -> String {
        let pattern = self.pattern(number, payload);
        if self.is_result { pattern } else { format!("{}::{pattern}", self.name) }
    }

    fn type_name(&self) -> String {
        if !self.is_result {
            return self.name.clone();
        }
        format!("Result<{}>", list(self.members.iter().flatten().map(Type::name)))
    }
}

fn reference_sign(mutable: bool) -> &'static str {
    if mutable { "&mut " } else { "&" }
}

impl Type {
    pub fn name(&self) -> String {
        match self {
            Type::Int(Int { bits: 0, .. }) => "usize".into(),
            Type::Int(Int { bits, signed }) => format!("{}{bits}", if *signed { 'i' } else { 'u' }),
            Type::Float(bits) => format!("f{bits}"),
            Type::Bool => "bool".into(),
            Type::Array(element, len) => format!("[{}; {len}]", element.name()),
            Type::Record(record) => record.type_name(),
        }
    }
}

impl Place {
    fn text(&self) -> String {
        let name = &self.root.name;
        let mut text = if self.root.by_reference { format!("(*{name})") } else { name.clone() };
        for step in &self.steps {
            match step {
                Step::Field(field) => text += &format!(".f{field}"),
                Step::Index(index) => text += &format!("[{}]", index.text()),
            }
        }
        text
    }
}

impl Expr {
    pub fn text(&self) -> String {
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
            Expr::Cast { to, value, .. } => format!("({} as {})", value.text(), to.name()),
            Expr::Is(place, record, variant) => {
                format!("({} is {})", place.text(), record.variant(*variant, []))
            }
            Expr::Call(function, args) => {
                let mut args: Vec<String> = args.iter().map(Expr::text).collect();
                if function.is_traced {
                    args.insert(0, "&mut *trace, zero".to_owned());
                }
                format!("{}({})", function.name, list(args))
            }
            Expr::Borrow { mutable, place, slice: None } => {
                format!("{}{}", reference_sign(*mutable), place.text())
            }
            Expr::Borrow { mutable, place, slice: Some(slice) } => {
                // A reference can be sliced with or without its `*`, so both spellings are used.
                let is_bare = place.steps.is_empty() && slice.count % 3 != 0;
                let array = if is_bare { place.root.name.clone() } else { place.text() };
                let Slice { lower, upper, .. } = &**slice;
                format!("{}{array}[{} .. {}]", reference_sign(*mutable), lower.text(), upper.text())
            }
            Expr::Struct(fields) => {
                let fields = fields.iter().map(|(at, value)| format!("f{at} = {}", value.text()));
                format!("{{{}}}", list(fields))
            }
            Expr::Variant(record, variant, payload) => {
                record.variant(*variant, payload.iter().map(Expr::text))
            }
            Expr::List(elements) => format!("{{{}}}", list(elements.iter().map(Expr::text))),
            Expr::Fill(element, len) => format!("[{}; {len}]", element.text()),
        }
    }
}

/// The statements that add a value to the trace. `depth` counts the loops around them.
fn tracing(place: &str, ty: &Type, depth: usize) -> String {
    match ty {
        Type::Int(Int { bits: 64 | 0, .. }) => format!("see_wide(&mut *trace, {place} as u64);"),
        Type::Int(_) => format!("see(&mut *trace, {place} as u32);"),
        Type::Float(bits) => format!("see_f{bits}(&mut *trace, {place});"),
        Type::Bool => format!("if {place} {{ see(&mut *trace, 1); }}"),
        Type::Array(element, len) => {
            let body = tracing(&format!("{place}[k{depth}]"), element, depth + 1);
            format!("for k{depth} : usize in 0 .. {len} {{ {body} }}")
        }
        Type::Record(record) => format!("see_{}(&mut *trace, &{place});", record.name),
    }
}

/// The statements that add several values to the trace. Each is named by `prefix` and its index.
fn tracing_each(prefix: &str, types: &[Type]) -> String {
    types.iter().enumerate().map(|(at, ty)| tracing(&format!("{prefix}{at}"), ty, 0)).collect()
}

fn record_definition(record: &Record) -> String {
    let name = &record.name;
    if let [fields] = &record.members[..] {
        let attribute = if record.packed { "#[packed] " } else { "" };
        let mut declared = String::new();
        for (at, ty) in fields.iter().enumerate() {
            declared += &format!("f{at} : {}; ", ty.name());
        }
        return format!("{attribute}struct {name} {{ {declared}}};");
    }
    let mut variants = Vec::new();
    for (at, payload) in record.members.iter().enumerate() {
        variants.push(record.pattern(at, payload.iter().map(Type::name)));
    }
    format!("enum {name} {{ {} }};", list(variants))
}

/// The function that adds a record to the trace.
fn record_tracer(record: &Record) -> String {
    let body = if let [fields] = &record.members[..] {
        tracing_each("it->f", fields)
    } else {
        let mut cases = String::new();
        for (at, payload) in record.members.iter().enumerate() {
            let pattern = record.pattern(at, (0..payload.len()).map(|at| format!("p{at}")));
            let seen = tracing_each("p", payload);
            cases += &format!("case {pattern} => {{ see(&mut *trace, {at}); {seen} }} ");
        }
        format!("match *it {{ {cases}}}")
    };
    let name = &record.name;
    let ty = record.type_name();
    format!("function see_{name}(trace : &mut u32, it : &{ty}) {{ {body} return; }}")
}

/// Prints programs into one file, and notes in each the lines that it was printed on.
pub struct Printer {
    pub text: String,
    lines: u32,
    depth: usize,
    /// Whether the function being printed is traced.
    is_traced: bool,
}

impl Printer {
    /// Starts with what every program in a file shares.
    pub fn new() -> Self {
        let text = hidden_zero() + TRACING;
        Self { lines: text.lines().count() as u32, text, depth: 0, is_traced: true }
    }

    /// Prints a line, and returns its number.
    pub fn line(&mut self, text: &str) -> u32 {
        let _ = writeln!(self.text, "{}{text}", "    ".repeat(self.depth));
        self.lines += 1;
        self.lines
    }

    /// The test always fails, so that its report shows the trace.
    pub fn test(&mut self, program: &Program) {
        self.definitions(program);
        let name = &program.name;
        let main = &program.main().name;
        self.line(&format!(
            "#[test] function {name}() {{ \
             var trace : u32 = 0; assert({main}(&mut trace, hidden_zero()));"
        ));
        program.verdict_line.set(self.line("    assert_eq(trace as u64, 0x100000000); return; }"));
    }

    /// The firmware sends the trace through port B, as `Ran::words_on_pins` reads it.
    pub fn firmware(&mut self, program: &Program, port_b: u32) {
        self.definitions(program);
        let main = &program.main().name;
        let direction = port_b - 1;
        let handler = format!(
            "handler class CStart {{
    start : sink TimeVal triggers begin;
    direction : loc u8;
    pins : loc u8;
    action begin(&priv self, _now : TimeVal) -> Status<i32> {{
        let status : Status<i32> = Success;
        var trace : u32 = 0;
        if {main}(&mut trace, hidden_zero()) {{ self->direction = 3; }}
        for i : u8 in 0 .. 32 {{ \
            self->pins = self->pins ^ (1 + (trace as u8 & 1)); trace = trace >> 1 : u8; }}
        return status;
    }}
}};
handler starter : CStart = {{ start <- system_init, direction @ {direction}, pins @ {port_b} }};"
        );
        for line in handler.lines() {
            self.line(line);
        }
    }

    fn definitions(&mut self, program: &Program) {
        for record in &program.records {
            if !record.is_result {
                self.line(&record_definition(record));
            }
            self.line(&record_tracer(record));
        }
        for Table { variable, value } in &program.tables {
            let Variable { name, ty, .. } = &**variable;
            self.line(&format!("const {name} : {} = {};", ty.name(), value.text()));
        }
        for function in &program.functions {
            self.function(function);
        }
    }

    fn function(&mut self, function: &Function) {
        let Function { name, is_traced, params, body, result } = function;
        let mut declared = Vec::new();
        if *is_traced {
            declared.push("trace : &mut u32, zero : u8".to_owned());
        }
        for param in params {
            let sign = if param.by_reference { reference_sign(param.mutable) } else { "" };
            declared.push(format!("{} : {sign}{}", param.name, param.ty.name()));
        }
        self.line(&format!("function {name}({}) -> {} {{", list(declared), result.ty.name()));
        self.is_traced = *is_traced;
        if *is_traced {
            self.line("    see(&mut *trace, zero as u32);");
        }
        self.block(body, params);
        result.line.set(self.line(&format!("    return {};", result.value.text())));
        self.line("}");
    }

    /// `bound` are the variables that came into scope with the block.
    fn block(&mut self, block: &Block, bound: &[Rc<Variable>]) {
        self.depth += 1;
        for stmt in block {
            self.stmt(stmt);
        }
        if self.is_traced {
            for variable in bound.iter().chain(declared(block)) {
                self.line(&tracing(&Place::from(variable).text(), &variable.ty, 0));
            }
        }
        self.depth -= 1;
    }

    fn stmt(&mut self, stmt: &Stmt) {
        stmt.line.set(self.lines + 1);
        match &stmt.kind {
            Kind::Declare(variable, value) => {
                let keyword = if variable.mutable { "var" } else { "let" };
                let Variable { name, ty, .. } = &**variable;
                self.line(&format!("{keyword} {name} : {} = {};", ty.name(), value.text()));
            }
            Kind::DeclareLate(variable, first) => {
                self.line(&format!("var {} : {};", variable.name, variable.ty.name()));
                self.stmt(first);
            }
            Kind::Assign(place, value) => {
                self.line(&format!("{} = {};", place.text(), value.text()));
            }
            Kind::If { arms, otherwise } => self.if_chain(arms, otherwise),
            Kind::For(parts) => self.for_loop(parts),
            Kind::Match { subject, cases } => self.match_cases(subject, cases),
        }
    }

    fn if_chain(&mut self, arms: &[Arm], otherwise: &Block) {
        for (at, arm) in arms.iter().enumerate() {
            let keyword = if at == 0 { "if" } else { "} else if" };
            arm.line.set(self.line(&format!("{keyword} {} {{", arm.condition.text())));
            self.block(&arm.body, &[]);
        }
        if !otherwise.is_empty() {
            self.line("} else {");
            self.block(otherwise, &[]);
        }
        self.line("}");
    }

    fn for_loop(&mut self, Loop { iterator, lower, upper, guard, body }: &Loop) {
        let Variable { name, ty, .. } = &**iterator;
        let mut heading = format!("for {name} : {} in {lower} .. {upper}", ty.name());
        if let Some(guard) = guard {
            heading += &format!(" while {}", guard.text());
        }
        self.line(&format!("{heading} {{"));
        self.block(body, &[]);
        self.line("}");
    }

    fn match_cases(&mut self, subject: &Expr, cases: &[Case]) {
        let (Expr::Read(place) | Expr::Borrow { place, .. }) = subject else {
            unreachable!("a subject is a place or a reference to one")
        };
        let Type::Record(record) = place.ty() else { unreachable!("a subject is an enum") };
        self.line(&format!("match {} {{", subject.text()));
        for (at, Case { binders, body }) in cases.iter().enumerate() {
            let pattern = record.pattern(at, binders.iter().map(|binder| binder.name.clone()));
            self.line(&format!("case {pattern} => {{"));
            self.block(body, binders);
            self.line("}");
        }
        self.line("}");
    }
}
